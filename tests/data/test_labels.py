"""Curves and grids from column labels."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pymc_fnw.data.label_doubts import doubts_about
from pymc_fnw.data.labels import find_curves, grid_from_labels, told_apart

FORMS = {
    "{}": "",
    "X{}": "X",
    "{}nm": "",
    " {} ": "",
    "NIR.{} nm": "NIR",
    "wl{}": "wl",
    "cca_{}": "cca",
    "cca-{}": "cca",
    "{} cm-1": "",
    "ch2_{}": "ch2",
    "Abs ({} nm)": "Abs",
}


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(list(FORMS)),
    st.lists(st.integers(0, 40_000), min_size=8, max_size=30, unique=True),
    st.sampled_from(".,"),
)
def test_any_order_and_form_gives_the_ascending_grid(form, quarters, mark):
    grid = np.array(quarters) / 4
    labels = [form.format(f"{x:.7g}".replace(".", mark)) for x in grid]
    found = find_curves(["fat", "x1", *labels])
    assert list(found) == ["curve"]
    assert found["curve"].prefix == FORMS[form]
    assert found["curve"].grid.tolist() == sorted(grid)
    assert found["curve"].columns == [labels[i] for i in np.argsort(grid)]
    assert grid_from_labels(labels).tolist() == grid.tolist()


@pytest.mark.parametrize(
    ("labels", "grid"),
    [
        ([3, 1.5, np.int64(2), np.float64(1e-5), "4"], [3, 1.5, 2, 1e-5, 4]),
        (["-1", "−0.5", "0", ".5", "+1"], [-1, -0.5, 0, 0.5, 1]),
        (["t-2", "t-1", "t0", "t1"], [-2, -1, 0, 1]),
        (["t_-1", "t_0", "t_1"], [-1, 0, 1]),
        (["00:00", "0:30", "01:00:00"], [0, 0.5, 1]),
        (["1970-01-31", "1970-02-01"], [30, 31]),
        (["8.5e+02", "8.6e+02"], [850, 860]),
        (["998", "1,000", "1,002"], [998, 1000, 1002]),
        (["0,998", "1", "1,002"], [0.998, 1, 1.002]),
        (["1,000.5", "1,001.5"], [1000.5, 1001.5]),
    ],
)
def test_numbers_in_labels(labels, grid):
    assert grid_from_labels(labels).tolist() == grid


@pytest.mark.parametrize("labels", [[], ["a", "b1"], ["1", "1.0"], [True, False], [1, np.nan]])
def test_no_grid(labels):
    assert grid_from_labels(labels) is None


def test_short_runs_are_scalars():
    assert find_curves([f"x{i}" for i in range(7)]) == {}
    assert find_curves([1, 2, 3, 4]) == {}
    assert list(find_curves([1, 2, 3, 4, 5])) == ["curve"]


def test_repeated_numbers_are_no_curve():
    assert find_curves([*range(10), "3"]) == {}


@pytest.mark.parametrize(
    ("forms", "names"),
    [
        (["cca_{}", "rcst_{}"], ["cca", "rcst"]),
        (["f1.{}", "f2.{}"], ["f1", "f2"]),
        (["{}", "d{}"], ["curve", "d"]),
        (["{}_left", "{}_right"], ["left", "right"]),
        (["temp_{}", "load_{}"], ["temp_curve", "load"]),
    ],
)
def test_several_curves_are_named_by_their_words(forms, names):
    found = find_curves(["temp", *(form.format(i) for i in range(11) for form in forms)])
    assert list(found) == names
    assert all(curve.grid.tolist() == list(range(11)) for curve in found.values())


def spelled(form, start="2023-11-20", count=60, step="D"):
    dates = pd.date_range(start, periods=count, freq=step)
    days = (dates - pd.Timestamp("1970-01-01")) / pd.Timedelta(days=1)
    return list(dates.strftime(form)), days


def hours(form, start, count=24, step=1.0):
    grid = start + step * np.arange(count)
    return list((pd.Timestamp("2024") + pd.to_timedelta(grid, "h")).strftime(form)), grid


def numbered(spell, start, step, count=20):
    grid = start + step * np.arange(count)
    return [spell(x) for x in grid], grid


MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
DAYS = "%Y/%m/%d|%d.%m.%Y|%d/%m/%Y|%m/%d/%Y|%m/%d/%y|%Y%m%d|X%Y.%m.%d|%d-%b-%y|%b %d, %Y|t_%Y_%m_%d"
SPELLINGS = [
    *(
        numbered(lambda x, mark=mark, form=form: form.format(f"{x:,}".replace(",", mark)), start, 2)
        for mark in ", '’\u00a0\u202f"
        for form in ("{}", "wl {} nm")
        for start in (990, 1100, 1990)
    ),
    numbered(lambda x: f"x{x:_}", 990, 2),
    numbered(lambda x: f"{x:,g}", 995, 0.5),
    numbered(lambda x: f"{x:.3f}".replace(".", ","), 810.548, 3.86),
    numbered(lambda x: f"{x:.3e}cm-1" if x > 1000 else f"{x:.1f}cm-1", 992, 1),
    numbered(lambda x: f"X{x:.3e}".replace("+", "."), 990, 2),
    numbered(lambda x: f"X{x:.1e}".replace("-", "."), 0.0005, 0.0001),
    numbered(lambda x: f"x{x:g}".replace(".", "_"), 400, 0.5),
    numbered(lambda x: f"x{x:.1f}".replace(".", "_"), 400, 0.1),
    numbered(lambda x: f"{x:g}nm".replace(".", "p"), 400, 0.25),
    numbered(lambda x: f"x{x:.2f}_cm_1".replace(".", "_"), 400.12, 1.93),
    hours("%I:%M %p", 0),
    hours("%I%p", 18),
    hours("%H:%M", 1),
    hours("%H:%M", 0, 25),
    hours("%I:%M", 8, 10),
    hours("load %Hh%M", 22, step=0.5),
    hours("X%H.%M", 0, step=0.5),
    hours("%H%M", 20, step=0.25),
    ([f"{h}:00-{h + 1}:00" for h in range(8)], range(8)),
    *(spelled(form) for form in DAYS.split("|")),
    spelled("%a %d %B %Y"),
    spelled("%Y-%m-%dT%H:%M:%S", step="6h"),
    spelled("%G-W%V", step="7D"),
    spelled("%d.%m.%Y", "2023-01-01", 12, "MS"),
    *(
        spelled(form, "2023-01-01", 24, "MS")
        for form in ["%Y-%m", "%m/%Y", "%YM%m", "%Y%m", "X%Y.%m", "%b-%y", "%B %Y"]
    ),
    (
        [f"{year}Q{k}" for year in (2022, 2023) for k in (1, 2, 3, 4)],
        spelled("%Y", "2022-01-01", 8, "QS")[1],
    ),
    (spelled("%b %d")[0], range(324, 384)),
    (spelled("%m-%d")[0], range(324, 384)),
    (MONTHS, range(1, 13)),
    ([f"rain_{month.lower()}" for month in MONTHS[9:] + MONTHS[:9]], range(10, 22)),
]


@pytest.mark.parametrize(("labels", "grid"), SPELLINGS, ids=[each[0][-1] for each in SPELLINGS])
def test_each_spelling_is_one_curve_in_its_own_order(labels, grid):
    labels = told_apart(labels)
    (curve,) = find_curves(["id", "fat", *labels]).values()
    assert curve.columns == labels
    assert_allclose(curve.grid, list(grid), rtol=1e-12)
    assert list(doubts_about(["id", "fat", *labels], [curve])) == []


@pytest.mark.parametrize(
    ("labels", "grids"),
    [
        ([f"ch{k}_{x}" for k in (1, 2) for x in range(850, 860)], [range(850, 860)] * 2),
        ([f"scan {k} {x}" for k in (1, 2) for x in range(850, 860)], [range(850, 860)] * 2),
        ([f"x{x}_{k}" for x in range(850, 860) for k in (1, 2)], [range(850, 860)] * 2),
        ([f"f{k}_{x}" for k in (1, 2) for x in range(10)], [range(10)] * 2),
        ([f"q{k}-{x}" for k in (1, 2, 3) for x in (1, 2, 3)], []),
        ([f"2023-{k:02}" for k in range(1, 13)], [range(1, 13)]),
        ([f"{x}.5" for x in range(1990, 2010)], [np.arange(1990.5, 2010)]),
        ([f"{x:04}" for x in range(900, 1100, 10)], [range(900, 1100, 10)]),
        ([str(x) for x in range(200001, 200020)], [range(200001, 200020)]),
    ],
)
def test_numbers_that_only_resemble_a_spelling(labels, grids):
    assert [c.grid.tolist() for c in find_curves(labels).values()] == [list(g) for g in grids]


def test_the_decimal_mark_settles_three_digits():
    for mark, other in ".,", ",.":
        labels = [f"1{mark}{k}" for k in range(100, 105)]
        assert grid_from_labels(labels, mark)[0] == 1.1
        assert grid_from_labels(labels, other)[0] == 1100


@pytest.mark.parametrize(
    ("labels", "doubt"),
    [
        ([f"d{d}h{h}" for d in (1, 2) for h in range(12)], "'d1h11' and 'd2h0'.*different curves"),
        ([*map(str, range(10)), *(f"{x} nm" for x in range(10, 20))], "different curves"),
        ([*(f"x{k}" for k in range(10)), "X10"], "'x9' and 'X10', only one"),
        ([f"h{k % 24}" for k in range(6, 30)], "'h0' follows 'h23'"),
        (spelled("%m/%d/%Y", "2024-01-01", 12)[0], "the month is taken to come first"),
    ],
)
def test_doubtful_readings(labels, doubt):
    (found,) = doubts_about(labels, list(find_curves(labels).values()))
    assert re.search(doubt, found)


def test_plain_cases_raise_no_doubt():
    for labels in (
        sorted(f"x{k}" for k in range(1, 200)),
        [f"{word}_{k}" for word in ("cca", "rcst") for k in range(1, 20)],
        ["y", *range(900, 800, -2)],
    ):
        assert list(doubts_about(labels, list(find_curves(labels).values()))) == []

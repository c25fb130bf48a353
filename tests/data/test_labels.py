"""Curves and grids from column labels."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymc_fnw.data.labels import find_curves, grid_from_labels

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

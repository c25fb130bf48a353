"""JCAMP-DX, against the standard's own example and an encoder of all its forms."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_files import put
from numpy.testing import assert_allclose, assert_array_equal

from pymc_fnw import DataError, read_table


def block(table, count, form="XYDATA=(X++(Y..Y))", title="t", **records):
    records = {"FIRSTX": 1, "LASTX": count, "NPOINTS": count} | records
    head = "".join(f"##{label}={value}\n" for label, value in records.items() if value is not None)
    return f"##TITLE={title}\n##JCAMP-DX=4.24\n{head}##{form}\n{table}\n##END=\n"


def lettered(number, positive, negative=""):
    digits = str(abs(number))
    return (negative if number < 0 else positive)[int(digits[0])] + digits[1:]


def encode_line(values, forms, repeats):
    """Give a line's ordinates, and whether it ends in a difference."""
    tokens = []
    for k, (value, form) in enumerate(zip(values, forms, strict=False)):
        if form == "DIF" and k:
            tokens.append(lettered(value - values[k - 1], "%JKLMNOPQR", " jklmnopqr"))
        elif form in ("DIF", "SQZ"):
            tokens.append(lettered(value, "@ABCDEFGHI", " abcdefghi"))
        else:
            tokens.append(f"{value:+}" if form == "PAC" else f" {value}")
    runs = [(token, len(list(run))) for token, run in groupby(tokens)]
    packed = (token + (lettered(n, " STUVWXYZs") if n > 1 else "") for token, n in runs)
    return "".join(packed if repeats else tokens), tokens[-1][0] in "%JKLMNOPQRjklmnopqr"


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    runs=st.lists(
        st.tuples(st.integers(-9, 9) | st.integers(-(10**9), 10**9), st.integers(1, 25)),
        min_size=2,
        max_size=8,
    ),
    is_sloped=st.booleans(),
    forms=st.lists(st.sampled_from(["AFFN", "PAC", "SQZ", "DIF"]), min_size=1, max_size=4),
    repeats=st.booleans(),
    width=st.integers(2, 40),
)
def test_every_form_comes_back(tmp_path_factory, runs, is_sloped, forms, repeats, width):
    values = np.repeat(*zip(*runs, strict=True))
    values = (values.cumsum() if is_sloped else values).tolist()
    table, start = [], 0
    while start < len(values):
        text, is_checked = encode_line(values[start : start + width], forms * width, repeats)
        table.append(f"{start + 1}{text}")
        start = min(start + width, len(values)) - is_checked
    path = put(tmp_path_factory.mktemp("t") / "t", block("\n".join(table), len(values)))
    data = read_table(path, quiet=True)
    assert data["curve"].values.tolist() == [values]
    assert_allclose(data["curve_grid"], np.arange(len(values)) + 1)


@pytest.mark.parametrize(
    ("table", "records", "values"),
    [
        ("1 1JT%jX", {}, [1, 2, 3, 3, 2, 1, 0, -1, -2, -3]),
        ("1A00JJB00J\n5B01", {}, [100, 101, 102, 200, 201]),
        ("1A0TB0C0", {}, [10, 10, 20, 30]),
        ("1A0%S2J\n14A1", {}, [10] * 13 + [11]),
        ("1A0JJ\n3@", {}, [10, 11, 12]),
        ("1 1000 2000", {"Y FACTOR": 0.001}, [1, 2]),
        ("1 1000 2000", {"y_factor": "1,0E-3 $$ a remark"}, [1, 2]),
        ("1 1.5E+01,-2e-1\t3E2", {}, [15, -0.2, 300]),
        ("1E5\n2e1", {}, [55, -51]),
        ("1.0E+00A0J", {}, [10, 11]),
        ("1 4 ? 6", {}, [4, np.nan, 6]),
        ("1 4 5 6", {"NPOINTS": None, "FIRSTX": None, "LASTX": None, "DELTAX": 1}, [4, 5, 6]),
        ("2,5; 4,6\n6, ?", {"form": "XYPOINTS=(XY..XY)", "XFACTOR": 0.5}, [5, 6, np.nan]),
        ("1,0 0,15 0,25\n3,0 0,35", {"NPOINTS": None}, [0.15, 0.25, 0.35]),
        ("1 0,15 -1,5E-1;2", {}, [0.15, -0.15, 2]),
        ("1,0+15-25\n3,0+35", {"NPOINTS": None}, [15, -25, 35]),
        ("1,0A0J\n2,0A1J", {}, [10, 11, 12]),
        ("1,4,5\n3,6", {"NPOINTS": None}, [4, 5, 6]),
        ("1 4,5\n3 6,7", {}, [4, 5, 6, 7]),
        ("1,0 0,5\n2,0 0,25", {"form": "XYPOINTS=(XY..XY)", "NPOINTS": None}, [0.5, 0.25]),
        ("1,0;5,5\n2,0;6,25", {"form": "XYPOINTS=(XY..XY)"}, [5.5, 6.25]),
        ("1,5 2,6", {"form": "XYPOINTS=(XY..XY)", "NPOINTS": None}, [5, 6]),
        ("10 4 5\n30 6", {"XFACTOR": 0.1}, [4, 5, 6]),
        ("1 4 5\n3 6", {"XFACTOR": 100}, [4, 5, 6]),
        ("1,0, 5,5\n2,0, 6,25", {"form": "XYDATA=(XY..XY)"}, [5.5, 6.25]),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r"])
def test_valid_tables(tmp_path, table, records, values, end):
    text = block(table, len(values), **records).replace("\n", end)
    data = read_table(put(tmp_path / "t", text))
    assert_array_equal(data["curve"], [values])
    assert_array_equal(data["curve_grid"], np.arange(len(values)) + 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (block("1AJ\n2CJ", 3), "line 2 of its table does not follow"),
        (block("1 1 2", 3), "it has 2 values, and NPOINTS is 3"),
        (block("1JJ", 2), "starts with a difference"),
        (block("1 1 #2", 2), "holds '#'"),
        (block("1 1\n3 3\n2 2", 3), "out of order"),
        (block("4 1 2\n2 3 4", 4), "line 1 .* starts at 4, .* from 1 to 4, puts it at 1"),
        (block("11 1 2\n13 3 4", 4), "starts at 11"),
        (block("1 1 2\n9 3 4\n11 5 6", 6, NPOINTS=None), "line 2 .* starts at 9"),
        (block("1 1 2\n3 3 4", 20, NPOINTS=None, FIRSTX=-20), "starts at 1,"),
        (block("1 1 2 3\n4 4 5 6\n7 7", 20, NPOINTS=None), "line 3 .* puts it at 20"),
        (block("1 1 2", 2, LASTX=None), "neither LASTX nor DELTAX"),
        (block("1As999999999999", 2), "the limit"),
        (block("1,2 3", 2, "XYPOINTS=(XY..XY)"), "last point has no value"),
        (block("1,2 x,3", 2, "XYPOINTS=(XY..XY)"), "no number"),
        (block("1 1 2\n##XYDATA=(X++(Y..Y))\n1 3 4", 2), "no block of its own"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_damaged_tables(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        read_table(put(tmp_path / "t", text))


def test_linked_blocks_keep_their_own_records(tmp_path):
    blocks = block("1 1 2", 2, title="Köln", YFACTOR=2).replace("##END=", "")
    blocks += block("1 3 4", 2, title="b")
    text = f"##TITLE=all\n##JCAMP-DX=5\n##BLOCKS=2\n{blocks}##END=\n"
    data = read_table(put(tmp_path / "t", text.encode("cp1252")))
    assert data["obs"].values.tolist() == ["Köln", "b"]
    assert data["curve"].values.tolist() == [[2, 4], [3, 4]]


def test_a_point_listed_twice_and_no_version(tmp_path):
    text = block("1,5 2,6 2,6 3,6", 4, "XYPOINTS=(XY..XY)").replace("##JCAMP-DX=4.24\n", "")
    assert read_table(put(tmp_path / "t", text))["curve"].values.tolist() == [[5, 6, 6]]


def test_raw_blocks_are_one_sample(tmp_path, capsys):
    tables = {"PROCESSED": "1 3 5 7", "DARK": "1 1 1 1", "REFERENCE": "1 9 9 1"}
    text = "".join(block(table, 3, title=f"x: {name} SPECTRUM") for name, table in tables.items())
    assert_array_equal(read_table(put(tmp_path / "t", text))["curve"], [[25, 50, np.nan]])
    assert "where the white reference has no light" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (block("1 1 2\n4 3 4", 4), "a step off its header's axis"),
        (block("1,5 2,6", 2, "XYPOINTS=(XY..XY)", LASTX=9), "from 1 to 2, against its FIRSTX"),
        (block("1 1 2 3\n1 4 5 6\n2 7", 7, LASTX=2.5), None),  # abscissas without decimals
        (block("1AJ\n3BJ", 3), None),  # labelled by the value after the check
    ],
    ids=["a step", "pairs", "rounded", "checked"],
)
def test_a_small_conflict_with_the_header_is_noted(tmp_path, capsys, text, note):
    read_table(put(tmp_path / "t", text))
    said = capsys.readouterr().err
    assert note in said if note else "note" not in said

"""Cells such as <0.5 give a number, and the side on which the truth lies."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_files import lines, put
from numpy.testing import assert_array_equal

from pymc_fnw import DataError, DataWarning, read_table

SIGNS = {"": 0, "<": -1, "< ": -1, "<=": -1, "≤": -1, ">": 1, ">= ": 1, "≥": 1}


def check(data, values, sides, name="y"):
    assert_array_equal(data[name], values)
    assert_array_equal(data[f"{name}_censored"], sides)
    assert data[f"{name}_censored"].dtype.kind == "i"


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    cells=st.lists(st.tuples(st.sampled_from(list(SIGNS)), st.integers(-9999, 9999)), max_size=6),
    mark=st.sampled_from(".,"),
)
def test_limits_come_back(tmp_path_factory, cells, mark):
    cells = [("<", 50), *cells]
    spelled = [f"{sign}{k / 100:.2f}".replace(".", mark) for sign, k in cells]
    text = lines([["id", "y", "z"], *([f"S{k}", y, y] for k, y in enumerate(spelled))], ";")
    data = read_table(put(tmp_path_factory.mktemp("t") / "t", text), quiet=True)
    for name in "yz":
        check(data, [k / 100 for _, k in cells], [SIGNS[sign] for sign, _ in cells], name)


@pytest.mark.parametrize("form", ["workbook", "parquet", "joined", "long", "columns"])
def test_in_every_layout(tmp_path, capsys, form):
    rows = [["id", "y"], ["a", "<0.5"], ["b", 2.5], ["c", ">100"], ["d", ""]]
    path, options = tmp_path / "t", {"id": "id"}
    if form == "workbook":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    elif form == "parquet":
        pd.DataFrame(rows[1:], columns=rows[0]).astype(str).to_parquet(path)
    elif form == "joined":
        put(path, "id,x\na,1\nb,2\nc,3\nd,4\n")
        options["join"] = put(tmp_path / "lab", lines(rows[:-1]))
    elif form == "long":
        points = ([*row, t, t + 0.5] for row in rows[1:] for t in (0, 1))
        put(path, lines([["id", "y", "t", "v"], *points]))
        options["grid"] = "t"
    else:
        put(path, lines(zip(*rows, strict=True)))
        options["samples_in"] = "columns"
    check(read_table(path, **options), [0.5, 2.5, 100, np.nan], [-1, 0, 1, 0])
    assert "'y' is censored, with 1 below and 1 above" in capsys.readouterr().err


def test_a_column_of_that_name_is_kept(tmp_path):
    check(read_table(put(tmp_path / "t", "y,y_censored\n<1,-1\n2,0\n")), [1, 2], [-1, 0])
    with pytest.warns(DataWarning, match="kept as 'y_censored_'"):
        data = read_table(put(tmp_path / "t", "y,y_censored\n<1,7\n2,8\n"))
    check(data, [1, 2], [7, 8])
    assert_array_equal(data["y_censored_"], [-1, 0])


def test_gaps_text_and_classes_are_no_limits(tmp_path):
    path = put(tmp_path / "t", "y,age\n<1,<18\n1,18 to 65\n>9,18 to 65\n3,unknown\n")
    data = read_table(path, missing_values=["1", ">9"])
    check(data, [1, np.nan, np.nan, 3], [-1, 0, 0, 0])
    assert list(data) == ["y", "y_censored", "age"]
    assert read_table(path, text="y")["y"].values.tolist() == ["<1", "1", ">9", "3"]
    pd.DataFrame({"age": ["<50", ">=50"]}).to_parquet(path)
    assert read_table(path)["age"].values.tolist() == ["<50", ">=50"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("y\n<1\n<LOD\n2\n3\n", {}, "row 3.*'<LOD' is not a number. .* as in '<0.5'"),
        ("1,2,3,4,5\n.5,<.1,.3,.2,.9\n", {"header_row": 1}, "only a scalar can be censored"),
        ("id,t,v\na,0,<1\na,1,2\n", {"id": "id", "grid": "t"}, "only a scalar can be censored"),
        (
            "id,t,v,y\na,0,1,<1\na,1,2,1\nb,0,1,3\nb,1,2,3\nc,0,1,4\nc,1,2,4\n",
            {"id": "id", "grid": "t"},
            "row 3, under 'y': the value differs",
        ),
    ],
)
def test_refusals(tmp_path, text, options, message):
    with pytest.raises(DataError, match=message):
        read_table(put(tmp_path / "t", text), **options)

"""What read_table makes of particular files, and what it says when it refuses one."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from pymc_fnw.data.reading import limits, read_table
from pymc_fnw.exceptions import DataError

NAN = np.nan
GRID = "850,852,854,856,858"
ROWS = ".3,.1,.4,.1,.5\n", ".9,.2,.6,.5,.3\n"
LONG = "id,t,v,y\na,0,1.5,7\na,1,2.5,7\nb,0,3.5,8\nb,1,4.5,8\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1", "-2"], {}, np.array([1, -2])),
        (["1", "None"], {}, np.array([1, NAN])),
        (["", "NA"], {}, np.array([NAN, NAN])),
        (["−1.5", "1,234.5", "1 000"], {}, np.array([-1.5, 1234.5, 1000])),
        (["0,5", "1.234", "1,234"], {}, np.array([0.5, 1234, 1.234])),
        (["2.610.775", "0,5"], {}, np.array([2610775, 0.5])),
        (["1,234"], {"decimal": "."}, np.array([1234])),
        (["-999.0", "1.5", "nd"], {"missing_values": [-999, "nd"]}, np.array([NAN, 1.5, NAN])),
        (["TRUE", "false"], {}, np.array([True, False])),
        (["2024-01-31", ""], {}, np.array(["2024-01-31", "NaT"], dtype="M8[s]")),
        (["01.02.2024", "02.02.2024"], {}, ["01.02.2024", "02.02.2024"]),
        (["none", "mild", "NA"], {}, ["none", "mild", None]),
        (["none"], {}, ["none"]),
        (["n\u0303", "ñ"], {}, ["ñ", "ñ"]),
        (["NA", "ZA"], {"text": "a"}, ["NA", "ZA"]),
        (["01", "2", "NA"], {"text": "a"}, ["01", "2", None]),
        (["1_1", "1_2"], {}, ["1_1", "1_2"]),
        (["9" * 25, "1"], {}, ["9" * 25, "1"]),
    ],
)
def test_column_types(read, cells, options, expected):
    values = read("k\ta\n" + "".join(f"1\t{cell}\n" for cell in cells), **options)["a"].values
    if isinstance(expected, list):
        assert [None if pd.isna(value) else value for value in values] == expected
    else:
        assert values.dtype.kind == expected.dtype.kind
        assert_array_equal(values, expected)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("a,b\n", {}, "no rows"),
        (b"\x00\x00\x01\x02" * 9, {}, "not a text file"),
        (b"\xd0\xcf\x11\xe0", {}, "Save it as xlsx"),
        (b"PK\x03\x04 cut short", {}, "not a readable xlsx"),
        (b"CDF\x01 cut short", {}, "not a readable netCDF"),
        ("a,b\n1,é".encode("cp1252"), {"encoding": "utf-8"}, "encoding="),
        ("a,b\n1,2\n3,x\n", {}, "row 3, under 'b': 'x' is not a number"),
        ("a,b\noops,\n1,2\n3,4\n", {}, "row 2, under 'a': 'oops'"),
        ("a,b\n1,12%\n3,15%\n", {}, "'12%' is not a number"),
        ("a,b\n1,2024-01-01\n3,2024-02-30\n", {}, "'2024-02-30' is not a date"),
        ("a;b\n1;1,234\n", {}, "decimal=','"),
        ("a;b\n1;1.234\n", {}, "decimal=','"),
        ("a;b\n0,5;1,5\n0,7;2.5\n", {}, "'2.5' is not a number"),
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", {}, "row 3 has 2 cells"),
        ("a,b,c\n1,2,3\n4,5,5,6\n6,7,8\n", {}, "skip_rows=[3]"),
        ('a,b\n1,"x\n2,y\n3,z\n', {}, "row 2: a cell runs on"),
        ("a,a\n1,2\n", {}, "more than one column labelled 'a'"),
        (f"{GRID},850.0\n1,2,3,4,5,7\n", {}, "'850', '850.0' name the same point"),
        ("".join(ROWS), {}, "header_row=0"),
        ("k,a\nx,1\ny,2\nTotal,3\n", {}, "skip_rows=[4]"),
        ("nm,a,b\n" + "".join(f"{i},1,2\n" for i in range(9)), {}, "samples_in='columns'"),
        (LONG, {"id": "id"}, "Set grid="),
        (LONG, {"grid": "t"}, "needs id="),
        (LONG, {"id": "ID2"}, "Choose from"),
        (LONG + "b,1,5.5,8\n", {"id": "id", "grid": "t"}, "row 6, under 't': sample 'b'"),
        (LONG + "c,0,1,9\nc,1,2,90\n", {"id": "id", "grid": "t"}, "row 7, under 'y'"),
        (LONG, {"text": ["w"]}, "Unknown column"),
        (LONG, {"curves": ["w"]}, "neither the prefix"),
        (LONG, {"sheet": "a"}, "not a workbook"),
        (LONG, {"encoding": "zip"}, "Unknown encoding"),
        (LONG, {"header_row": 9}, "header_row=9"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(DataError, match=re.escape(message)):
        read(content, **options)


def test_absent_file_and_folder(tmp_path):
    with pytest.raises(DataError, match="does not exist"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(DataError, match="not a regular file"):
        read_table(tmp_path)


@pytest.mark.parametrize("unit", list(limits.LIMITS))
def test_limits(read, monkeypatch, unit):
    monkeypatch.setitem(limits.LIMITS, unit, 3)
    with pytest.raises(DataError, match=f"more than 3 {unit}"):
        read(LONG)


@pytest.mark.parametrize(
    "header",
    [
        f"y,{GRID}\n",
        f"# y,{GRID}\n",
        f"sep=,\ny,{GRID}\n",
        f"Instrument,FOSS\nDate,2024-01-01\ny,{GRID}\n",
        f"Lab,Spectrum,,,,\ny,{GRID}\n",
        f"Lab,NIR,NIR,NIR,NIR,NIR\ny,{GRID}\n",
        f"y,V1,V2,V3,V4,V5\n,{GRID}\n",
        f"y,{GRID}\n%,,,,,\n",
    ],
)
def test_headers(read, header):
    data = read(f"{header}1,{ROWS[0]}2,{ROWS[1]}Source: the lab\n")
    assert data["y"].values.tolist() == [1, 2]
    assert data["curve_grid"].values.tolist() == [850, 852, 854, 856, 858]


@pytest.mark.parametrize(
    "content",
    [
        "a,b\n1,2,\n3,4,\n",
        "a,b,\n1,2,\n3,4,\n",
        "a,b\n1,2\na,b\n3,4\n",
        "a,\tb\n1,\t2\n3,\t4\n",
        '"a" "b"\n"r1"  1  2\n"r2"  3  4\n',
        "Run 1\na,b\n1,2\n3,4\n",
        "a,b\n-,-\n1,2\n3,4\n",
    ],
)
def test_narrow_tables(read, content):
    assert {k: v.values.tolist() for k, v in read(content).items()} == {"a": [1, 3], "b": [2, 4]}


def test_no_header(read):
    data = read("".join(ROWS), header_row=0, curves="V2:V5")
    assert data["V1"].values.tolist() == [0.3, 0.9]
    assert data["curve"].shape == (2, 4)


@pytest.mark.parametrize(
    ("word", "encoding"), [("Coruña", "cp1252"), ("Образец пшеницы из Москвы", "cp1251")]
)
def test_code_pages_are_guessed_aloud(read, capsys, word, encoding):
    assert read(f"a,b\n1,{word}\n".encode(encoding))["b"].item() == word
    assert encoding in capsys.readouterr().err


def test_forcing_curves_and_scalars(read):
    labels = ["x1", "x2", "x3", "jan", "feb", *(f"z{i}" for i in range(9))]
    content = ",".join(labels) + "\n" + ",".join(map(str, range(14)))
    assert list(read(content)) == [*labels[:5], "curve"]
    assert list(read(content, scalars="z")) == labels
    assert read(content, scalars="z0")["curve_grid"][0] == 1
    data = read(content, curves=["x", "temp=jan:feb"])
    assert list(data) == ["x", "temp", "z"]
    assert data["temp"].values.tolist() == [[3, 4]]
    assert data["temp_grid"].values.tolist() == [0, 1]


def test_reserved_names_move_aside(read):
    assert list(read(f"obs,curve,{GRID}\n1,2,{ROWS[0]}")) == ["obs_", "curve_", "curve"]


def test_join_matches_ids_not_positions(read, tmp_path, capsys):
    other = tmp_path / "y.csv"
    other.write_text("id;z\nq;9,5\n007;1,5\n")
    data = read("id,x\n007,1\n7,2\n", id="id", join=other)
    assert data["obs"].values.tolist() == ["007", "7"]
    assert_array_equal(data["z"], [1.5, NAN])
    assert "left missing: '7'" in capsys.readouterr().err
    with pytest.raises(DataError, match="No id"):
        read(LONG, id="id", grid="t", join=other)
    other.write_text("id,z\nb,2\na,1\n")
    assert read(LONG, id="id", grid="t", join=other)["z"].values.tolist() == [1, 2]
    other.write_text("id,z\na,2\na,1\n")
    with pytest.raises(DataError, match="'a' repeats"):
        read(LONG, id="id", grid="t", join=other)


def test_long_format_on_shared_and_own_grids(read):
    assert read(LONG, id="id", grid="t")["curve"].dims == ("obs", "curve_grid")
    data = read("id,t,v\na,2,1\na,0,2\nb,1,3\nb,3,4\nb,5,5\n", id="id", grid="t")
    assert data["curve"].dims == data["curve_grid"].dims == ("obs", "curve_point")
    assert_array_equal(data["curve"], [[2, 1, NAN], [3, 4, 5]])
    assert_array_equal(data["curve_grid"], [[0, 2, NAN], [1, 3, 5]])


def test_sheets_and_formulas(tmp_path):
    path = tmp_path / "book.xlsx"
    book = openpyxl.Workbook()
    book.active.append(["Notes on the samples"])
    for name, value in [("x", 1.5), ("y", 2.5), ("sums", "=1+1")]:
        sheet = book.create_sheet(name)
        sheet.append(["id", name])
        sheet.append([1, value])
    book.save(path)
    with pytest.raises(DataError, match="several sheets: 'x', 'y', 'sums'"):
        read_table(path)
    data = read_table(path, sheet="x", id="id", join=path, join_sheet="y")
    assert (data["x"].item(), data["y"].item()) == (1.5, 2.5)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf(read, tmp_path, engine):
    path = tmp_path / "data.nc"
    xr.Dataset(
        {"nir": (("wl", "sample"), [[1, 2], [3, 4], [5, 6]]), "y": ("sample", [0.5, NAN])},
        {"wl": [30, 20, 10], "sample": ["a", "b"]},
    ).to_netcdf(path, engine=engine)
    data = read_table(path)
    assert data["curve"].values.tolist() == [[5, 3, 1], [6, 4, 2]]
    assert data["curve_grid"].values.tolist() == [10, 20, 30]
    assert data["obs"].values.tolist() == ["a", "b"]
    ragged = read("id,t,v\na,2,1\na,0,2\nb,1,3\nb,3,4\nb,5,5\n", id="id", grid="t")
    ragged.to_netcdf(path, engine=engine)
    xr.testing.assert_identical(read_table(path), ragged)


def test_summary(read, capsys):
    content = f"y,{GRID},k\n,1,,3,4,9,a\n"
    read(content, quiet=True)
    assert capsys.readouterr() == ("", "")
    read(content)
    assert capsys.readouterr().err.splitlines() == [
        "t.csv: 1 row",
        "  curve 'curve': 5 points from 850 to 858, gaps in 1 row",
        "  numbers: y (1 missing)",
        "  text: k (1 distinct)",
    ]


def test_unnamed_rows_keep_their_places_in_a_selection(tmp_path):
    (tmp_path / "plain.csv").write_text("x,y\n1.5,2\n2.5,3\n3.5,5\n")
    data = read_table(tmp_path / "plain.csv", quiet=True)
    assert data.isel(obs=[2, 0]).obs.values.tolist() == [2, 0]

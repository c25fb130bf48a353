"""Other programs' and instruments' files, and folders of them. No suffix tells the format."""

import bz2
import gzip
import lzma
import shutil
import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from made_files import (
    GRID,
    NAMES,
    VALUES,
    Y,
    check,
    jcamp,
    lines,
    matlab_hdf5,
    opus,
    put,
    r_frame,
    r_object,
    r_sequence,
    rda,
    rds,
    spc,
)
from scipy.io import savemat

from pymc_fnw import DataError, read_table

LABELS = [f"{x:g} nm" for x in GRID]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


def data_set(values, labels="", scale=()):
    fields = {name: np.full((2, 1), "", dtype=object) for name in ("label", "axisscale")}
    fields["label"][1, 0], fields["axisscale"][1, 0] = np.array(labels), np.array(scale)
    return {"data": values, **fields}


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        {"X": VALUES, "y": Y, "wl": GRID, "remark": "some text"},
        {"X": VALUES.T[::-1], "y": Y[:, None], "anything": GRID[::-1]},
        {"all": {"X": VALUES, "y": Y, "axis": GRID}},
        {"X": data_set(VALUES, scale=GRID), "Y": data_set(np.c_[Y, -Y], ["y", "minus"])},
        {"Xcal": VALUES, "y": Y, "Xtest": VALUES[::-1].repeat(2, 0), "wl": GRID},
        {"s": np.array(list(zip(VALUES, Y, strict=True)), [("X", "O"), ("y", "O")]), "wl": GRID},
    ],
)
def test_matlab(path, variables, compressed):
    savemat(str(path), variables, appendmat=False, do_compression=compressed)
    data = read_table(path)
    check(data)
    assert data["y"].values.tolist() == Y.tolist()


def test_matlab_names_splits_and_responses(path, capsys):
    variables = {"xtrain": VALUES, "ytrain": np.c_[Y, -Y], "xtest": -VALUES, "ytest": -Y}
    savemat(str(path), variables | {"names": np.array(NAMES, object)}, appendmat=False)
    data = read_table(path, id="names")
    assert list(data) == ["ytrain_1", "ytrain_2", "curve"]
    assert data["obs"].values.tolist() == NAMES
    assert "left out (see sheet=): 'xtest', 'ytest'" in capsys.readouterr().err
    check(read_table(path, sheet="xtest"), np.linspace(0, 1, 10), -VALUES)
    assert "xtrain_10" in read_table(path, scalars="xtrain")
    with pytest.raises(DataError, match="Did you mean 'xtest'"):
        read_table(path, sheet="xtst")


def test_matlab_hdf5(path):
    def fill(file):
        file["all/X"], file["y"], file["wl"] = VALUES.T, Y[None], GRID[:, None]
        for name in NAMES:
            file[f"#refs#/{name}"] = np.array([[ord(c)] for c in name], np.uint16)
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        references = [[file[f"#refs#/{name}"].ref for name in NAMES]]
        file.create_dataset("id", data=references, dtype=h5py.ref_dtype)
        file["table"] = np.arange(6, dtype=np.uint32)[None]
        file["table"].attrs["MATLAB_object_decode"] = 3

    data = read_table(matlab_hdf5(path, fill), id="id")
    check(data)
    assert list(data) == ["y", "curve"]
    assert (data["y"].values.tolist(), data["obs"].values.tolist()) == (Y.tolist(), NAMES)


MATRIX = r_object(VALUES, dimnames=(NAMES, LABELS))


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(rda(nir=r_frame({"y": Y, "NIR": MATRIX}))),
        bz2.compress(rda(y=Y, x=MATRIX)),
        lzma.compress(rds({"x": r_object(VALUES.T, dimnames=(LABELS, NAMES)), "y": Y})),
        rds(r_frame({"y": Y} | dict(zip(LABELS, VALUES.T, strict=True)), NAMES)),
        rda(d={"curves": {"data": VALUES, "argvals": GRID}, "y": r_object(Y, names=NAMES)}),
    ],
    ids=["matrix in a frame", "workspace", "turned", "wide frame", "lists"],
)
def test_r(path, content):
    data = read_table(put(path, content))
    check(data)
    assert (data["y"].values.tolist(), data["obs"].values.tolist()) == (Y.tolist(), NAMES)


def test_r_types(path):
    codes = np.array([2, 1, -(2**31), 1, 1, 2])
    columns = {
        "kind": r_object(codes, levels=["01", "02"], **{"class": ["factor"]}),
        "day": r_object(np.arange(6.0), **{"class": ["Date"]}),
        "count": codes,
        "number": r_sequence(6),
    }
    data = read_table(put(path, rds(r_frame(columns))))
    assert data["kind"].fillna("").values.tolist() == ["02", "01", "", "01", "01", "02"]
    assert data["day"].values[1] == np.datetime64("1970-01-02")
    np.testing.assert_array_equal(data["count"], [2, 1, np.nan, 1, 1, 2])
    assert data["number"].values.tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("form", ["wide", "lists", "long", "turned"])
def test_parquet_and_its_join(path, tmp_path, form):
    wide = pd.DataFrame(VALUES, pd.Index(NAMES, name="id"), LABELS)
    frames = {
        "wide": wide,
        "lists": pd.DataFrame({"id": NAMES, "nir": list(VALUES)}),
        "long": wide.set_axis(GRID, axis=1)
        .reset_index()
        .melt("id", var_name="t")
        .astype({"t": float}),
        "turned": wide.T.set_axis(pd.Index(GRID, name="wavelength")),
    }
    frames[form].to_parquet(path)
    lab = pd.DataFrame({"id": NAMES, "y": Y, "code": "01", "day": pd.Timestamp("2024", tz="CET")})
    lab[:0:-1].to_parquet(tmp_path / "lab", index=False)
    options = {"long": {"id": "id", "grid": "t"}, "turned": {}}.get(form, {"id": "id"})
    data = read_table(path, join=tmp_path / "lab", **options)
    check(data, np.linspace(0, 1, 10) if form == "lists" else GRID)
    np.testing.assert_array_equal(data["y"], [np.nan, *Y[1:]])
    assert data["code"].values[1] == "01"
    assert data["day"].values[1] == np.datetime64("2023-12-31T23")


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (jcamp(VALUES[0]), 1),
        ("".join(jcamp(y, name) for y, name in zip(VALUES, NAMES, strict=True)), 6),
        (spc(VALUES), 6),
        (spc(VALUES[:1], exponent=2), 1),
        (opus({12: VALUES[1], 4: VALUES[0]}), 1),
        (opus({12: VALUES[0]}), 1),
        (gzip.compress(lines([GRID, *VALUES]).encode()), 6),
    ],
    ids=["jcamp", "blocks", "spc", "spc of integers", "absorbance", "reflectance", "gzip"],
)
def test_instruments(path, content, rows):
    check(read_table(put(path, content)), values=VALUES[:rows])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), {}, "unknown format"),
        (bytes(range(1, 256)), {}, "unknown format"),
        (b"\x01\x00" * 99, {}, "unknown format"),
        (jcamp(VALUES[0, :8]), {}, "fails its own checks"),
        (jcamp(VALUES[0]).split("936 ")[0] + "936A0JJJJ\n920A9JJJJJ\n", {}, "fails its own checks"),
        (jcamp(VALUES[0]).replace("XYDATA", "NTUPLES"), {}, "no XYDATA"),
        (jcamp(VALUES[0]), {"header_row": 1}, "header_row= does not apply"),
        (jcamp(VALUES[0]), {"id": "", "grid": "t"}, "Leave grid= out"),
        (spc(VALUES)[:-9], {}, "not a readable SPC"),
        (b"\0M" + spc(VALUES)[2:], {}, "old or big-endian SPC"),
        (opus({}), {}, "without a spectrum"),
        (opus({4: VALUES[0]})[:-40], {}, "declare more than it holds"),
        (opus({4: VALUES[0]}).replace(b"DPF\0\0\0\2\0", b"DPF\0\0\0\xfc\xff"), {}, "negative size"),
        (rds(VALUES)[:-40], {}, "not a readable R file"),
        (rds({}), {}, "no vector, matrix or table"),
        (rda(x=MATRIX, y=r_object(Y, names=NAMES[::-1])), {}, "different orders"),
        (gzip.compress(rds(VALUES))[:-9], {}, "not a readable compressed"),
        (b"PAR1\x15\x04 cut short", {}, "not a readable Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_files(path, content, options, message):
    with pytest.raises(DataError, match=message):
        read_table(put(path, content), **options)


def test_a_missing_extra_is_named(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "spc_io", None)
    with pytest.raises(ImportError, match=r"pymc-fnw\[formats\]"):
        read_table(put(path, spc(VALUES)))


def points(y, grid=GRID):
    return list(zip(grid, y, strict=True))


SAMPLES = {
    "csv": lambda y: lines([["nm", "Abs"], *points(y)]),
    "remarks": lambda y: "Points\n10\n" + lines(points(y)[::-1], "\t").replace(".", ",") + "End\n",
    "index": lambda y: lines([["", "nm", "Abs"], *([k, *p] for k, p in enumerate(points(y)))]),
    "row": lambda y: lines([["operator", *GRID], ["me", *y]]),
    "jcamp": jcamp,
    "spc": lambda y: spc([y]),
    "opus": lambda y: opus({4: y}),
}


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("form", SAMPLES)
def test_a_file_for_each_sample(path, form, zipped):
    names = [f"S{k}" for k in range(7, 13)]
    for name, y in zip(names, VALUES, strict=True):
        put(path / "day" / f"{name}.0", SAMPLES[form](y))
    for litter in ".DS_Store", "README.txt", "__MACOSX/._S7.0":
        put(path / litter, "Not a sample.")
    written = [f"{name}.0" if form == "csv" else name for name in names]
    lab = lines([["name", "y"], *list(zip(written, Y, strict=True))[::-1]])
    source = shutil.make_archive(str(path), "zip", path) if zipped else path
    data = read_table(source, join=put(path / "lab.csv", lab))
    check(data)
    assert (data["y"].values.tolist(), data["obs"].values.tolist()) == (Y.tolist(), written)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "bad is empty"),
        ("name,y\na,1\n", "not one sample's curve"),
        ("no,y\n1,1\n3,2\n2,3\n", "does not run as an axis"),
        (lines(points([*VALUES[0, :9], "oops"])), "bad, row 10.*'oops'"),
        (lines(points(VALUES[0], GRID / 1000)), "bad runs from 0.9 to 0.936"),
        (
            lines([["nm", "A", "T"], *zip(GRID, *VALUES[:2], strict=True)]),
            "has the curves 'A', 'T'",
        ),
        (jcamp(VALUES[0], units="TRANSMITTANCE"), "bad holds transmittance"),
        (rds(VALUES), "bad is a whole table"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_bad_file_among_them_is_named(path, content, message):
    for name in "a1", "a2":
        put(path / name, jcamp(VALUES[0]))
    put(path / "bad", content)
    with pytest.raises(DataError, match=message):
        read_table(path)


def test_a_short_file_leaves_a_gap_and_is_named(path, capsys):
    put(path / "a/s.csv", lines(points(VALUES[0])))
    put(path / "b/s.csv", lines(points(VALUES[1])[:8]))
    data = read_table(path)
    check(data, values=[VALUES[0], [*VALUES[1, :8], np.nan, np.nan]])
    assert data["obs"].values.tolist() == ["a/s", "b/s"]
    assert "the shortest, of 8 points" in capsys.readouterr().err


def test_files_are_never_joined_by_position(path, tmp_path):
    for name in "ab":
        put(path / name, lines([value] for value in VALUES[0]))
    check(read_table(path), np.linspace(0, 1, 10), VALUES[[0, 0]])
    with pytest.raises(DataError, match="no ids match"):
        read_table(path, join=put(tmp_path / "y", "y\n1.5\n2.5\n"))


@pytest.mark.parametrize(
    ("text", "rows"), [(lines([GRID, *VALUES]), 6), (lines(points(VALUES[0])), 1)]
)
def test_a_zip_of_one_file_writes_nowhere_else(path, text, rows):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(f"{path.parent}/../{path.parent.name}/t.csv", text)
    check(read_table(path), values=VALUES[:rows])
    assert list(path.parent.iterdir()) == [path]

"""Missing values, repeated names and encodings, as each format with types defines them."""

from decimal import Decimal

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from made_files import VALUES, Y, matlab_hdf5, put, r_frame, r_object, rds
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file, savemat

from pymc_fnw import DataError, read_table

NAN, BIG = np.nan, 2**53
FRAME = {"class": ["data.frame"], "row.names": np.array([-(2**31), -6])}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


def cells(*items):
    return np.fromiter(items, object, len(items))


def test_an_empty_matlab_cell_is_a_gap(path):
    empty = np.empty((0, 0))
    variables = {
        "y": cells(1.5, empty, 3.5),
        "kind": cells("a", empty, "b"),
        "low": cells("<0.5", NAN, 2.5),
        "x": cells(VALUES[0], VALUES[1], empty),
    }
    savemat(str(path), variables, appendmat=False)
    data = read_table(path)
    assert_array_equal(data["y"], [1.5, NAN, 3.5])
    assert_array_equal(data["low"], [0.5, NAN, 2.5])
    assert data["kind"].fillna("?").values.tolist() == ["a", "?", "b"]
    assert_array_equal(data["curve"], [*VALUES[:2], [NAN] * 10])


def test_an_empty_cell_of_matlab_hdf5_is_a_gap(path):
    def fill(file):
        file["#refs#/a"], file["#refs#/b"] = [[1.5]], np.zeros(2, np.uint64)
        file["#refs#/b"].attrs["MATLAB_empty"] = 1
        references = [[file[f"#refs#/{name}"].ref for name in "aba"]]
        file.create_dataset("y", data=references, dtype=h5py.ref_dtype)

    assert_array_equal(read_table(matlab_hdf5(path, fill))["y"], [1.5, NAN, 1.5])


@pytest.mark.parametrize("is_classic", [False, True])
@pytest.mark.parametrize(
    ("kind", "stored", "attrs", "expected"),
    [
        ("f4", [1, 9.969209968386869e36, 3], {}, [1, NAN, 3]),
        ("i4", [1, -2147483647, 3], {}, [1, NAN, 3]),
        ("i1", [1, -127, 3], {}, [1, -127, 3]),
        ("i2", [1, -32767, 3], {"_FillValue": np.int16(3)}, [1, -32767, NAN]),
        ("f4", [1, -9.9, 3], {"missing_value": np.array([-9.9, 3])}, [1, NAN, NAN]),
        ("f8", [1, -999, 101], {"valid_range": np.array([0.0, 100])}, [1, NAN, NAN]),
        ("f4", [0.1, -1, 0.2], {"valid_max": np.float64(0.1)}, [0.1, -1, NAN]),
        ("i2", [10, 4, 30], {"valid_min": np.int16(5), "scale_factor": 0.1}, [1, NAN, 3]),
        ("i2", [10, 4, 30], {"valid_max": 2.0, "scale_factor": 0.1}, [1, 0.4, NAN]),
        ("i1", [1, -56, -1], {"valid_max": np.int8(-6), "_Unsigned": "true"}, [1, 200, NAN]),
        ("f8", [1, 2, 3], {"valid_range": "wide"}, [1, 2, 3]),
    ],
)
def test_netcdf_gaps(path, is_classic, kind, stored, attrs, expected):
    if is_classic:
        with netcdf_file(path, "w") as file:
            file.createDimension("obs", 3)
            variable = file.createVariable("y", kind, ("obs",))
            variable[:] = stored
            variable._attributes.update(attrs)
    else:
        with h5netcdf.File(path, "w") as file:
            file.dimensions = {"obs": 3}
            file.create_variable("y", ("obs",), data=np.array(stored, kind)).attrs.update(attrs)
    assert_allclose(read_table(path)["y"], expected, rtol=1e-6)


def test_netcdf_gaps_in_dates_and_long_integers(path, capsys):
    with h5netcdf.File(path, "w") as file:
        file.dimensions = {"obs": 3}
        day = file.create_variable("day", ("obs",), data=[1, 9.969209968386869e36, -5])
        day.attrs.update({"units": "days since 2024-01-01", "valid_min": 0.0})
        file.create_variable("code", ("obs",), data=np.array([BIG, -1, BIG + 1]), fillvalue=-1)
    data = read_table(path)
    assert_array_equal(data["day"], np.array(["2024-01-02", "NaT", "NaT"], "M8[ns]"))
    assert data["code"].fillna("").values.tolist() == [str(BIG), "", str(BIG + 1)]
    assert "'day' has 1 outside its valid range" in capsys.readouterr().err


@pytest.mark.parametrize("form", ["parquet", "decimal", "r", "joined", "code"])
def test_long_integers_stay_apart_beside_a_gap(path, tmp_path, form):
    options = {}
    if form == "r":
        bits = np.array([BIG, -(2**63), BIG + 1]).view(float)
        put(path, rds(r_frame({"code": r_object(bits, **{"class": ["integer64"]})})))
    elif form == "joined":
        pd.DataFrame({"id": ["a", "c"], "code": [BIG, BIG + 1]}).to_parquet(tmp_path / "lab")
        put(path, "id,y\na,1\nb,2\nc,3\n")
        options = {"id": "id", "join": tmp_path / "lab"}
    elif form == "code":
        pq.write_table(pa.table({"code": [BIG, -999, BIG + 1]}), path)
        options = {"missing_values": "-999"}
    else:
        kind = Decimal if form == "decimal" else int
        pq.write_table(pa.table({"code": [kind(BIG), None, kind(BIG + 1)]}), path)
    codes = read_table(path, **options)["code"]
    assert codes.fillna("").values.tolist() == [str(BIG), "", str(BIG + 1)]


def test_short_integers_beside_a_gap_are_numbers(path):
    pq.write_table(pa.table({"a": [1, None], "b": [Decimal(1), None], "c": [1, 2]}), path)
    data = read_table(path)
    assert_array_equal([data["a"], data["b"]], [[1, NAN], [1, NAN]])
    assert data["c"].dtype == np.int64


def test_the_missing_values_of_r(path):
    na = np.array([0x7FF00000000007A2]).view(float)[0]
    y, x = Y.copy(), VALUES.copy()
    y[1] = x[2, 3] = na
    counts = r_object(np.array([1, -(2**63), 3, 4, 5, 6]).view(float), **{"class": ["integer64"]})
    data = read_table(put(path, rds(r_frame({"y": y, "x": x, "count": counts}))))
    assert_array_equal(data["count"], [1, NAN, 3, 4, 5, 6])
    assert np.argwhere(np.isnan(data["y"].values + 1)).tolist() == [[1]]
    assert np.argwhere(np.isnan(data["curve"].values + 1)).tolist() == [[2, 3]]


@pytest.mark.parametrize("form", ["r", "parquet"])
@pytest.mark.parametrize(("values", "what"), [(Y, "column labelled"), (VALUES, "curve named")])
def test_a_repeated_name_is_refused(path, form, values, what):
    if form == "r":
        put(path, rds(r_object((values, -values), names=["fat", "fat"], **FRAME)))
    else:
        pq.write_table(pa.table([values.tolist(), (-values).tolist()], ["fat", "fat"]), path)
    with pytest.raises(DataError, match=f"more than one {what} 'fat'"):
        read_table(path)


def test_parts_of_a_list_without_names_are_all_kept(path):
    data = read_table(put(path, rds(r_object((VALUES, Y, -Y), names=["x", "", ""]))))
    assert_array_equal([data["2"], data["3"]], [Y, -Y])


@pytest.mark.parametrize(
    ("word", "encoding", "declared"),
    [
        ("Köln", "cp1252", b"CP1252"),
        ("Łódź", "cp1250", b"CP1250"),
        ("Łódź", "utf-8", b"unknown"),
        ("Köln", "cp1252", b""),
    ],
)
def test_the_encodings_of_r(path, capsys, word, encoding, declared):
    text = word.encode(encoding)
    data = read_table(put(path, rds(r_frame({text: [text] * 6, "y": Y}), declared)))
    assert data[word].values.tolist() == [word] * 6
    assert ("read as cp1252" in capsys.readouterr().err) == (not declared)

"""Layouts that could be misread: axes beside or among the samples, merged cells, overlaps."""

import numpy as np
import openpyxl
import pytest
import xarray as xr
from made_files import GRID, NAMES, VALUES, Y, check, lines, put

from pymc_fnw import DataError, DataWarning, read_table

BODY = [[name, *row] for name, row in zip(NAMES, VALUES, strict=True)]


@pytest.fixture
def read(tmp_path):
    return lambda rows, **options: read_table(put(tmp_path / "t.csv", lines(rows)), **options)


def turned(*columns):
    return list(zip(*columns, strict=True))


@pytest.mark.parametrize("samples_in", [None, "columns"])
@pytest.mark.parametrize(
    "side",
    [
        [["Wavelength (nm)", *GRID]],
        [["", *range(10)], ["Wavelength (nm)", *GRID]],
        [["No.", *range(1, 11)], ["wavelength", *GRID], ["cm-1", *(1e7 / GRID)]],
        [["wavelength", *GRID], ["other", *(1e7 / GRID)]],
    ],
)
def test_an_axis_down_the_side(read, side, samples_in):
    data = read(turned(*side, *BODY), samples_in=samples_in)
    check(data)
    assert data["obs"].values.tolist() == NAMES


def test_an_unnamed_axis_beside_an_index(read):
    check(read(turned(["", *range(10)], ["x", *GRID], *BODY), samples_in="columns"))


def test_a_wavelength_beside_a_labelled_curve_is_left_to_the_user(read):
    rows = [["wavelength", *GRID], *([500 + k, *row] for k, row in enumerate(VALUES))]
    with pytest.raises(DataError, match="samples_in='rows'"):
        read(rows)
    check(read(rows, samples_in="rows"))


SMOOTH = [[name, *(row[0] + np.sin(np.arange(10) / 4) / 9)] for name, *row in BODY]


@pytest.mark.parametrize(
    "columns",
    [
        [["", *GRID], *SMOOTH],
        [["time", *range(5, 15)], *SMOOTH],
        [["", *range(10)], ["Länge", *GRID], *BODY],
        [*BODY, ["wavelength", *GRID]],
    ],
)
def test_rows_that_look_like_points_are_doubted(read, columns):
    rows = turned(*columns)
    with pytest.warns(DataWarning, match="look like the points of curves"):
        read(rows)
    assert read(rows, samples_in="rows").sizes["obs"] == 10


@pytest.mark.parametrize(
    "header",
    [
        [["id", *GRID], ["cm-1", *(1e7 / GRID)]],
        [["id", *GRID], ["other", *(1e7 / GRID)]],
        [["id", *GRID], ["pixel", *range(11, 21)]],
        [["id", *GRID], ["", *(GRID**2)]],
        [["id", *range(10)], ["Wavelength", *GRID]],
    ],
)
def test_a_second_axis_is_no_sample(read, header):
    check(read([*header, *BODY]))


def test_an_axis_among_the_samples_is_doubted(read):
    with pytest.warns(DataWarning, match=r"sample 7 \('k'\) runs one way"):
        read([["id", *GRID], *BODY, ["k", *(1e7 / GRID)]], id="id")


def test_rising_samples_are_all_kept(read):
    rising = np.outer([9.0, 1, 2, 3], np.arange(1.0, 11) ** 2)
    check(read([GRID, *rising]), values=rising)
    states = [[state, *row] for state, row in zip(["NM", "TX", "UT"], rising[1:], strict=True)]
    check(read([["state", *GRID], *states]), values=rising[1:])
    data = read(turned(["nm", *GRID], *states), samples_in="columns")
    check(data, values=rising[1:])


def test_years_are_no_axis(read):
    assert read(turned(["year", *range(2000, 2010)], *BODY)).sizes["obs"] == 10


def test_rising_standards_are_no_axis(read):
    check(read([["", "ppm", *GRID], *([k + 1, 10 * k, *row] for k, row in enumerate(VALUES))]))


@pytest.mark.parametrize("named", ["above", "beside", None])
def test_pairs_of_columns(read, named):
    columns = []
    for name, *row in BODY:
        tops = {"above": ([name, "nm"], ["", "Abs"]), "beside": (["x"], [name]), None: ([], [])}
        columns += [[*tops[named][0], *GRID[::-1]], [*tops[named][1], *row[::-1]]]
    data = read([*turned(*columns), ["Scan rate", 600]])
    check(data)
    assert data["obs"].values.tolist() == (NAMES if named else list(range(6)))


def test_pairs_with_axes_of_their_own(read):
    columns = [["nm", *GRID], BODY[0], ["nm", *(GRID[:8] + 1), "", ""], [*BODY[1][:9], "", ""]]
    data = read(turned(*columns))
    np.testing.assert_array_equal(data["curve_grid"][1, :8], GRID[:8] + 1)
    np.testing.assert_array_equal(data["curve"][1, :8], VALUES[1, :8])
    columns[3][-1] = 0.5
    with pytest.raises(DataError, match="row 11, under 'column 3': the grid value is missing"):
        read(turned(*columns))


def test_overlapping_detectors_are_averaged(read, capsys):
    data = read([[*GRID[:6], *GRID[4:]], *np.hstack([VALUES[:, :6], VALUES[:, 4:] + 0.5])])
    check(data, values=VALUES + np.repeat([0, 0.25, 0.5], [4, 2, 4]))
    assert "repeat at 916.0, 920.0" in capsys.readouterr().err


def test_headings_tell_two_curves_apart(read):
    headings = ["", "raw", *[""] * 9, "smooth", *[""] * 9]
    data = read([headings, ["id", *GRID, *GRID], *([*row, *row[:0:-1]] for row in BODY)])
    check(data, name="raw")
    check(data, values=VALUES[:, ::-1], name="smooth")


def test_labels_that_split_a_curve_are_doubted(read):
    labels = [f"d{day}t{hour}" for day in (1, 2) for hour in range(10)]
    rows = [labels, *np.hstack([VALUES, VALUES])]
    with pytest.warns(DataWarning, match="'d1t9' and 'd2t0'"):
        read(rows)
    assert read(rows, curves="d1t0:d2t9")["curve"].shape == (6, 20)


def test_thousands_in_labels_follow_the_files_decimal_mark(tmp_path):
    text = lines([[f"1_{k}" for k in range(100, 110)], *VALUES], ";")
    check(read_table(put(tmp_path / "a", text.replace("_", ","))), grid=np.arange(1100, 1110))
    commas = put(tmp_path / "b", text.replace(".", ",").replace("_", ","))
    check(read_table(commas), grid=np.arange(1100, 1110) / 1000)


def test_merged_cells_are_filled_down(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["y", "Spectra", *[None] * 9, "batch"])
    book.active.append([None, *GRID])
    for y, row, batch in zip(Y, VALUES, ["a", None, None, "b", None, None], strict=True):
        book.active.append([y, *row, batch])
    for cells in "A1:A2", "B1:K1", "L1:L2", "L3:L5", "L6:L7":
        book.active.merge_cells(cells)
    book.save(tmp_path / "t.xlsx")
    data = read_table(tmp_path / "t.xlsx")
    check(data)
    assert data["y"].values.tolist() == Y.tolist()
    assert data["batch"].fillna("").values.tolist() == ["a", "a", "a", "b", "b", ""]


@pytest.mark.parametrize(
    ("variables", "coords"),
    [
        ({"wavelengths": GRID}, {}),
        ({"position": GRID, "noise": VALUES[0]}, {}),
        ({"wavelength": GRID}, {"point": np.arange(10)}),
        ({}, {"point": [f"{x:g} nm" for x in GRID]}),
    ],
)
def test_a_netcdf_grid_that_is_no_numeric_coordinate(tmp_path, variables, coords):
    along = {name: ("point", values) for name, values in variables.items()}
    data = xr.Dataset({"nir": (("sample", "point"), VALUES), **along}, coords)
    data.to_netcdf(tmp_path / "t.nc", engine="h5netcdf")
    check(read_table(tmp_path / "t.nc", id="sample"))


def test_two_possible_netcdf_grids_are_refused(tmp_path):
    data = xr.Dataset({"nir": (("obs", "p"), VALUES), "a": ("p", GRID), "b": ("p", 1 / GRID)})
    data.to_netcdf(tmp_path / "t.nc", engine="h5netcdf")
    with pytest.raises(DataError, match="which of 'a', 'b' is the grid"):
        read_table(tmp_path / "t.nc")


@pytest.mark.parametrize("corner", ["Sample/Wavenumber (1/cm)", ""])
def test_a_rounded_second_axis_under_an_uneven_one(tmp_path, capsys, corner):
    wavenumbers = np.linspace(700, 4000, 10) + 0.37
    rows = [
        ["Sample", *(f"{1e7 / x:.2f}" for x in wavenumbers)],
        [corner, *(f"{x:.2E}" for x in wavenumbers)],
        *([name, *y] for name, y in zip(NAMES, VALUES, strict=True)),
    ]
    data = read_table(put(tmp_path / "t", lines(rows, ";")))
    check(data, np.round(1e7 / wavenumbers[::-1], 2), VALUES[:, ::-1])
    assert "row 2 is skipped as a second axis" in capsys.readouterr().err

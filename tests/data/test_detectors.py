"""Overlapping detectors meet in one step, in every layout, and a mere disorder loses no point."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from pymc_fnw import DataWarning, read_table
from pymc_fnw.data.detectors import in_order
from pymc_fnw.data.table import as_table

FIRST, SECOND = np.arange(960, 1012, 1.5), np.arange(985.25, 1100, 4)
X, Y = np.r_[FIRST, SECOND], np.repeat([52.0, 47.0], [len(FIRST), len(SECOND)])
GRID = np.r_[FIRST[FIRST < 998], SECOND[SECOND > 998]]
STEP = np.where(GRID < 998, 52, 47)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("layout", ["export", "rows", "columns", "long", "matlab"])
def test_detectors_meet_in_one_step(tmp_path, capsys, layout, way):
    x, y, path, options = X[::way], Y[::way], tmp_path / "t", {}
    if layout == "export":
        np.savetxt(path, np.c_[x, 0 * x + 8000, 80 * y, y], "%g", header="name= t\ndata=")
    elif layout == "rows":
        pd.DataFrame([y, y], columns=x).to_csv(path, index=False)
    elif layout == "columns":
        pd.DataFrame({"Wavelength": x, "a": y, "b": y}).to_csv(path, index=False)
        options = {"samples_in": "columns"}
    elif layout == "long":
        pd.DataFrame({"id": "a", "nm": x, "r": y}).to_csv(path, index=False)
        options = {"id": "id", "grid": "nm"}
    else:
        scipy.io.savemat(path, {"spectra": [y, y], "wavelength": x}, appendmat=False)
    data = read_table(path, **options)
    assert_array_equal(data["curve_grid"], GRID)
    assert_array_equal(data["curve"][0], STEP)
    assert "cut to meet at 998.125, which leaves out 13 points" in capsys.readouterr().err


def test_a_frame_is_read_as_its_file_is():
    with pytest.warns(DataWarning, match="cut to meet"):
        curve = as_table(pd.DataFrame([Y], columns=X), {"curve": None}).columns["curve"]
    assert_array_equal([curve.grid, curve.values[0]], [GRID, STEP])


def test_rounded_axes_that_share_some_points_are_cut_too():
    x = np.r_[np.arange(0, 30, 1.4).round(), np.arange(22, 60, 3.0)]
    values, _ = in_order(np.repeat([[1.0, 0.0]], [22, 13], axis=1), x, [])
    assert np.abs(np.diff(values)).sum() == 1


@pytest.mark.parametrize(
    "x",
    [
        np.r_[0:9, 10, 9, 11:20],
        np.r_[0:6, 10:15, 6:10, 15:30],
        np.r_[0:20:2, 1:20:2],
        np.r_[0, 1, 3, 7, 8, 7.5, 12, 13, 20, 22],
    ],
    ids=["swapped", "moved", "even and odd", "irregular"],
)
def test_points_out_of_order_are_all_kept(x):
    values, grid = in_order(x[None] * 1.0, x, [])
    assert_array_equal([values[0], grid], [np.sort(x)] * 2)


def test_an_export_out_of_order_is_sorted_with_a_note(tmp_path, capsys):
    x = np.r_[0:9, 10, 9, 11:20] + 400.5
    np.savetxt(tmp_path / "t", np.c_[x, x], "%g")
    assert_array_equal(read_table(tmp_path / "t")["curve"], [np.sort(x)])
    assert "its points are sorted" in capsys.readouterr().err

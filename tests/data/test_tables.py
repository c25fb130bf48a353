"""Parts of curves, wider grids, and row labels that would clash with a result's names."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from pymc_fnw import DataError, DataWarning
from pymc_fnw.data.completion import Completer
from pymc_fnw.data.curves import Curves
from pymc_fnw.data.table import as_table

GRID = np.arange(900.0, 940.0, 2)
VALUES = np.random.default_rng(0).normal(size=(8, 20))
DATASET = xr.Dataset({"c": (("obs", "t"), VALUES)}, {"t": GRID})
WORDS = list("abcdefghijklmnopqrst")


@pytest.mark.parametrize(
    ("data", "chosen"),
    [
        (DATASET, [906, 902.0]),
        (DATASET, ["906 nm", "902 nm"]),
        (DATASET.assign_coords(t=WORDS), ["d", "b"]),
        ({"c": pd.DataFrame(VALUES, columns=WORDS)}, ["d", "b"]),
        ({"c": VALUES}, [3, 1]),
        ({"c": VALUES[:, [3, 1]]}, ["d", "b"]),
        (as_table(DATASET, {"c": None}), [906, 902]),
    ],
)
def test_chosen_columns_give_that_subset_once(data, chosen):
    table = as_table(data, {"c": chosen})
    for each in table, as_table(table, {"c": chosen}):
        assert_array_equal(each.columns["c"].values, VALUES[:, [3, 1]])


@pytest.mark.parametrize(
    ("data", "chosen", "message"),
    [
        (DATASET, ["nonsense"], "no columns 'nonsense'"),
        (DATASET, [900, 901], "no columns 901"),
        (DATASET, WORDS, "no columns 'a'"),
        ({"c": VALUES}, ["x1", "x2"], "no columns 'x1'"),
        ({"c": [(GRID, row) for row in VALUES]}, [900, 902], "a grid for each row"),
    ],
)
def test_chosen_columns_are_never_ignored(data, chosen, message):
    with pytest.raises(DataError, match=message):
        as_table(data, {"c": chosen})


def test_a_frames_repeated_and_doubtful_labels():
    frame = pd.DataFrame(VALUES, columns=[*range(10), *range(9, 19)])
    found = as_table(frame, {"curve": None}).columns["curve"]
    assert found.grid.tolist() == list(range(19))
    assert_allclose(found.values[:, 9], VALUES[:, 9:11].mean(axis=1))
    with pytest.warns(DataWarning, match="against the order"):
        as_table(frame.set_axis(np.roll(range(20), 5), axis=1), {"curve": None})


def test_levels_move_aside_for_a_results_names():
    index = pd.MultiIndex.from_product([[1, 2], [3, 4], [5]], names=["obs", "lower", "k"])
    table = as_table(pd.DataFrame({"x": range(4)}, index), {"x": None})
    result = xr.Dataset({"lower": ("obs", range(4))}, table.coords())
    assert result.get_index("obs").names == ["obs_", "lower_", "k"]


@pytest.fixture(scope="module")
def completer():
    return Completer.learn("c", Curves(VALUES, GRID), 0.3, np.arange(8))


@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize(("left", "right"), [(3, 5), (0, 1), (100, 0)])
def test_a_wider_grid_is_cropped(completer, left, right, ragged):
    grid = 900 + 2.0 * np.arange(-left, 20 + right)[::-1]
    values = np.pad(VALUES, [(0, 0), (left, right)], constant_values=np.inf)[:, ::-1]
    curves = Curves(values, np.tile(grid, (8, 1)) if ragged else grid)
    assert_allclose(completer(curves, np.arange(8)), VALUES)


@pytest.mark.parametrize(
    "grid",
    [
        GRID / 1000,
        1e7 / GRID,
        GRID + 10,
        900 + 3 * (GRID - 900),
        np.arange(0.0, 5000),
        np.arange(800.0, 1100, 30),
    ],
    ids=["micrometres", "wavenumbers", "shifted", "stretched", "vast", "sparse"],
)
def test_a_grid_in_other_units_is_refused(completer, grid):
    with pytest.raises(DataError, match=r"passes the training grid.*other units"):
        completer(Curves(np.ones((1, len(grid))), grid), np.arange(1))

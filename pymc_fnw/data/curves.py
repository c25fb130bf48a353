"""Sampled curves, from the forms that they come in."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.labels import grid_from_labels
from pymc_fnw.exceptions import DataError, listing

_BASIS_POINTS = 201


@dataclass(frozen=True, eq=False)
class Curves:
    """Values by row, NaN where there is none, on a shared grid, a grid by row, or no grid."""

    values: np.ndarray
    grid: np.ndarray | None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def ragged(self) -> bool:
        """Whether each row has its own grid."""
        return self.grid is not None and self.grid.ndim == 2

    def take(self, rows: np.ndarray) -> "Curves":
        """Return some of the rows."""
        return Curves(self.values[rows], np.asarray(self.grid)[rows] if self.ragged else self.grid)

    def isna(self) -> np.ndarray:
        """Tell which rows have no value at all."""
        return np.isnan(self.values).all(axis=1)


def as_curves(name: str, value: Any) -> Curves | None:
    """Read a column as curves, or return None if it holds one value a row."""
    if isinstance(value, Curves):
        return value
    if hasattr(value, "dim_codomain"):
        return _from_scikit_fda(name, value)
    if isinstance(value, xr.DataArray) and value.ndim == 2:
        return Curves(numbers(name, value.values), _coordinate(value))
    if isinstance(value, pd.DataFrame):
        grid = None if isinstance(value.columns, pd.RangeIndex) else grid_from_labels(list(value))
        return Curves(numbers(name, value), grid)
    if isinstance(value, pd.Series) and hasattr(value.array, "dim_codomain"):
        return _from_scikit_fda(name, value.array)
    if getattr(value, "ndim", 1) > 2:
        raise DataError(f"{name!r} has {value.ndim} dimensions. A curve has two: rows and points.")
    if getattr(value, "ndim", 1) == 2:
        return Curves(numbers(name, value), None) if value.shape[1] > 1 else None
    if getattr(value, "dtype", object) == np.dtype(object):
        rows = list(getattr(value, "values", value))
        if any(isinstance(row, list | tuple | np.ndarray | pd.Series) for row in rows):
            return _from_rows(name, rows)
    return None


def subset(name: str, curves: Curves, chosen: Sequence[Hashable]) -> Curves:
    """Keep the points that labels name: by their grid values, or without a grid by position."""
    if curves.ragged:
        raise DataError(f"{name!r} has a grid for each row, so it has no columns. Drop columns=.")
    width = curves.values.shape[1]
    grid = np.arange(width) if curves.grid is None else curves.grid
    points = grid_from_labels(chosen)
    if curves.grid is None and any(isinstance(label, str) for label in chosen):
        points = None
    absent = list(chosen)
    if points is not None:
        places = np.array([np.abs(grid - x).argmin() for x in points])
        found = np.abs(grid[places] - points) <= 0.01 * np.ptp(grid) / width
        if found.all():
            return Curves(curves.values[:, places], None if curves.grid is None else grid[places])
        absent = [label for label, there in zip(chosen, found, strict=True) if not there]
    # An array without labels of its own can stand for the very columns that a frame had.
    if width == len(chosen) and (
        curves.grid is None or np.allclose(grid, np.linspace(0, 1, width))
    ):
        return curves
    raise DataError(
        f"The curve {name!r} has no columns {listing(absent)}. Give columns= as distinct points "
        f"of its grid, which are {listing(grid, 4)}, or leave it out."
    )


def is_even(grid: np.ndarray) -> bool:
    """Tell whether a grid is shared by all rows, and ascends in equal steps."""
    steps = np.diff(grid)
    return grid.ndim == 1 and bool(np.ptp(steps) < 0.01 * steps.mean())


def numbers(name: str, value: Any) -> np.ndarray:
    """Copy values as floats, with NaN for the missing."""
    if np.ma.isMaskedArray(value):
        value = np.ma.filled(value.astype(float), np.nan)
    array = np.asarray(value)
    if array.dtype.kind in "cmM":
        raise DataError(f"{name!r} holds {array.dtype} values. Convert them to real numbers.")
    if array.dtype.kind in "biuf":  # one copy, which counts for many rows
        return array.astype(float, order="C")
    try:
        return np.where(pd.isna(array), np.nan, array).astype(float, order="C")
    except (TypeError, ValueError) as error:
        raise DataError(f"{name!r} must be numeric ({error}). Correct or remove it.") from None


def _coordinate(array: xr.DataArray) -> np.ndarray | None:
    for coordinate in array.coords.values():
        if coordinate.ndim == 2:
            return numbers(str(coordinate.name), coordinate.transpose(*array.dims).values)
    if array.dims[1] not in array.coords:
        return None
    labels = array[array.dims[1]].values
    if labels.dtype.kind == "m":
        return labels / np.timedelta64(1, "D")
    if labels.dtype.kind == "M":  # dates have no shared origin, so only their spacing counts
        days = (labels - labels.min()) / np.timedelta64(1, "D")
        return None if is_even(days) else days
    return labels.astype(float) if labels.dtype.kind in "iuf" else grid_from_labels(list(labels))


def _from_rows(name: str, rows: Sequence[Any]) -> Curves:
    """Read a list of plain rows, of (grid, values) pairs, or of Series indexed by their grid."""
    rows = [(row.index, row.values) if isinstance(row, pd.Series) else row for row in rows]
    if not all(hasattr(row, "__len__") for row in rows):
        raise DataError(f"{name!r} mixes curves with single values. Give a curve for every row.")
    if not all(len(row) == 2 and np.ndim(row[0]) == 1 for row in rows):
        if len({len(row) for row in rows}) > 1:
            raise DataError(
                f"The curves in {name!r} differ in length and have no grids. "
                "Give each as a pair (grid, values)."
            )
        return Curves(numbers(name, rows), None)
    padded = np.full((2, len(rows), max(len(grid) for grid, _ in rows)), np.nan)
    for i, (grid, values) in enumerate(rows):
        if len(grid) != len(values):
            raise DataError(
                f"Row {i} of {name!r} has {len(grid)} grid points but {len(values)} values."
            )
        padded[:, i, : len(grid)] = numbers(name, grid), numbers(name, values)
    return Curves(padded[1], padded[0])


def _from_scikit_fda(name: str, data: Any) -> Curves:
    if data.dim_domain != 1 or data.dim_codomain != 1:
        raise DataError(f"{name!r} holds surfaces or vector curves. Give each component by itself.")
    if hasattr(data, "start_indices"):
        parts = [np.split(np.ravel(a), data.start_indices[1:]) for a in (data.points, data.values)]
        return _from_rows(name, list(zip(*parts, strict=True)))
    if not hasattr(data, "data_matrix"):
        start, end = data.domain_range[0]
        data = data.to_grid(np.linspace(start, end, _BASIS_POINTS))
    return Curves(numbers(name, data.data_matrix[..., 0]), numbers(name, data.grid_points[0]))

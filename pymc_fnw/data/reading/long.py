"""Tables with a row for each point of each sample."""

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.reading.cells import Column, Table
from pymc_fnw.data.reading.dataset import Sampled, assemble
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.data.reading.options import Options
from pymc_fnw.data.reading.values import read_floats, read_ids, read_text, read_values
from pymc_fnw.exceptions import DataError, unknown

# Samples share one grid, with gaps, if they fill at least this much of it.
_SHARED = 0.75


def read_long(table: Table, ids: Column, options: Options, notes: list[str]) -> xr.Dataset:
    """Numbers that vary within a sample are curves; whatever is constant is a scalar."""
    for label in (options.grid, *options.curves):
        if label not in table.columns:
            raise unknown(f"column of {table.source}", label, table.columns)
    columns = dict(table.columns)
    sample, names = pd.factorize(read_ids(ids))
    point, grid = _place_points(columns.pop(str(options.grid)), sample, names, options)
    scalars, curves = {}, {}
    for label, column in columns.items():
        read = read_text if label in options.text else read_values
        values = (read_floats if label in options.curves else read)(column, options.missing_values)
        first, differs = _per_sample(values, sample)
        if label in options.curves or _is_curve(column, values, differs, sample, options):
            filled = np.full((len(names), grid.shape[-1]), np.nan)
            filled[sample, point] = values
            curves[label] = Sampled(filled, grid, label)
        elif differs.any():
            notes.append(f"{label!r} is left out: it varies within a sample, and is not numbers")
        else:
            scalars[label] = first
    if not curves:
        raise DataError(
            f"{table.source}: no column of numbers varies within one {options.id!r}. Check id= "
            "and grid=, or name the column of values in curves=."
        )
    if len(curves) == 1:
        curves = {"curve": next(iter(curves.values()))}
    elif "obs" in curves:
        curves["obs_curve"] = curves.pop("obs")
    return assemble(scalars, curves, names, notes)


def _place_points(
    column: Column, sample: np.ndarray, names: np.ndarray, options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """Give each row's position along its curve, and the grid or grids."""
    x = read_floats(column, options.missing_values)
    if not np.isfinite(x).all():
        index = int(np.argmin(np.isfinite(x)))
        raise DataError(f"{column.place(index)}: the grid value is missing. Every row needs one.")
    order = np.lexsort((x, sample))
    twice = np.flatnonzero((np.diff(sample[order]) == 0) & (np.diff(x[order]) == 0))
    if len(twice):
        index = order[twice[0] + 1]
        raise DataError(
            f"{column.place(index)}: sample '{names[sample[index]]}' has the point {x[index]:g} "
            "twice. id= must name a column that differs between any two curves."
        )
    union, point = np.unique(x, return_inverse=True)
    lengths = np.bincount(sample)
    longest = int(lengths.max())
    check_size(f"{column.source}, padded to its longest curve,", cells=len(names) * longest)
    if len(union) == longest or lengths.mean() >= _SHARED * len(union):
        return point, union
    point[order] = np.arange(len(x)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    grids = np.full((len(names), longest), np.nan)
    grids[sample, point] = x
    return point, grids


def _per_sample(values: np.ndarray, sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each sample's first value that is not missing, and the rows that differ from it."""
    missing = pd.isna(values)
    order = np.lexsort((missing, sample))
    first = values[order[np.unique(sample[order], return_index=True)[1]]]
    return first, ~missing & (values != first[sample])


def _is_curve(
    column: Column, values: np.ndarray, differs: np.ndarray, sample: np.ndarray, options: Options
) -> bool:
    if not differs.any():
        return False
    numeric = values.dtype.kind in "if"
    # A slip in one sample must not turn a scalar into a curve.
    could_vary = (np.bincount(sample[~pd.isna(values)]) > 1).sum()
    seldom = 2 * len(np.unique(sample[differs])) < could_vary
    if seldom or column.label in options.scalars:
        cure = f", or pass curves=[{column.label!r}] if it is a curve" * numeric
        raise DataError(
            f"{column.place(int(np.argmax(differs)))}: the value differs from the sample's "
            f"earlier rows, but a scalar has one value for each sample. Correct it{cure}."
        )
    return numeric

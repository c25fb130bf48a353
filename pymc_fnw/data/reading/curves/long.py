"""Tables with a row for each point of each sample."""

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.detectors import kept_points
from pymc_fnw.data.reading.cells.censoring import Censored, read_scalar
from pymc_fnw.data.reading.cells.columns import Column, FileTable, Sampled
from pymc_fnw.data.reading.cells.values import is_deferred, not_a_number, read_floats, read_ids
from pymc_fnw.data.reading.curves.dataset import Faulty, Scalar, assemble
from pymc_fnw.data.reading.curves.stacking import place_points
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, unknown


def read_long(table: FileTable, ids: Column, options: Options, notes: list[str]) -> xr.Dataset:
    """Numbers that vary within a sample are curves; whatever is constant is a scalar."""
    if table.curves:
        raise DataError(f"{table.source} holds whole curves, so it is not long. Leave grid= out.")
    for label in (options.grid, *options.curves):
        if label not in table.columns and label not in options.optional:
            raise unknown(f"column of {table.source}", label, table.columns)
    columns = dict(table.columns)
    sample, names = pd.factorize(read_ids(ids))
    kept, point, grid = _place_points(columns.pop(str(options.grid)), sample, names, options, notes)
    scalars: dict[str, Scalar] = {}
    curves = {}
    for label, column in columns.items():
        try:
            values = (
                read_floats(column, options.missing_values)
                if label in options.curves
                else read_scalar(column, options)
            )
            if isinstance(values, Censored):
                scalars[label] = _censored(column, values, sample, options)
                continue
            first, differs = _per_sample(values, sample)
            is_curve = label in options.curves or _is_curve(
                column, values, differs, sample, options
            )
        except DataError as error:
            first, differs = _per_sample(column.text.astype(object), sample)
            if not is_deferred(error, options.strict):
                raise
            if label in options.curves or _looks_like_a_curve(differs, sample):
                gaps = np.full((len(names), grid.shape[-1]), np.nan)
                curves[label] = Sampled(gaps, grid, label, str(error))
            else:
                scalars[label] = Faulty(first, str(error))
            continue
        if is_curve:
            filled = np.full((len(names), grid.shape[-1]), np.nan)
            filled[sample[kept], point] = values[kept]
            curves[label] = Sampled(filled, grid, label)
        elif differs.any():
            notes.append(f"{label!r} is left out: it varies within a sample, and is not numbers")
        else:
            scalars[label] = first
    if not curves:
        raise DataError(
            f"{table.source}: no column of numbers varies within one {ids.label!r}. Check id= "
            "and grid=, or name the column of values in curves=."
        )
    if len(curves) == 1:
        curves = {"curve": next(iter(curves.values()))}
    return assemble(scalars, curves, names, ids.label, notes)


def _place_points(
    column: Column, sample: np.ndarray, names: np.ndarray, options: Options, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the rows that are kept, their positions along their curves, and the grid or grids."""
    x = read_floats(column, options.missing_values)
    if not np.isfinite(x).all():
        index = int(np.argmin(np.isfinite(x)))
        raise DataError(f"{column.place(index)}: the grid value is missing. Every row needs one.")
    kept = np.ones(len(x), bool)
    for rows in pd.Series(x).groupby(sample).indices.values():
        kept[rows], note = kept_points(x[rows])
        notes += [note] if note and note not in notes else []
    order = np.flatnonzero(kept)[np.lexsort((x[kept], sample[kept]))]
    twice = np.flatnonzero((np.diff(sample[order]) == 0) & (np.diff(x[order]) == 0))
    if len(twice):
        index = order[twice[0] + 1]
        raise DataError(
            f"{column.place(index)}: sample '{names[sample[index]]}' has the point {x[index]:g} "
            "twice. id= must name a column, or several, that differ between any two curves."
        )
    return kept, *place_points(x[kept], sample[kept], column.source)


def _per_sample(values: np.ndarray, sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each sample's first value that is not missing, and the rows that differ from it."""
    missing = pd.isna(values)
    order = np.lexsort((missing, sample))
    first = values[order[np.unique(sample[order], return_index=True)[1]]]
    return first, ~missing & (values != first[sample])


def _censored(column: Column, rows: Censored, sample: np.ndarray, options: Options) -> Censored:
    """Give each sample's value and side, in which all of its rows must agree."""
    values, differs = _per_sample(rows.values, sample)
    sides, flips = _per_sample(np.where(np.isnan(rows.values), np.nan, rows.sides), sample)
    if _is_curve(column, rows.values, differs | flips, sample, options):
        raise not_a_number(column, options.missing_values)
    return Censored(values, np.nan_to_num(sides).astype(int))


def _looks_like_a_curve(differs: np.ndarray, sample: np.ndarray) -> bool:
    """Whether a column that cannot be read varies within most samples."""
    return 2 * len(np.unique(sample[differs])) > sample.max() + 1


def _is_curve(
    column: Column, values: np.ndarray, differs: np.ndarray, sample: np.ndarray, options: Options
) -> bool:
    if not differs.any():
        return False
    numeric = values.dtype.kind in "iuf"
    # A slip in one sample must not turn a scalar into a curve.
    could_vary = (np.bincount(sample[~pd.isna(values)]) > 1).sum()
    seldom = 2 * len(np.unique(sample[differs])) < could_vary
    if seldom or column.label in options.scalars:
        cure = f", or pass curves=[{column.label!r}] if it is a curve" if numeric else ""
        raise DataError(
            f"{column.place(int(np.argmax(differs)))}: the value differs from the sample's "
            f"earlier rows, but a scalar has one value for each sample. Correct it{cure}."
        )
    return numeric

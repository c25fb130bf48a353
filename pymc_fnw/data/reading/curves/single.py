"""One sample's text file or sheet: an axis down the first column, and its values beside it."""

import numpy as np

from pymc_fnw.data.labels import Run, find_curves
from pymc_fnw.data.reading.cells.columns import Column
from pymc_fnw.data.reading.cells.grid import Cells
from pymc_fnw.data.reading.cells.numerals import find_decimal, is_number
from pymc_fnw.data.reading.cells.values import read_floats
from pymc_fnw.data.reading.curves.quantities import Quantity
from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.curves.wide import read_wide
from pymc_fnw.data.reading.layout.axes import is_counter, names_an_axis, numbers_in, runs_one_way
from pymc_fnw.data.reading.layout.labelled import lay_out
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError

_FEWEST_POINTS = 3


def find_points(cells: Cells) -> Cells | None:
    """Give the rows between the instrument's remarks, if they are an axis and its values."""
    numeric = np.array([is_number(cell) for cell in cells.text[:, 0].tolist()])
    if numeric.sum() < _FEWEST_POINTS:
        return None
    width = np.bincount(cells.filled[numeric]).argmax()
    # A count of points above them, or a remark that starts with a number, is not one of them.
    full = [
        k
        for k in np.flatnonzero(numeric & (cells.fields >= width))
        if k > 0 or width < 2 or is_number(cells.text[k, 1]) or not cells.text[k, 1]
    ]
    last = np.flatnonzero(numeric)[-1]
    return cells.take(slice(full[0], last + 1)) if full else None


def read_single(cells: Cells, options: Options, notes: list[str]) -> dict[str, Spectrum]:
    """Read each column of values as a curve. A labelled curve in one row will do too."""
    points = find_points(cells)
    if points is None:
        return _from_row(cells, options, notes)
    source, width = cells.source, int(points.filled.max())
    start = int(np.searchsorted(cells.rows, points.rows[0]))
    labels = cells.text[start - 1, :width].tolist() if start else []
    if not labels or not all(labels[1:]):
        labels = [f"column {k + 1}" for k in range(width)]
    columns = [
        Column(label, points.text[:, k], source, points.rows) for k, label in enumerate(labels)
    ]
    decimal = options.decimal or find_decimal(columns, cells.delimiter)
    for column in columns:
        column.decimal = decimal
    if width > 2 and is_counter(numbers_in(columns[0].text.tolist())):
        second = numbers_in(columns[1].text.tolist())
        columns = columns[1:] if runs_one_way(second) and not names_an_axis(labels[0]) else columns
    if width == 1:
        y = read_floats(columns[0], options.missing_values)
        return {
            "curve": Spectrum(
                source, np.linspace(0, 1, len(y)), y, Quantity(axis=f"{len(y)} bare points")
            )
        }
    x = read_floats(columns[0], ())
    steps = np.diff(x) if np.isfinite(x).all() else np.array([np.nan])
    if not ((steps > 0).all() or (steps < 0).all() or Run("", "", [], np.nan_to_num(x)).overlaps):
        raise DataError(
            f"{source}: the first column does not run as an axis does, so the file is not one "
            "sample's curve. Correct it, or take it out. If it is the responses, pass it as join=."
        )
    values = [c for c in columns[1:] if not names_an_axis(c.label) or len(columns) == 2]
    names = [column.label for column in values] if len(values) > 1 else ["curve"]
    if len(set(names)) != len(values):
        raise DataError(f"{source} has no columns of values with labels of their own. Rename them.")
    return {
        name: Spectrum(source, x, read_floats(column, options.missing_values))
        for name, column in zip(names, values, strict=True)
    }


def _from_row(cells: Cells, options: Options, notes: list[str]) -> dict[str, Spectrum]:
    if len(cells.rows) > 1 and any(find_curves(row) for row in cells.text[:-1].tolist()[-3:]):
        plain = Options(missing_values=options.missing_values, decimal=options.decimal)
        data = read_wide(lay_out(cells, plain, []), plain, [])
        curves = [name for name, variable in data.data_vars.items() if variable.ndim == 2]
        if curves and data.sizes["obs"] == 1:
            if len(curves) < len(data.data_vars):
                notes.append("only the curves of each file are read; give its scalars in join=")
            return {
                name: Spectrum(cells.source, data[f"{name}_grid"].values, data[name].values[0])
                for name in curves
            }
    raise DataError(
        f"{cells.source} is not one sample's curve, with an axis and a column of values. Correct "
        "it, or take it out. If it is the responses, pass it as join=."
    )

"""One sample's text file or sheet: an axis down the first column, and its values beside it."""

import numpy as np

from pymc_fnw.data.labels import LabelRun, find_curves
from pymc_fnw.data.reading.cells.columns import Column
from pymc_fnw.data.reading.cells.grid import Cells
from pymc_fnw.data.reading.cells.numerals import settle_decimal
from pymc_fnw.data.reading.cells.values import read_floats
from pymc_fnw.data.reading.curves.channels import column_quantity, find_result
from pymc_fnw.data.reading.curves.quantities import Quantity
from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.curves.wide import read_wide
from pymc_fnw.data.reading.layout.axes import is_counter, names_an_axis, numbers_in, runs_one_way
from pymc_fnw.data.reading.layout.exports import Export, find_export
from pymc_fnw.data.reading.layout.labelled import lay_out
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError


def runs_as_an_axis(x: np.ndarray) -> bool:
    """Tell whether numbers run one way, but for a step back where a new detector starts."""
    if not np.isfinite(x).all():
        return False
    return bool(
        (np.diff(x) > 0).all() or (np.diff(x) < 0).all() or LabelRun("", "", [], x).overlaps
    )


def read_single(cells: Cells, options: Options, notes: list[str]) -> dict[str, Spectrum]:
    """Read the result, or else each column of values, as a curve. One in a row will do too."""
    export = find_export(cells)
    if export is None:
        return _from_row(cells, options, notes)
    source, columns = cells.source, _columns(export, options)
    notes += [export.shortfall] if export.shortfall else []
    if len(columns) == 1:
        y = read_floats(columns[0], options.missing_values)
        bare = Quantity(axis=f"{len(y)} bare points")
        return {"curve": Spectrum(source, np.linspace(0, 1, len(y)), y, bare)}
    axis = int(_has_index(columns))
    x = read_floats(columns[axis], ())
    if not runs_as_an_axis(x):
        raise DataError(
            f"{source}: the first column does not run as an axis does, so the file is not one "
            "sample's curve. Correct it, or take it out. If it is the responses, pass it as join=."
        )
    places = range(axis + 1, len(columns))
    chosen = {
        k: column_quantity(export, k, axis)
        for k in places
        if len(places) == 1 or not names_an_axis(columns[k].label)
    }
    if not axis and (result := find_result(export)):
        chosen = {result[0]: result[1]}
        notes.append(result[2])
    names = [columns[k].label for k in chosen] if len(chosen) > 1 else ["curve"]
    if len(set(names)) != len(chosen):
        raise DataError(f"{source} has no columns of values with labels of their own. Rename them.")
    return {
        name: Spectrum(source, x, read_floats(columns[k], options.missing_values), quantity)
        for name, (k, quantity) in zip(names, chosen.items(), strict=True)
    }


def _columns(export: Export, options: Options) -> list[Column]:
    points = export.points
    labels = export.labels or [f"column {k + 1}" for k in range(export.width)]
    columns = [
        Column(label, points.text[:, k], points.source, points.rows)
        for k, label in enumerate(labels)
    ]
    settle_decimal(columns, columns, points.delimiter, options.decimal, [])
    return columns


def _has_index(columns: list[Column]) -> bool:
    """Whether the first column only counts the points, and the axis is in the second."""
    if len(columns) < 3 or names_an_axis(columns[0].label):
        return False
    first, second = (numbers_in(column.text.tolist()) for column in columns[:2])
    return is_counter(first) and runs_one_way(second)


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

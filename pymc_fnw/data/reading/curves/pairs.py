"""Tables in which each sample has two columns, its own axis and its values."""

import numpy as np

from pymc_fnw.data.reading.cells.columns import Column, FileTable
from pymc_fnw.data.reading.cells.grid import Cells
from pymc_fnw.data.reading.cells.numerals import is_number, settle_decimal
from pymc_fnw.data.reading.cells.values import read_floats
from pymc_fnw.data.reading.curves.quantities import Quantity, quantity_in
from pymc_fnw.data.reading.curves.stacking import Spectrum, stack
from pymc_fnw.data.reading.layout.axes import names_an_axis, numbers_in, runs_one_way
from pymc_fnw.data.reading.layout.labelled import lay_out
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError

_LOOKED_AT = 200


def tabulate(cells: Cells, options: Options, notes: list[str]) -> FileTable:
    """Make a table of cells, whether they are pairs of columns or any other layout."""
    paired = _read_pairs(cells, options, notes)
    return lay_out(cells, options, notes) if paired is None else paired


def _read_pairs(cells: Cells, options: Options, notes: list[str]) -> FileTable | None:
    """Read a file whose every other column is an axis, or give None if it is not one."""
    if options.samples_in == "rows" or options.grid is not None or cells.text.shape[1] < 4:
        return None
    head = cells.text[:_LOOKED_AT, :3].tolist()
    start = next((k for k, row in enumerate(head) if is_number(row[0]) and is_number(row[2])), None)
    if start is None:
        return None
    filled = np.flatnonzero((cells.text[start : start + _LOOKED_AT] != "").any(axis=0))
    if len(filled) % 2 or len(filled) < 4 or not _has_axes(cells, start, filled[::2]):
        return None
    # Instruments list their settings under the numbers.
    stop = next(
        k + 1
        for k in range(len(cells.rows) - 1, -1, -1)
        if any(map(is_number, cells.text[k, filled[::2]].tolist()))
        and any(map(is_number, cells.text[k, filled[1::2]].tolist()))
    )
    if stop < len(cells.rows):
        notes.append(f"{cells.source}: what is under row {cells.rows[stop - 1]} is skipped")
    body = cells.take(slice(start, stop))
    columns = [Column(f"column {k + 1}", body.text[:, k], cells.source, body.rows) for k in filled]
    settle_decimal(columns, columns, cells.delimiter, options.decimal, [])
    labels = cells.text[max(start - 1, 0), filled[1::2]].tolist()
    pairs = zip(columns[::2], columns[1::2], map(quantity_in, labels), strict=True)
    curve = stack([_spectrum(*pair, options) for pair in pairs], cells.source, notes)
    notes.append(f"{cells.source} has a pair of columns, an axis and values, for each sample")
    return FileTable(cells.source, {}, _names(cells, start, filled), {"curve": curve})


def _has_axes(cells: Cells, start: int, places: np.ndarray) -> bool:
    axes = []
    for place in places:
        column = cells.text[start : start + _LOOKED_AT, place].tolist()
        end = next((k for k, cell in enumerate(column) if not is_number(cell)), len(column))
        axes.append(numbers_in(column[:end]))
        if not runs_one_way(axes[-1]):
            return False
    labels = cells.text[start - 1, places].tolist() if start else [""]
    if all(map(names_an_axis, labels)) or (labels[0] and len(set(labels)) == 1):
        return True
    shortest = min(map(len, axes))
    same = all(np.allclose(x[:shortest], axes[0][:shortest], rtol=1e-3) for x in axes)
    values = [numbers_in(cells.text[start : start + shortest, k + 1].tolist()) for k in places]
    # Where all columns run alike, they are a curve's points in rows that were sorted.
    alike = len(values[0]) == shortest and np.allclose(values[0], axes[0][:shortest], rtol=0.2)
    return same and not alike


def _spectrum(axis: Column, column: Column, stated: Quantity, options: Options) -> Spectrum:
    x, y = read_floats(axis, ()), read_floats(column, options.missing_values)
    if (lost := np.isnan(x) & ~np.isnan(y)).any():
        raise DataError(f"{axis.place(int(lost.argmax()))}: the grid value is missing. Fill it in.")
    stated = stated if stated.is_result else Quantity()  # other words may be a sample's name
    return Spectrum(f"{axis.label} of {axis.source}", x[~np.isnan(x)], y[~np.isnan(x)], stated)


def _names(cells: Cells, start: int, filled: np.ndarray) -> Column | None:
    """Find the row of labels that tells the most pairs apart, over either of their columns."""
    rows = [row[k::2] for row in cells.text[:start, filled] for k in (1, 0)]
    rows = [row for row in rows if (row != "").all() and len(set(row.tolist())) > 1]
    if not rows:
        return None
    names = max(rows, key=lambda row: len(set(row.tolist())))
    return Column("", names, cells.source, filled[::2] + 1, "column")

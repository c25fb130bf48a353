"""Tables with a column for each sample, and the axis down the side."""

import numpy as np

from pymc_fnw.data.labels import find_curves
from pymc_fnw.data.reading.cells.columns import Column
from pymc_fnw.data.reading.cells.grid import Cells
from pymc_fnw.data.reading.layout.axes import (
    is_converted,
    is_counter,
    is_evenly_spaced,
    lies_apart,
    names_an_axis,
    numbers_in,
    runs_one_way,
)
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError

_LOOKED_AT = 200


def lies_sideways(cells: Cells, top: list[str], options: Options, notes: list[str]) -> bool:
    """A first column that is called a wavelength and runs like one is a grid, not a scalar."""
    if options.samples_in is not None or options.grid is not None:
        return options.samples_in == "columns"
    place = int(_has_index(cells, top))
    first = [top[place], *cells.text[1:_LOOKED_AT, place].tolist()]
    axis = next((cell for cell in first[:10] if names_an_axis(cell)), None)
    numbers = numbers_in(first)
    steps = np.sign(np.diff(numbers)) if np.isfinite(numbers).all() else np.zeros(1)
    runs = is_evenly_spaced(numbers) or (len(steps) > 20 and abs(steps.mean()) > 0.95)
    is_plain = names_an_axis(first[0], in_full=True) and runs_one_way(numbers)
    if not axis or not (runs or is_plain):
        return False
    # Labels that are a grid themselves leave it open which way the samples lie.
    curves = [curve for curve in find_curves(top).values() if not is_counter(curve.grid)]
    if place and curves and not is_plain:  # such as standards of rising ppm, beside their spectra
        return False
    is_open = any(not curve.prefix or top[place] in curve.columns for curve in curves)
    if is_plain and runs and len(numbers) == len(first) - 1 and not is_open:
        notes.append(f"{cells.source} has {axis!r} down the side, so each column is a sample")
        return True
    raise DataError(
        f"{cells.source} seems to have a sample in each column, with {axis!r} down the "
        "side. Set samples_in='columns', or samples_in='rows' if each row is a sample."
    )


def from_rows(cells: Cells, top: list[str], notes: list[str]) -> list[Column]:
    """Make a column of each row, labelled by its first cell that is not a row number."""
    check_size(cells.source, columns=len(cells.rows))
    cells.text[0] = top
    used = np.flatnonzero((cells.text != "").any(axis=0))
    if len(used) > 2 and used[0] == 0 and _has_index(cells, top):
        notes.append(f"{cells.source}: column 1 is skipped, since it only counts the rows")
        used = used[1:]
    while len(used) > 2 and _is_second_axis(cells.text[:_LOOKED_AT, used[:10]].T.tolist()):
        notes.append(f"{cells.source}: column {used[1] + 1} is skipped as a second axis")
        used = np.delete(used, 1)
    if len(used) < 2:
        raise DataError(f"{cells.source} has labels but no samples beside them. Check delimiter=.")
    text = cells.text if len(used) == len(top) else cells.text[:, used]
    return [Column(row[0], row[1:], cells.source, used[1:] + 1, "column") for row in text]


def _has_index(cells: Cells, top: list[str]) -> bool:
    """Whether the first column counts the rows, and the axis is in the second."""
    if len(top) < 3:
        return False
    first, second, *others = map(numbers_in, cells.text[1:_LOOKED_AT, :10].T.tolist())
    if not is_counter(first) or names_an_axis(top[0]):
        return False
    return names_an_axis(top[1]) or _stands_out(second, others)


def _is_second_axis(columns: list[list[str]]) -> bool:
    first, second, *others = (numbers_in(column[1:]) for column in columns)
    if not runs_one_way(second):
        return False
    is_unlike = not any(map(runs_one_way, others)) or lies_apart(second, np.concatenate(others))
    named = names_an_axis(columns[1][0]) and is_unlike
    return named or is_converted(first, second) or _stands_out(second, others)


def _stands_out(numbers: np.ndarray, others: list[np.ndarray]) -> bool:
    """Whether a column runs in even steps, unlike the others and far from them."""
    if not is_evenly_spaced(numbers) or any(map(is_evenly_spaced, others)):
        return False
    return lies_apart(numbers, np.concatenate(others))

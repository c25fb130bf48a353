"""Tell titles, labels and units from the data under them."""

import re
from collections import Counter

import numpy as np

from pymc_fnw.data.labels import grid_from_labels
from pymc_fnw.data.reading.cells.grid import Cells
from pymc_fnw.data.reading.cells.numerals import is_error, is_measured, is_number, rough_value
from pymc_fnw.data.reading.cells.values import is_gap
from pymc_fnw.data.reading.layout.axes import (
    is_counter,
    is_evenly_spaced,
    is_second_axis,
    numbers_in,
    runs_one_way,
)
from pymc_fnw.exceptions import DataError

Row = list[str]
_LOOK_AHEAD = 30
_UNIT = re.compile(r"^%|°|^[(\[]|^[^#]+/[a-zA-Z0-9]")


def find_header(cells: Cells) -> int:
    """Find the first row that is about as full as the table: those above it are titles."""
    head = cells.text[:200].tolist()
    counts = [sum(map(bool, row)) for row in head]
    fields = cells.fields[:200].tolist()
    # The width that holds the most cells, so that a long preamble does not outvote a short table.
    usual = max(Counter(fields).items(), key=lambda item: item[0] * item[1])[0]
    full = max(count for count, n in zip(counts, fields, strict=True) if n == usual)
    for index, row in enumerate(head[:-1]):
        comment = row[0].startswith("#") and fields[index] < usual
        # A title with a delimiter in it can pass for R's short header, but labels follow it.
        short = cells.delimiter is not None and fields[index] < usual
        if comment or (short and _is_words_over_numbers(head[index + 1], head[index + 2 :])):
            continue
        if 2 * counts[index] > full or (not row[0] and counts[index] == full - 1):
            return index
    return len(head) - 1


def read_labels(cells: Cells, first: Row, stated: bool, notes: list[str]) -> tuple[Row, int]:
    """Give the labels and the number of rows they take, `first` being the top one."""
    below = cells.text[1 : _LOOK_AHEAD + 1].tolist()
    # An axis in uneven steps looks like data beside a second axis of about its size.
    is_axis = len(below) > 1 and runs_one_way(numbers_in(first))
    is_axis = is_axis and is_second_axis(first, below[0], below[1:])
    if not stated and not is_axis and _is_data(first, below):
        above = " A header above it must have as many cells as this row."
        raise DataError(
            f"{cells.source}, row {cells.rows[0]} looks like data, not labels. Set header_row=0 "
            f"if the file has no header, or header_row={cells.rows[0]} if these are the labels."
            + (above if cells.rows[0] > 1 else "")
        )
    labels, used = first, 1
    while used < min(len(below), 4):
        row, rest, place = below[used - 1], below[used:], f"{cells.source}, row {cells.rows[used]}"
        if is_second_axis(labels, row, rest):
            if _counts(labels, row) and not stated:
                labels = _merge(labels, row)
                notes.append(f"{place} is taken as the grid of the labels above it")
            else:
                notes.append(f"{place} is skipped as a second axis")
        elif not stated and _is_grid_row(labels, row, rest):
            labels = _merge(labels, row)
            notes.append(f"{place} is taken as the grid of the labels above it")
        elif set(row) - {""} == {"-"} or _is_words_over_numbers(row, rest):
            if not stated and _distinct(row) > _distinct(labels):
                labels = _merge(labels, row)
                notes.append(f"{place} is taken as the labels, under a row of headings")
            else:
                notes.append(f"{place} is skipped as a second header row")
        elif not stated and _names_scalars_beside_grid(labels, row, rest):
            labels = _merge(labels, row)
            notes.append(f"{place} is taken as the labels, under a row of headings")
        else:
            break
        used += 1
    return labels, used


def under_headings(headings: Row, labels: Row) -> Row:
    """Tell repeated labels apart by headings, each standing over the first of its columns."""
    spread = headings[:1]
    for heading in headings[1:]:
        spread.append(heading or spread[-1])
    merged = _merge(spread, labels)
    filled = sum(map(bool, labels))
    helps = 3 * _distinct(labels) <= 2 * filled and len(set(filter(None, merged))) >= filled
    return (
        [new if old else "" for old, new in zip(labels, merged, strict=True)] if helps else labels
    )


def _counts(labels: Row, row: Row) -> bool:
    """Whether the labels over a row's numbers are only placeholders, such as V1, V2, ..."""
    above = [label for label, cell in zip(labels, row, strict=True) if is_number(cell)]
    grid = grid_from_labels(above)
    return grid is None or (is_counter(grid - grid[0]) and grid[0] < 10)


def _numbers(row: Row) -> list[float]:
    return [rough_value(cell) for cell in row if is_number(cell)]


def _distinct(row: Row) -> int:
    return len(set(row) - {""})


def _over_numbers(row: Row, below: list[Row]) -> Row:
    """The cells of a row that have mostly numbers under them."""
    under = [
        [cell for cell in column if not is_gap(cell)] for column in zip(*below[:8], strict=True)
    ]
    return [
        cell
        for cell, column in zip(row, under, strict=False)
        if 2 * sum(map(is_measured, column)) > len(column)
    ]


def _is_word(cell: str) -> bool:
    return not (is_gap(cell) or is_number(cell) or is_error(cell))


def _is_words_over_numbers(row: Row, below: list[Row]) -> bool:
    """One word that is no unit is left to be refused, as a stray in the first row of data."""
    cells = _over_numbers(row, below)
    words = sum(map(_is_word, cells))
    alone = words == 1 and _distinct(row) == 1 and bool(_UNIT.search("".join(cells)))
    return not any(map(is_measured, cells)) and (words >= 2 or alone)


def _is_data(row: Row, below: list[Row]) -> bool:
    """Numbers that are no even grid, in the range of those under them, with no word among them."""
    cells, numbers = _over_numbers(row, below), _numbers(row)
    if not numbers or any(map(_is_word, cells)) or is_evenly_spaced(sorted(numbers)):
        return False
    under = [x for other in below for x in _numbers(other) if np.isfinite(x)]
    if not under:
        return False
    margin = max(under) - min(under)
    inside = [min(under) - margin <= x <= max(under) + margin for x in numbers]
    return 2 * sum(inside) > len(inside)


def _is_grid_row(labels: Row, row: Row, below: list[Row]) -> bool:
    """An even grid under labels such as V1, V2, ..., which no row of data resembles."""
    above = [label for label, cell in zip(labels, row, strict=True) if is_number(cell)]
    if not is_evenly_spaced(_numbers(row)) or all(map(is_number, above)):
        return False
    if any(np.all(np.diff(_numbers(other), 2) == 0) for other in below[:3]):
        return False
    # A first sample that happens to be a straight line would be of the others' size.
    under = [x for other in below for x in _numbers(other)]
    numbers = _numbers(row)
    apart = min(numbers) > max(under) or max(numbers) > 5 * max(map(abs, under))
    return apart or grid_from_labels(above) is None or len(_over_numbers(row, below)) > len(above)


def _names_scalars_beside_grid(labels: Row, row: Row, below: list[Row]) -> bool:
    """Headings that repeat (NIR, NIR, ...) over a row that names the scalars and the points."""
    repeats = 2 * _distinct(labels) <= sum(map(bool, labels))
    return repeats and any(map(_is_word, _over_numbers(row, below)))


def _merge(upper: Row, lower: Row) -> Row:
    """Take the lower labels, with the upper as prefixes where they would repeat."""
    counts = Counter(lower)
    return [
        f"{top}_{label}" if top and label and counts[label] > 1 else label or top
        for top, label in zip(upper, lower, strict=True)
    ]

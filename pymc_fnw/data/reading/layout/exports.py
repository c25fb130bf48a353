"""An instrument's export of one sample: remarks, perhaps labels, an axis with values, remarks.

No maker is known here. The table is the run of rows that start with a number.
"""

import re
from typing import NamedTuple

import numpy as np

from pymc_fnw.data.reading.cells.grid import Cells
from pymc_fnw.data.reading.cells.numerals import is_error, is_number
from pymc_fnw.data.reading.cells.values import is_gap
from pymc_fnw.data.reading.layout.axes import names_an_axis

_FEWEST_POINTS = 3
_MOST_REMARKS = 500  # lines that are searched for the units
_UNIT = re.compile(r"[(\[].*[)\]]|[-%]")
_COUNT = re.compile(
    r"\W*(?:channels|n?points|number of (?:x values|(?:data )?points|pixels)[a-z ]*)"
    r"\W+(\d{1,9})\W*",
    re.I,
)


class Export(NamedTuple):
    """The rows of points, and what stands above them."""

    points: Cells
    labels: list[str]  # one for each column, or none
    titles: list[str]  # the labels with their units
    remarks: list[str]
    shortfall: str = ""  # a note, if the remarks promise more points

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.points.filled.max())


def find_export(cells: Cells) -> Export | None:
    """Cut out the rows between the instrument's remarks, if they start with numbers."""
    cells = _unindented(cells)
    numeric = np.flatnonzero([_starts_a_point(*row) for row in cells.text[:, :2].tolist()])
    if len(numeric) < _FEWEST_POINTS:
        return None
    runs = np.split(numeric, np.flatnonzero(np.diff(numeric) > 1) + 1)
    main = max(runs, key=lambda run: (_count_pairs(cells, run), len(run)))
    width = int(np.bincount(cells.filled[main]).argmax())
    # A remark that starts with a number stands apart, and is not all numbers like a point.
    runs = [run for run in runs if run is main or any(_is_point(cells, k, width) for k in run)]
    # Nor is a count of the points, just above them, one of them.
    rows = [k for k in runs[0] if cells.fields[k] >= width and (k or _is_point(cells, k, 2))]
    if not rows:
        return None
    points = cells.take(slice(rows[0], runs[-1][-1] + 1))
    above = cells.take(slice(max(rows[0] - _MOST_REMARKS, 0), rows[0]))
    return _counted(Export(points, *_read_above(above, int(points.filled.max()))))


def _counted(export: Export) -> Export:
    """Hold the points against the count that a remark states, such as ``Channels: 2151``."""
    # In a table of two columns, the last remark looks like labels.
    counts = map(_COUNT.fullmatch, [*export.remarks, " ".join(export.labels)])
    stated, points = next((int(found[1]) for found in counts if found), 0), export.points
    if not 1 < len(points.rows) < stated:
        return export
    before, last = points.text[-2:, export.width - 1].tolist()
    if len(last) < len(before):  # the cut fell within this line
        points = points.take(slice(-1))
    note = f"{points.source} is cut short: it has {len(points.rows):,} of its {stated:,} points"
    return export._replace(points=points, shortfall=note)


def _unindented(cells: Cells) -> Cells:
    """Drop a first column that is empty wherever the second has a number."""
    if cells.text.shape[1] < 3:
        return cells
    bare = cells.text[:, 0] == ""
    if 2 * bare.sum() <= len(bare):
        return cells
    text = np.where(bare[:, None], np.roll(cells.text, -1, axis=1), cells.text)
    return Cells(
        cells.source, text, cells.rows, cells.fields - bare, cells.filled - bare, cells.delimiter
    )


def _starts_a_point(first: str, second: str = "") -> bool:
    """A value whose place on the axis is missing is no remark, and must not be passed over."""
    is_lost = bool(first) and (is_gap(first) or is_error(first)) and is_number(second)
    return is_lost or is_number(first)


def _count_pairs(cells: Cells, run: np.ndarray) -> int:
    count = sum(map(is_number, cells.text[run[0] : run[-1] + 1, 1:2].ravel().tolist()))
    return count if count >= _FEWEST_POINTS else 0


def _is_point(cells: Cells, row: int, width: int) -> bool:
    values = cells.text[row, 1:width].tolist()
    is_full = cells.fields[row] >= min(width, cells.text.shape[1])
    return is_full and all(is_number(cell) or is_gap(cell) for cell in values)


def _is_unit(cell: str, label: str) -> bool:
    """A bare nm is a unit only under another name of the axis."""
    return bool(_UNIT.fullmatch(cell)) or (names_an_axis(cell) and names_an_axis(label))


def _read_above(above: Cells, width: int) -> tuple[list[str], list[str], list[str]]:
    """Tell the labels, and a row of their units, from the remarks."""
    rows = [row[:count] for row, count in zip(above.text.tolist(), above.filled, strict=True)]
    rows = [row[1:] if row[0] in ("#", ";") else row for row in rows]

    def fits(row: list[str]) -> bool:
        # Split at spaces, a sentence has more cells than the table.
        is_wide = len(row) == width or (len(row) > width and above.delimiter != " ")
        return is_wide and all(row[1:width])

    units = [""] * width
    if len(rows) > 1 and fits(rows[-2]) and rows[-1] and _is_unit(rows[-1][0], rows[-2][0]):
        units = rows.pop() + units
    labels = rows.pop()[:width] if rows and fits(rows[-1]) else []
    titles = [f"{label} {unit}".strip() for label, unit in zip(labels, units, strict=False)]
    return labels, titles, [" ".join(row) for row in rows]

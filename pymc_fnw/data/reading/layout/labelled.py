"""Cut a grid of cells into labelled columns."""

import re
from collections import Counter

import numpy as np

from pymc_fnw.data.labels import told_apart
from pymc_fnw.data.reading.cells.columns import Column, FileTable
from pymc_fnw.data.reading.cells.grid import Cells
from pymc_fnw.data.reading.cells.numerals import UNCOMPUTED, is_number, settle_decimal
from pymc_fnw.data.reading.layout.axes import names_an_axis
from pymc_fnw.data.reading.layout.header import find_header, read_labels, under_headings
from pymc_fnw.data.reading.layout.sideways import from_rows, lies_sideways
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, listing

_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.I)
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．", "0123456789.")
_INDEX_LABELS = ("", "Unnamed: 0", "rownames", "row.names")


def lay_out(cells: Cells, options: Options, notes: list[str]) -> FileTable:
    """Find the labels, the data and the row names, and settle the decimal mark."""
    start = _find_start(cells, options.header_row, notes)
    headings = cells.text[start - 1].tolist() if start else None
    cells = _drop_remarks(cells.take(slice(start, None)), notes)
    top = _top_row(cells, labelled=options.header_row != 0)
    if lies_sideways(cells, top, options, notes):
        columns = from_rows(cells, top, notes)
    else:
        top = under_headings(headings, top) if headings and options.header_row != 0 else top
        columns = _from_columns(cells, top, options, notes)
    table = name_columns(columns, cells.source, notes)
    numeric = [c for c in table.columns.values() if c.label not in (*options.text, *options.id)]
    settle_decimal(columns, numeric, cells.delimiter, options.decimal, notes)
    return table


def _find_start(cells: Cells, header_row: int | None, notes: list[str]) -> int:
    if header_row is None:
        start = find_header(cells)
        if start:
            notes.append(f"{cells.source}: what is above row {cells.rows[start]} is skipped")
    else:
        start = int(np.searchsorted(cells.rows, header_row))
        if header_row and header_row not in cells.rows[start : start + 1]:
            raise DataError(f"header_row={header_row} is blank or absent in {cells.source}.")
    return start


def _drop_remarks(cells: Cells, notes: list[str]) -> Cells:
    """Drop comments, footnotes, and the header where concatenated files repeat it."""
    first = cells.text[:, 0].tolist()
    width = cells.filled[0]
    keep = np.ones(len(first), dtype=bool)
    for index, cell in enumerate(first[1:], 1):
        if cell.startswith("# ") and cells.filled[index] < width:
            keep[index] = False
        elif cell == first[0] and not is_number(cell):
            keep[index] = cells.text[index].tolist() != cells.text[0].tolist()
    for index in range(len(first) - 1, 1, -1):
        if width < 2 or cells.filled[index] > 1 or not re.search(r"\D\s\S+\s|:|^#", first[index]):
            break
        keep[index] = False
    if keep.all():
        return cells
    notes.append(f"{cells.source}: remarks or labels skipped in rows {listing(cells.rows[~keep])}")
    return cells.take(keep)


def _top_row(cells: Cells, labelled: bool) -> list[str]:
    """Give the first row, lined up with the others, all of which must be as wide as it is."""
    top = cells.text[0].tolist()
    if cells.delimiter is None or len(cells.rows) == 1:
        return top
    fields, filled = cells.fields[1:], cells.filled[1:]
    width, needed = cells.fields[0], cells.filled[0]
    # R writes no label over its row names. A delimiter at the end of each row is not that.
    if labelled and (fields == width + 1).all() and (filled > width).any():
        if len(set(cells.text[1:, 0].tolist())) == len(fields):
            return ["", *top[:-1]]
    elif labelled and 2 * (filled == width + 1).sum() > len(fields) > 2:
        width, needed = width + 1, width + 1  # so that the odd row is blamed, not the others
    wrong = np.flatnonzero((filled > width) | (fields < needed))
    if len(wrong):
        raise DataError(
            f"{cells.source}, row {cells.rows[wrong[0] + 1]} has {fields[wrong[0]]} cells where "
            f"{width} are expected from row {cells.rows[0]}, split at {cells.delimiter!r}. "
            f"Correct it, leave it out with skip_rows=[{cells.rows[wrong[0] + 1]}], or set "
            "delimiter= or header_row=."
        )
    return ["", *top[:-1]] if width > cells.fields[0] else top


def _from_columns(cells: Cells, top: list[str], options: Options, notes: list[str]) -> list[Column]:
    if options.header_row == 0:
        labels, used = [f"V{i + 1}" for i in range(len(top))], 0
    else:
        labels, used = read_labels(cells, top, options.header_row is not None, notes)
        labels[0] = labels[0].removeprefix("# ")  # as numpy.savetxt writes a header
    body = cells.take(slice(used, None))
    if not len(body.rows):
        raise DataError(
            f"{cells.source} has no rows under its header, row {cells.rows[0]}. Set header_row= "
            "if that is not the header."
        )
    last = body.text[:, 0].tolist()
    if _TOTAL.fullmatch(last[-1]) and last.count(last[-1]) == 1 and options.samples_in is None:
        raise DataError(
            f"{cells.source}, row {body.rows[-1]}: {last[-1]!r} looks like a summary. Leave it "
            f"out with skip_rows=[{body.rows[-1]}], or keep it with samples_in='rows'."
        )
    return [
        Column(label, body.text[:, i], cells.source, body.rows) for i, label in enumerate(labels)
    ]


def _letters(position: int) -> str:
    """Name a column as a spreadsheet does."""
    rest, last = divmod(position - 1, 26)
    return (_letters(rest) if rest else "") + chr(ord("A") + last)


def name_columns(columns: list[Column], source: str, notes: list[str]) -> FileTable:
    """Set the row names apart, and mark the columns that have no label of their own."""
    names = None
    kept: list[Column] = []
    for position, column in enumerate(columns, 1):
        if column.label == UNCOMPUTED:
            raise DataError(
                f"{source}: label {position} is a formula without a stored result. Open the "
                "workbook in a spreadsheet and save it."
            )
        column.label = " ".join(column.label.translate(_FULL_WIDTH).split())
        # Beside the axis's own name are the names of the samples.
        heads_axis = column.along == "column" and position == 1 and names_an_axis(column.label)
        if column.label in _INDEX_LABELS or heads_axis:
            distinct = set(column.text.tolist())
            if distinct == {""}:
                continue
            if names is None and not kept and len(distinct - {""}) == len(column.text):
                names = column
                names.label = column.label if heads_axis else ""
                continue
        if not column.label:
            # In letters, since numbered names would be taken for a curve.
            column.label = f"column_{_letters(position)}"
            notes.append(f"{source}: column {position} has no label; it is {column.label!r}")
        kept.append(column)
    counts = Counter(column.label for column in kept)
    for column in kept:
        if counts[column.label] > 1:
            column.fault = (
                f"{source} has more than one column labelled {column.label!r}. Rename them, or "
                "set header_row= if these are not the labels."
            )
    if not kept:
        raise DataError(f"{source} has row names only. Check delimiter= and header_row=.")
    keys = map(str, told_apart([column.label for column in kept]))
    return FileTable(source, dict(zip(keys, kept, strict=True)), names)

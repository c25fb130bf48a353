"""Cut a grid of cells into labelled columns."""

import re
from collections import Counter

import numpy as np

from pymc_fnw.data.reading.cells import Cells, Column, Table
from pymc_fnw.data.reading.header import find_header, is_evenly_spaced, read_labels
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.data.reading.numerals import find_decimal, is_number, rough_value
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, listing

_AXIS = re.compile(r"wave ?(length|number)|wl\b|lambda|raman.?shift|nm\b|cm-1|m/z|ppm\b", re.I)
_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.I)
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．", "0123456789.")
_INDEX_LABELS = ("", "Unnamed: 0", "rownames", "row.names")


def lay_out(cells: Cells, options: Options, notes: list[str]) -> Table:
    """Find the labels, the data and the row names, and settle the decimal mark."""
    cells = _drop_remarks(_drop_titles(cells, options.header_row, notes), notes)
    top = _top_row(cells, labelled=options.header_row != 0)
    if options.samples_in == "columns":
        columns = _from_rows(cells, top)
    else:
        if options.samples_in is None and options.grid is None:
            _refuse_sideways(cells)
        columns = _from_columns(cells, top, options, notes)
    table = _name(columns, cells.source, notes)
    numeric = [c for c in table.columns.values() if c.label not in (*options.text, options.id)]
    decimal = options.decimal or find_decimal(numeric, cells.delimiter)
    if decimal == ",":
        notes.append(f"{cells.source} has decimal commas")
    for column in columns:
        column.decimal = decimal
    return table


def _drop_titles(cells: Cells, header_row: int | None, notes: list[str]) -> Cells:
    if header_row is None:
        start = find_header(cells)
        if start:
            notes.append(f"{cells.source}: what is above row {cells.rows[start]} is skipped")
    else:
        start = int(np.searchsorted(cells.rows, header_row))
        if header_row and header_row not in cells.rows[start : start + 1]:
            raise DataError(f"header_row={header_row} is blank or absent in {cells.source}.")
    return cells.take(slice(start, None))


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


def _refuse_sideways(cells: Cells) -> None:
    """A first column that is called a wavelength and runs like one is a grid, not a scalar."""
    first = cells.text[:200, 0].tolist()
    axis = next((cell for cell in first[:10] if _AXIS.match(cell)), None)
    numbers = [rough_value(cell) for cell in first if is_number(cell)]
    steps = np.sign(np.diff(numbers)) if np.isfinite(numbers).all() else np.zeros(1)
    if axis and (is_evenly_spaced(numbers) or (len(steps) > 20 and abs(steps.mean()) == 1)):
        raise DataError(
            f"{cells.source} seems to have a sample in each column, with {axis!r} down the "
            "first. Set samples_in='columns', or samples_in='rows' if each row is a sample."
        )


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


def _from_rows(cells: Cells, top: list[str]) -> list[Column]:
    check_size(cells.source, columns=len(cells.rows))
    cells.text[0] = top
    used = np.flatnonzero((cells.text != "").any(axis=0))
    if len(used) < 2:
        raise DataError(f"{cells.source} has labels but no samples beside them. Check delimiter=.")
    text = cells.text if len(used) == len(top) else cells.text[:, used]
    return [Column(row[0], row[1:], cells.source, used[1:] + 1, "column") for row in text]


def _letters(position: int) -> str:
    """Name a column as a spreadsheet does."""
    rest, last = divmod(position - 1, 26)
    return (_letters(rest) if rest else "") + chr(ord("A") + last)


def _name(columns: list[Column], source: str, notes: list[str]) -> Table:
    """Set the row names apart, and see that each other column has a label of its own."""
    names = None
    kept: list[Column] = []
    for position, column in enumerate(columns, 1):
        column.label = " ".join(column.label.translate(_FULL_WIDTH).split())
        if column.label in _INDEX_LABELS:
            distinct = set(column.text.tolist())
            if distinct == {""}:
                continue
            if names is None and not kept and len(distinct - {""}) == len(column.text):
                names = column
                continue
        if not column.label:
            # In letters, since numbered names would be taken for a curve.
            column.label = f"column_{_letters(position)}"
            notes.append(f"{source}: column {position} has no label; it is {column.label!r}")
        kept.append(column)
    repeated = [label for label, n in Counter(c.label for c in kept).items() if n > 1]
    if repeated:
        raise DataError(
            f"{source} has more than one column labelled {listing(repeated)}. Rename them, or "
            "set header_row= if these are not the labels."
        )
    if not kept:
        raise DataError(f"{source} has row names only. Check delimiter= and header_row=.")
    return Table(source, {column.label: column for column in kept}, names)

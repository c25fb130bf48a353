"""Excel's old xls workbooks, by the library xlrd, which keeps errors apart from empty cells."""

import io
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from pymc_fnw.data.reading.cells.workbooks.sheet import Marks, Rows, Sheet
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import import_extra


@contextmanager
def sheets(path: Path) -> Iterator[list[Sheet]]:
    """Yield the sheets. The format holds each to 65,536 rows of 256 cells."""
    xlrd = import_extra("xlrd", "formats")
    with xlrd.open_workbook(
        file_contents=path.read_bytes(),
        logfile=io.StringIO(),  # or it remarks on standard output
        formatting_info=True,
        ragged_rows=True,
        on_demand=True,
    ) as book:
        found, cells = [], 0
        for sheet in book:
            cells += sheet.nrows * sheet.ncols
            check_size(path.name, cells=cells)
            rows, marks = partial(_rows, xlrd, sheet), partial(_marks, sheet)
            found.append(Sheet(sheet.name, not sheet.visibility, rows, marks))
        yield found


def _rows(xlrd: ModuleType, sheet: Any) -> Rows:
    for number, row in enumerate(sheet.get_rows(), 1):
        yield number, [_value(xlrd, cell, sheet.book.datemode) for cell in row]


def _value(xlrd: ModuleType, cell: Any, epoch: int) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, epoch)
        return moment.time() if 0 <= cell.value < 1 else moment
    return None if cell.value == "" else cell.value


def _marks(sheet: Any) -> Marks:
    merges = defaultdict(set)
    for top, below, left, _ in sheet.merged_cells:
        merges[top + 1].add((left, below))
    return Marks(merges, {k + 1 for k, row in sheet.rowinfo_map.items() if row.hidden})

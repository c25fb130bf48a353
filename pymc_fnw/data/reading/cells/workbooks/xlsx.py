"""Excel's xlsx workbooks, by the library openpyxl."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

from pymc_fnw.data.reading.cells.numerals import UNCOMPUTED
from pymc_fnw.data.reading.cells.workbooks.sheet import Marks, Rows, Sheet

_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")
_ROW = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_NUMBER, _HIDDEN = re.compile(rb"""\br=["'](\d+)"""), re.compile(rb"""\bhidden=["'](1|true)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_CHUNK = 1 << 20


@contextmanager
def sheets(path: Path) -> Iterator[list[Sheet]]:
    """Yield the sheets, which are streamed."""
    with warnings.catch_warnings(), _opened(path, results=True) as book:
        scan = cache(partial(_scan, path))

        def rows(name: str) -> Rows:
            return _rows(path, book[name], has_formulas=scan(name)[1])

        def marks(name: str) -> Marks:
            return scan(name)[0]

        yield [
            Sheet(
                s.title, s.sheet_state == "visible", partial(rows, s.title), partial(marks, s.title)
            )
            for s in book.worksheets
        ]


@contextmanager
def _opened(path: Path, results: bool) -> Iterator[Any]:
    from openpyxl import load_workbook  # slow to import, and most files do not need it

    warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it ignores
    # An open file, because openpyxl judges a path by its suffix.
    with (
        path.open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=results)) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
        yield book


def _rows(path: Path, sheet: Any, has_formulas: bool) -> Rows:
    """Read formulas beside their results: only so does an uncomputed one differ from a gap."""
    with ExitStack() as stack:
        written = None
        if has_formulas:
            written = stack.enter_context(_opened(path, results=False))[sheet.title].iter_rows()
        for number, row in enumerate(sheet.iter_rows(), 1):
            values = [cell.value for cell in row]
            for k, cell in enumerate(next(written) if written else ()):
                if cell.data_type == "f" and (values[k], row[k].data_type) == (None, "n"):
                    values[k] = UNCOMPUTED
            yield number, values


def _scan(path: Path, title: str) -> tuple[Marks, bool]:
    """Find what openpyxl tells only of a sheet held in memory, and whether there are formulas."""
    from openpyxl.utils import column_index_from_string

    marks, has_formulas, number = Marks(defaultdict(set), set()), False, 0
    for text in _source(path, title):
        has_formulas = has_formulas or bool(_FORMULA.search(text))
        for attributes in _ROW.findall(text):
            stated = _NUMBER.search(attributes)
            number = int(stated[1]) if stated else number + 1
            if _HIDDEN.search(attributes):
                marks.hidden.add(number)
        for column, first, last in _MERGE.findall(text):
            marks.merges[int(first)].add((column_index_from_string(column.decode()) - 1, int(last)))
    return marks, has_formulas


def _source(path: Path, title: str) -> Iterator[bytes]:
    """Yield a sheet's XML in pieces that cut no tag."""
    from openpyxl.reader.excel import ExcelReader

    with path.open("rb") as file:
        reader = ExcelReader(file, read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_workbook()
        target = next(to.target for sheet, to in reader.parser.find_sheets() if sheet.name == title)
        with reader.archive, reader.archive.open(target) as sheet:
            rest = b""
            while chunk := sheet.read(_CHUNK):
                text, end, rest = (rest + chunk).rpartition(b">")
                yield text + end

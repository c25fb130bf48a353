"""Find a sheet's merged cells, which openpyxl tells only if it holds the whole sheet in memory."""

import re
from collections import defaultdict
from pathlib import Path

_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")
_CHUNK = 1 << 20


def merged_down(path: Path, title: str) -> dict[int, set[tuple[int, int]]]:
    """Map a row to the merges that start there and reach down: their column from 0 and last row."""
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import column_index_from_string

    starts = defaultdict(set)
    with path.open("rb") as file:
        reader = ExcelReader(file, read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_workbook()
        target = next(to.target for sheet, to in reader.parser.find_sheets() if sheet.name == title)
        with reader.archive, reader.archive.open(target) as sheet:
            text = b""
            while chunk := sheet.read(_CHUNK):
                text = text[-100:] + chunk
                for column, first, last in _MERGE.findall(text):
                    if int(last) > int(first):
                        position = column_index_from_string(column.decode()) - 1
                        starts[int(first)].add((position, int(last)))
    return starts

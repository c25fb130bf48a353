"""OpenDocument's ods workbooks, from their XML.

A row or a cell may say that it repeats a million times, so each is counted before it is written
out. A library would do that unasked, and would not tell of errors or of hidden rows.
"""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from pymc_fnw.data.reading.cells.numerals import UNCOMPUTED, is_error
from pymc_fnw.data.reading.cells.workbooks.sheet import Marks, Sheet
from pymc_fnw.data.reading.limits import check_size

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


@contextmanager
def sheets(path: Path) -> Iterator[list[Sheet]]:
    """Yield the sheets, read in one pass."""
    found, unseen, table, cells = [], set(), _Table(path.name), 0
    with ZipFile(path) as archive, archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_STYLE}style":
                if any(each.get(f"{_TABLE}display") == "false" for each in element):
                    unseen.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table-row":
                cells += table.add(element)
                check_size(path.name, cells=cells)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                is_visible = element.get(f"{_TABLE}style-name", "") not in unseen
                found.append(table.finish(element.get(f"{_TABLE}name", ""), is_visible))
                table = _Table(path.name)
    yield found


class _Table:
    """The rows of a sheet so far."""

    def __init__(self, source: str) -> None:
        self.source, self.count = source, 0
        self.rows: list[tuple[int, list[object]]] = []
        self.marks = Marks(defaultdict(set), set())

    def add(self, row: Element) -> int:
        """Take a row as often as it repeats, and count its cells."""
        first = self.count + 1
        self.count += int(row.get(f"{_TABLE}number-rows-repeated", 1))
        values: list[object] = []
        column = 0
        for cell in row:
            repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            value = _value(cell) if cell.tag == f"{_TABLE}table-cell" else None  # or it is covered
            if value is not None:
                check_size(self.source, columns=column + repeats)
                values += [None] * (column - len(values)) + [value] * repeats
                if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                    last = first + span - 1
                    self.marks.merges[first] |= {(column + k, last) for k in range(repeats)}
            column += repeats
        if not values:
            return 0
        check_size(self.source, rows=self.count)
        numbers = range(first, self.count + 1)
        self.rows += [(number, values) for number in numbers]
        if row.get(f"{_TABLE}visibility", "visible") != "visible":
            self.marks.hidden.update(numbers)
        return len(values) * len(numbers)

    def finish(self, name: str, is_visible: bool) -> Sheet:
        return Sheet(name, is_visible, lambda: self.rows, lambda: self.marks)


def _value(cell: Element) -> object:
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_text, paragraphs))
    if is_error(shown) or shown == "#N/A":  # its stored value is 0, or empty
        return shown
    if kind in ("float", "percentage", "currency"):
        stored = cell.attrib[f"{_OFFICE}value"]
        return int(stored) if stored.isdigit() else float(stored)
    if kind == "date":
        return datetime.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if time := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
        return ":".join(part.zfill(2) for part in time.groups())
    if kind is None and not paragraphs and f"{_TABLE}formula" in cell.attrib:
        return UNCOMPUTED
    return cell.get(f"{_OFFICE}string-value") or shown or None


def _text(element: Element) -> str:
    """Spaces, tabs and line breaks are elements of their own."""
    spaces = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
    parts = ((" " if part.tag in spaces else _text(part)) + (part.tail or "") for part in element)
    return (element.text or "") + "".join(parts)

"""Split a text file into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any, TextIO

from pymc_fnw.data.reading.bytes.decoding import find_encoding
from pymc_fnw.data.reading.cells.grid import Cells, collect
from pymc_fnw.data.reading.cells.numerals import is_number
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError

# In a tie the earlier wins: commas may be decimal marks, and spaces are in any text.
_DELIMITERS = "\t;|, "
_NUMBERS = re.compile(r"(?=.*\d)[-+\d.,;|eE\s]{3,200}")  # a short line of nothing else
_LONGEST_LINE = 20_000_000
_HEAD = 200  # lines


def read_delimited(path: Path, options: Options, notes: list[str]) -> Cells:
    """Read CSV and its relatives, whatever the suffix."""
    encoding = options.encoding or find_encoding(path, notes)
    try:
        with path.open(encoding=encoding) as file:
            lines = _lines(file, path.name)
            head = _head(lines)
            declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', head[0]) if head else None
            if declared:
                head[0] = "\n"
            delimiter = options.delimiter or (declared[1] if declared else _find_delimiter(head))
            rows = _rows(chain(head, lines), delimiter, path.name)
            return collect(rows, path.name, delimiter, options.skip_rows)
    except UnicodeError as error:
        raise DataError(
            f"{path.name} is not valid {encoding} ({error}). Set encoding=, or save it as UTF-8."
        ) from None


def _lines(file: TextIO, source: str) -> Iterator[str]:
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise DataError(f"{source} has a line past the limit of {_LONGEST_LINE:,} characters.")
        # Marks survive where files were concatenated; DOS ended a file with Ctrl-Z.
        line = line.rstrip("\0\n") + "\n" if line.endswith("\0\n") else line
        yield line.lstrip("\ufeff").rstrip("\x1a\x00")


def _head(lines: Iterator[str]) -> list[str]:
    """Take enough lines to tell the delimiter: more of short ones, which may all be remarks."""
    head = list(islice(lines, _HEAD))
    return head + list(islice(lines, 4 * _HEAD)) if sum(map(len, head)) < 100 * _HEAD else head


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_delimiter(head: list[str]) -> str:
    """Choose the character that cuts the most lines into the same number of cells."""
    lines = [line for line in head if line.strip()]
    if delimiter := _between_numbers(lines):
        return delimiter
    lines = lines[:_HEAD]

    def agreement(delimiter: str) -> int:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            for row in _split(lines, delimiter):
                # Tabs and spaces beside another delimiter are padding.
                padding = delimiter.isspace() and all(
                    a.endswith((",", ";")) or b.startswith((",", ";"))
                    for a, b in pairwise(row[:20])
                )
                if len(row) > 1 and not padding:
                    widths[len(row)] += 1
        # R's header is one cell short.
        return max((count + (width - 1 in widths) for width, count in widths.items()), default=0)

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    if scores[" "] * 2 <= len(lines):
        del scores[" "]
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def _between_numbers(lines: list[str]) -> str | None:
    """Find what parts the numbers of an export, whose remarks must have no say."""
    numeric = {k: line.strip(" \n") for k, line in enumerate(lines) if _NUMBERS.fullmatch(line)}
    for delimiter in _DELIMITERS:
        rows = {
            k: [c.strip(" ") for c in line.split(delimiter) if c] for k, line in numeric.items()
        }
        points = [k for k, row in rows.items() if len(row) > 1 and all(map(is_number, row))]
        if len(points) > 2 and 2 * len(points) > len(lines) - points[0]:
            return delimiter
    return None


def _rows(lines: Iterable[str], delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    reader = _split(lines, delimiter)
    number = 1
    try:
        for row in reader:
            # An open quote swallows the rows after it, delimiters and all.
            if reader.line_num > number and any(
                part.count(delimiter) >= max(len(row) - 1, 1)
                for cell in row
                for part in cell.split("\n")[1:]
            ):
                raise csv.Error
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f'{source}, row {number}: a cell runs on too far. Close its quote ("), or set '
            "delimiter=."
        ) from None

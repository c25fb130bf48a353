"""A file as a grid of text, and its columns, each of which remembers where it came from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from unicodedata import normalize

import numpy as np
from numpy.dtypes import StringDType

from pymc_fnw.data.reading.dataset import Sampled
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError

_BLOCK_CELLS = 200_000


@dataclass
class Cells:
    """The rows that are not blank, trimmed, and padded to one width."""

    source: str
    text: np.ndarray
    rows: np.ndarray  # each row's number in the file
    fields: np.ndarray  # how many cells it had there
    filled: np.ndarray  # and how many up to the last that is not empty
    delimiter: str | None  # None in a workbook

    def take(self, which: slice | np.ndarray) -> "Cells":
        """Keep some rows."""
        parts = self.text[which], self.rows[which], self.fields[which], self.filled[which]
        return Cells(self.source, *parts, self.delimiter)


@dataclass
class Column:
    """One labelled column, still text."""

    label: str
    text: np.ndarray
    source: str
    places: np.ndarray  # where each cell is in the file
    along: str = "row"
    decimal: str = "."
    typed: np.ndarray | None = None  # the values, if the file's format gave them a type
    fault: str = ""  # why the column cannot be used, whatever its cells

    def place(self, index: int) -> str:
        """Say where a cell is."""
        return f"{self.source}, {self.along} {self.places[index]}, under {self.label!r}"


@dataclass
class Table:
    """Columns by label, the row names if there are any, and curves that came whole.

    A label that repeats has spaces after it here, and none in its column.
    """

    source: str
    columns: dict[str, Column]
    names: Column | None
    curves: dict[str, Sampled] = field(default_factory=dict)
    files: Column | None = None  # in a folder, the row names with their suffixes
    reading: str = ""  # the options of the `read_table` whose result the file holds

    def __len__(self) -> int:
        lengths = [len(column.text) for column in self.columns.values()]
        return (lengths or [len(curve.values) for curve in self.curves.values()])[0]


def collect(
    rows: Iterable[tuple[int, list[str]]], source: str, delimiter: str | None, skip: Iterable[int]
) -> Cells:
    """Pack numbered rows into an array, which takes far less memory than Python strings."""
    shapes: list[tuple[int, int, int]] = []
    blocks = list(_blocks(rows, set(skip), source, shapes))
    if not blocks:
        raise DataError(f"{source} is empty.")
    text = np.empty((len(shapes), max(block.shape[1] for block in blocks)), dtype=StringDType())
    stop = len(text)
    while blocks:  # freed one by one, so that the file is never held twice
        block = blocks.pop()
        text[stop - len(block) : stop, : block.shape[1]] = block
        stop -= len(block)
    numbers, fields, filled = np.array(shapes).T
    return Cells(source, text, numbers, fields, filled, delimiter)


def _blocks(
    rows: Iterable[tuple[int, list[str]]],
    skip: set[int],
    source: str,
    shapes: list[tuple[int, int, int]],
) -> Iterator[np.ndarray]:
    pending: list[list[str]] = []
    width = 0
    for number, raw in rows:
        check_size(source, rows=number, columns=len(raw))
        row = list(map(str.strip, raw))
        if not "".join(row).isascii():
            # An accent may be a character of its own, which would split one level in two.
            row = [normalize("NFC", cell) for cell in row]
        while row and not row[-1]:
            row.pop()
        if not row or number in skip:
            continue
        shapes.append((number, len(raw), len(row)))
        width = max(width, len(row))
        check_size(source, cells=width * len(shapes))
        pending.append(row)
        if len(pending) * width >= _BLOCK_CELLS:
            yield _pack(pending, width)
            pending = []
    if pending:
        yield _pack(pending, width)


def _pack(rows: list[list[str]], width: int) -> np.ndarray:
    return np.array([row + [""] * (width - len(row)) for row in rows], dtype=StringDType())

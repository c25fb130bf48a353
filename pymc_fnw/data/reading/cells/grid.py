"""A file as a grid of text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.dtypes import StringDType

from pymc_fnw.data.label_spaces import tidied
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
            row = list(map(tidied, row))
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

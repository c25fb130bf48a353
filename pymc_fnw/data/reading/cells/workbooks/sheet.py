"""A sheet, whichever program's workbook it is in."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

Rows = Iterable[tuple[int, list[object]]]  # numbered from 1; an empty cell is None


class Marks(NamedTuple):
    """What a sheet says about its rows, beside their values."""

    merges: dict[int, set[tuple[int, int]]]  # by first row: the column from 0, and the last row
    hidden: set[int]


class Sheet(NamedTuple):
    """A sheet that is read only when it is asked for."""

    name: str
    is_visible: bool
    rows: Callable[[], Rows]
    marks: Callable[[], Marks]

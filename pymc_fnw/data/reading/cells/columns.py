"""A file's labelled columns, each of which remembers where it came from."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Sampled(NamedTuple):
    """A curve for each row. The grid is 2-D if each row has its own."""

    values: np.ndarray
    grid: np.ndarray
    prefix: str
    fault: str = ""
    quantity: str = ""  # what the values are, if the file says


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
class FileTable:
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

"""The columns that name the samples."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pymc_fnw.data.reading.cells.columns import Column, FileTable
from pymc_fnw.data.reading.cells.values import read_ids
from pymc_fnw.exceptions import DataError, unknown


def find_id(table: FileTable, label: str) -> Column | None:
    """Look a label up among the columns, and in the corner above the row names."""
    names = table.names
    column = table.columns.get(label) or (names if names and names.label == label else None)
    if column is not None and column.fault:
        raise DataError(column.fault)
    return column


def take_ids(table: FileTable, labels: Sequence[str], optional: Collection[str] = ()) -> FileTable:
    """Make a column the row names. Several make them together, and stay as columns too."""
    parts = {label: column for label in labels if (column := find_id(table, label))}
    absent = [label for label in labels if label not in parts]
    if not labels or (absent and set(absent) <= set(optional)):
        return table
    if absent:
        raise unknown(f"id column of {table.source}", absent[0], table.columns)
    if len(parts) > 1:
        typed = {label: replace(part, typed=read_ids(part)) for label, part in parts.items()}
        return replace(table, columns=table.columns | typed, names=combined(list(parts.values())))
    columns = {label: column for label, column in table.columns.items() if label not in parts}
    if not columns and not table.curves:
        raise DataError(f"{table.source} has ids only. Check delimiter= and header_row=.")
    return replace(table, columns=columns, names=parts[labels[0]])


def combined(parts: Sequence[Column]) -> Column:
    """Write each row's ids as one, with slashes between. One that has a slash is quoted."""
    if len(parts) == 1:
        return parts[0]
    rows = zip(*(part.text.tolist() for part in parts), strict=True)
    text = ["/".join(repr(cell) if "/" in cell else cell for cell in row) for row in rows]
    label = "_".join(part.label for part in parts)
    return replace(parts[0], label=label, text=np.array(text, dtype=object), typed=None)


def as_index(ids: Column) -> pd.Index:
    """Give the ids as written."""
    return pd.Index(ids.text.tolist(), dtype=object)


def check_distinct(ids: Column, cure: str) -> None:
    """Refuse an id that occurs twice."""
    cells = as_index(ids)
    repeats = np.flatnonzero(cells.duplicated())
    if len(repeats):
        raise DataError(f"{ids.place(int(repeats[0]))}: id {cells[repeats[0]]!r} repeats. {cure}")

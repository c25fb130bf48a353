"""Add the columns of a second file to the rows that have the same id."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pymc_fnw.data.reading.cells import Column, Table
from pymc_fnw.exceptions import DataError, listing, unknown


def take_ids(table: Table, label: str | None) -> Table:
    """Make a column the row names."""
    if label is None:
        return table
    if label not in table.columns:
        raise unknown(f"id column of {table.source}", label, table.columns)
    columns = dict(table.columns)
    names = columns.pop(label)
    return Table(table.source, columns, names)


def check_distinct(ids: Column, cure: str) -> None:
    """Refuse an id that occurs twice."""
    cells = ids.text.tolist()
    repeats = np.flatnonzero(pd.Index(cells, dtype=object).duplicated())
    if len(repeats):
        raise DataError(f"{ids.place(int(repeats[0]))}: id {cells[repeats[0]]!r} repeats. {cure}")


def join_tables(table: Table, other: Table, notes: list[str]) -> Table:
    """Keep the first table's rows and order; a row without a match gets missing values."""
    if table.names is None or other.names is None:
        raise DataError("join= needs id=: the column that names the sample in both files.")
    check_distinct(other.names, "The joined file needs one row for each id.")
    shared = [label for label in other.columns if label in table.columns]
    if shared:
        raise DataError(
            f"Both {table.source} and {other.source} have {listing(shared)}. Rename or remove "
            "those columns in one file."
        )
    ids, keys = (pd.Index(c.text.tolist(), dtype=object) for c in (table.names, other.names))
    rows = keys.get_indexer(ids)
    if (rows < 0).all():
        raise DataError(
            f"No id of {table.source} ({listing(ids.unique(), 3)}) is in {other.source} "
            f"({listing(keys, 3)}). Check id=; ids must be spelled alike."
        )
    if (rows < 0).any():
        notes.append(f"not in {other.source}, so left missing: {listing(ids[rows < 0].unique())}")
    if len(unused := keys.difference(ids, sort=False)):
        notes.append(f"only in {other.source}, so left out: {listing(unused)}")
    columns = dict(table.columns)
    for label, column in other.columns.items():
        text = np.array([*column.text.tolist(), ""], dtype=object)[rows]
        columns[label] = replace(column, text=text, places=column.places[rows])
    return Table(table.source, columns, table.names)

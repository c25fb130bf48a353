"""Add the columns of a second file to the rows that have the same id, or the same position."""

from dataclasses import replace

import numpy as np

from pymc_fnw.data.labels import FEWEST_BARE
from pymc_fnw.data.reading.cells.columns import Column, FileTable
from pymc_fnw.data.reading.cells.typed import with_gaps
from pymc_fnw.data.reading.joins.ids import as_index, check_distinct, take_ids
from pymc_fnw.data.reading.joins.keys import Keys, guessed_keys, stated_keys
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, listing


def join_tables(
    table: FileTable, other: FileTable, options: Options, notes: list[str]
) -> FileTable:
    """Keep the first table's rows and order; a row without a match gets missing values."""
    keys: Keys | None
    if table.files is not None and _has_suffixes(table.files, other):
        table = replace(table, names=table.files)
    if options.id or options.join_id:
        table, keys = stated_keys(table, other, options)
        matched = options.join_id or options.id
    elif keys := guessed_keys(table, other):
        own, theirs = (repr(key.label) if key.label else "the row names" for key in keys)
        notes.append(f"{own} of {table.source} and {theirs} of {other.source} are matched as ids")
        table = take_ids(table, [keys[0].label]) if keys[0].label else table
        table = replace(table, names=replace(keys[0], label=keys[0].label or keys[1].label))
        matched = (keys[1].label,)
    else:
        matched = ()
    rows = _by_id(*keys, notes) if keys else _by_position(table, other, options, notes)
    added = {k: _take(column, rows) for k, column in other.columns.items() if k not in matched}
    shared = [
        k for k in added if k in table.columns and not _agree(table.columns[k], added[k], rows)
    ]
    fault = (
        f"Both {table.source} and {other.source} have {listing(shared)}. Rename or remove those "
        "columns in one file."
    )
    if shared and (options.strict or len(shared) >= FEWEST_BARE):
        raise DataError(fault)
    columns = table.columns | {k: column for k, column in added.items() if k not in table.columns}
    columns |= {label: replace(columns[label], fault=fault) for label in shared}
    curves = dict(table.curves)
    for name, curve in other.curves.items():
        values = np.where(rows[:, None] < 0, np.nan, curve.values[rows])
        grid = curve.grid[rows] if curve.grid.ndim == 2 else curve.grid
        curves[f"{name}_joined" if name in curves else name] = curve._replace(
            values=values, grid=grid
        )
    return replace(table, columns=columns, curves=curves)


def _has_suffixes(files: Column, other: FileTable) -> bool:
    """Whether the second table names a folder's files in full."""
    names = set(files.text.tolist())
    columns = [other.names, *list(other.columns.values())[:20]]
    return any(column and not names.isdisjoint(column.text.tolist()) for column in columns)


def _by_id(own: Column, theirs: Column, notes: list[str]) -> np.ndarray:
    check_distinct(theirs, "The joined file needs one row for each id.")
    ids, keys = as_index(own), as_index(theirs)
    rows = keys.get_indexer(ids)
    if (rows < 0).all():
        raise DataError(
            f"No id of {own.source} ({listing(ids.unique(), 3)}) is in {theirs.source} "
            f"({listing(keys, 3)}). Check id= and join_id=; ids must be spelled alike."
        )
    if (rows < 0).any():
        notes.append(f"not in {theirs.source}, so left missing: {listing(ids[rows < 0].unique())}")
    if len(unused := keys.difference(ids, sort=False)):
        notes.append(f"only in {theirs.source}, so left out: {listing(unused)}")
    return rows


def _by_position(
    table: FileTable, other: FileTable, options: Options, notes: list[str]
) -> np.ndarray:
    # Files come in the order of their names, which need not be that of a laboratory's list.
    if len(table) != len(other) or not options.by_position or table.files is not None:
        raise DataError(
            f"{table.source} has {len(table):,} samples and {other.source} has {len(other):,}, "
            "and no ids match them up. Give both a column of ids, and name it with id=."
        )
    notes.append(f"{other.source} shares no ids, so its rows are joined by position")
    return np.arange(len(table))


def _take(column: Column, rows: np.ndarray) -> Column:
    text = np.array([*column.text.tolist(), ""], dtype=object)[rows]
    typed = column.typed
    if typed is not None:
        typed = with_gaps(np.asarray(typed)[rows], rows < 0)
    return replace(column, text=text, places=column.places[rows], typed=typed)


def _agree(own: Column, theirs: Column, rows: np.ndarray) -> bool:
    return own.text[rows >= 0].tolist() == theirs.text[rows >= 0].tolist()

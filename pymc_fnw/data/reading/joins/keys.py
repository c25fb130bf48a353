"""Decide which column of each file a join matches on, if any."""

import re
from dataclasses import replace

from pymc_fnw.data.labels import find_curves
from pymc_fnw.data.reading.cells.columns import Column, FileTable
from pymc_fnw.data.reading.cells.values import is_gap
from pymc_fnw.data.reading.joins.ids import as_index, combined, find_id, take_ids
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, listing, unknown

Keys = tuple[Column, Column]
_MOST_CANDIDATES = 20


def stated_keys(table: FileTable, other: FileTable, options: Options) -> tuple[FileTable, Keys]:
    """Find the columns that `id` and `join_id` name. Row names stand in for one without a label."""
    labels, theirs = options.id, options.join_id or options.id
    if len(labels) > 1:
        table = take_ids(table, labels)
        if not options.join_id:  # responses are often by sample, and spectra by replicate
            theirs = tuple(label for label in labels if find_id(other, label)) or labels
        if len(theirs) < len(labels) and set(theirs) <= set(labels):
            labels = theirs
    if len(theirs) != max(len(labels), 1):
        raise DataError("join_id= must name a column for each of id=, in the same order.")
    found = [find_id(other, label) for label in theirs]
    if len(options.id) > 1:
        own = combined([table.columns[label] for label in labels])
    elif labels and (find_id(table, labels[0]) or not (found[0] and _has_bare_names(table))):
        table = take_ids(table, labels)
        own = _names(table)
    else:
        own = replace(_names(table), label=(labels or theirs)[0])
        table = replace(table, names=own)
    if all(found):
        return table, (own, combined([column for column in found if column]))
    if other.names and len(theirs) == 1 and not options.join_id:
        rivals = [c for c in _candidates(other) if c is not other.names and _overlap(own, c)]
        if not (rivals and _counts(other.names)):
            return table, (own, other.names)
    error = unknown(f"id column of {other.source}", theirs[found.index(None)], other.columns)
    raise DataError(f"{error} Name it with join_id=.")


def guessed_keys(table: FileTable, other: FileTable) -> Keys | None:
    """Find ids that the user did not name, or give None if the rows can only go by position."""
    own, theirs = _candidates(table), [c for c in _candidates(other) if as_index(c).is_unique]
    pairs = [(a, b) for a in own for b in theirs if _overlap(a, b)]
    for a, b in pairs:
        if a.label and a.label == b.label and (_leads(b, other) or _is_worded(b)):
            return a, b
    # Row numbers, as R and pandas write them, say no more than the position does.
    pairs = [(a, b) for a, b in pairs if not (_counts(a) and _counts(b))]
    pairs = [(a, b) for a, b in pairs if _is_worded(b) or (_leads(a, table) and _leads(b, other))]
    for a, b in pairs:
        if (a is table.names and not _counts(a)) or (b is other.names and not _counts(b)):
            return a, b
    if any(as_index(a).equals(as_index(b)) for a, b in pairs):
        return None
    named = [[c for c in each if _is_id(c, t)] for each, t in [(own, table), (theirs, other)]]
    if pairs or all(named):
        a, b = pairs[0] if pairs else (named[0][0], named[1][0])
        raise DataError(
            f"Both files seem to have ids: {listing(as_index(a), 3)} in {table.source}, and "
            f"{listing(as_index(b), 3)} in {other.source}. Name their columns with id= and "
            "join_id=, and spell them alike; or remove one file's ids to join by position."
        )
    return None


def _names(table: FileTable) -> Column:
    if table.names is None:
        raise DataError(f"{table.source} has no row names. Name its column of ids with id=.")
    return table.names


def _has_bare_names(table: FileTable) -> bool:
    """Row numbers beside a column of ids must not stand in for that column."""
    if table.names is None:
        return False
    rivals = [c for c in _candidates(table) if c is not table.names and as_index(c).is_unique]
    return not (_counts(table.names) and rivals)


def _candidates(table: FileTable) -> list[Column]:
    """List the row names, and the columns that hold neither a curve nor decimals."""
    curves = {label for each in find_curves(list(table.columns)).values() for label in each.columns}
    columns = [c for label, c in table.columns.items() if label not in curves and not c.fault]
    columns = [
        column
        for column in columns[:_MOST_CANDIDATES]
        if not any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in column.text[:100].tolist())
    ]
    return [table.names, *columns] if table.names else columns


def _leads(column: Column, table: FileTable) -> bool:
    """Whether a column comes first, with something after it."""
    is_first = column is next(iter(table.columns.values()), None)
    return column is table.names or (is_first and len(table.columns) + len(table.curves) > 1)


def _is_id(column: Column, table: FileTable) -> bool:
    if column is table.names:
        return not _counts(column)
    return _is_worded(column) and as_index(column).is_unique


def _is_worded(column: Column) -> bool:
    cells = column.text[:100].tolist()
    return all(re.search(r"[^\W\d]", cell) and not is_gap(cell) for cell in cells)


def _counts(column: Column) -> bool:
    cells = column.text.tolist()
    return any(cells == list(map(str, range(k, len(cells) + k))) for k in (0, 1))


def _overlap(a: Column, b: Column) -> bool:
    own, theirs = set(a.text.tolist()), set(b.text.tolist())
    return 2 * len(own & theirs) > min(len(own), len(theirs))

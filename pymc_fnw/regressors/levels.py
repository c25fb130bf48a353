"""The levels of a categorical column, matched by label and never by code."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.label_spaces import alike, folded, tidied
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, DataWarning, listing, warn
from pymc_fnw.regressors.base import constant_column


def is_numeric(column: pd.Series) -> bool:
    """Tell whether a column holds numbers, as opposed to booleans, text or categories."""
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def check_no_stray_text(name: str, column: pd.Series) -> None:
    """Refuse to take dates, or numbers with a few words among them, for categories."""
    if column.dtype.kind in "mM":
        raise DataError(f"{name!r} holds dates. Convert them to numbers, or pass them as time=.")
    labels = pd.Series(column.unique()).astype(str)
    words = pd.to_numeric(labels, errors="coerce").isna()
    if (~words).sum() >= max(8, 3 * words.sum()):
        cause = f"except for {listing(labels[words])}" if words.any() else "stored as text"
        raise DataError(
            f"{name!r} holds numbers, {cause}. Make it numeric, or write Unordered({name!r}) "
            "if these are categories."
        )


def seen_levels(name: str, column: pd.Series) -> list[Any]:
    """List the levels that occur, in a Categorical's order or else sorted."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.cat.remove_unused_categories().cat.categories.tolist()
    else:
        levels = sorted(column.unique().tolist(), key=None if is_numeric(column) else str)
    if len(levels) < 2:
        raise constant_column(name)
    if suspects := alike(levels):
        warn(
            f"{name!r} has labels that differ only in case or spaces: {listing(suspects)}. "
            "They count as different levels; make them equal if they are one.",
            DataWarning,
        )
    return levels


def level_codes(table: Table, name: str, levels: Sequence[Any], cure: str | None) -> np.ndarray:
    """Return each row's place among the levels. Others are refused with `cure`, or else get -1."""
    labels = table.scalar(name).tolist()
    # A file may hold 1 for "1", and is read with plain spaces for no-break ones.
    places = {tidied(str(level)): k for k, level in enumerate(levels)}
    places |= {level: k for k, level in enumerate(levels)}
    codes = np.array(
        [places.get(label, places.get(tidied(str(label)), -1)) for label in labels], int
    )
    if cure is not None and (codes < 0).any():
        unseen = list(dict.fromkeys(np.array(labels, object)[codes < 0]))
        close = [level for level in levels if folded(level) in map(folded, unseen)]
        hint = f" Only case or spaces set it apart from {listing(close)}." if close else ""
        raise DataError(
            f"{name!r} has the unknown level {listing(unseen)} in {table.name_rows(codes < 0)}."
            f"{hint} Its levels are {listing(levels)}. {cure}"
        )
    return codes

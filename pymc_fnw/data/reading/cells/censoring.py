"""Scalars, some of whose cells may give only a limit, such as <0.5 or >100."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pymc_fnw.data.reading.cells.columns import Column
from pymc_fnw.data.reading.cells.numerals import NUMBER, split_limit
from pymc_fnw.data.reading.cells.values import is_gap, read_floats, read_text, read_values
from pymc_fnw.data.reading.options import Options


class Censored(NamedTuple):
    """A scalar with limits among its values: -1 where the truth is below, 1 above, or else 0."""

    values: np.ndarray
    sides: np.ndarray


def read_scalar(column: Column, options: Options) -> np.ndarray | Censored:
    """Read a column that is no curve's. Limits among numbers keep their number and their side."""
    missing = options.missing_values
    if column.label in options.text:
        return read_text(column, missing)
    if column.typed is not None and column.typed.dtype.kind != "O":
        return read_values(column, missing)
    cells = column.text.tolist()
    parts = {cell: split_limit(cell) for cell in set(cells) if not is_gap(cell, missing)}
    is_limit = [bool(side) for side, _ in parts.values()]
    is_numeric = all(NUMBER[column.decimal].fullmatch(number) for _, number in parts.values())
    # Where a format has types, text that is all limits names classes, such as <50 and >=50.
    if not any(is_limit) or not is_numeric or (column.typed is not None and all(is_limit)):
        return read_values(column, missing)
    sides, numbers = map(np.array, zip(*(parts.get(cell, (0, "")) for cell in cells), strict=True))
    bare = replace(column, text=numbers, typed=None)
    # A limit is never a code for a gap, though its number may be.
    values = np.where(sides != 0, read_floats(bare, ()), read_floats(bare, missing))
    return Censored(values, sides)

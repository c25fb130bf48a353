"""Give a column of text its type, or refuse it."""

import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from pymc_fnw.data.dates import read_dates
from pymc_fnw.data.reading.cells.columns import Column
from pymc_fnw.data.reading.cells.numerals import (
    LIMIT_SIGN,
    NUMBER,
    QUANTITY,
    UNCOMPUTED,
    is_error,
    is_measured,
    is_number,
    split_limit,
    to_python,
)
from pymc_fnw.data.reading.cells.typed import with_gaps
from pymc_fnw.exceptions import DataError

MISSING = frozenset(["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", r"\N"])
# Among words these can be levels ("none", "-"), so they are gaps only among numbers and dates.
_MISSING_NUMBER = frozenset(
    [word.lower() for word in MISSING]
    + ["none", "nil", "missing", "n.a.", "-nan", "nat", "#na", "#nv", "-", "--", "–", "—", ".", "?"]
)
_PLAIN = {mark: re.compile(rf"[-+0-9eE{mark}]*") for mark in ".,"}
_INTEGER = re.compile(r"[-+]?[0-9]+")
_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)? ?(?:Z|[-+]\d\d:?\d\d)?)?")


class FormulaError(DataError):
    """A formula left no value. Workbooks are full of those, in columns that nobody needs."""


def is_deferred(error: DataError, strict: bool) -> bool:
    """Tell whether a column's fault is kept until a model uses that column."""
    return not strict or isinstance(error, FormulaError)


def is_gap(cell: str, missing: Collection[str] = ()) -> bool:
    """Whether a cell stands for a missing number."""
    return cell.lower() in _MISSING_NUMBER or cell in missing


def read_values(column: Column, missing: Collection[str]) -> np.ndarray:
    """Read integers, floats, booleans, dates or text, whichever every cell is."""
    if column.fault:
        raise DataError(column.fault)
    if column.typed is not None:
        return _typed(column.typed, missing)
    cells = column.text.tolist()
    numbers = _plain_numbers(cells, column.decimal, missing)
    if numbers is not None:
        return numbers
    counts = Counter(cells)
    present = [cell for cell in counts if not is_gap(cell, missing)]
    _check_formulas(column, [cell for cell in present if is_error(cell)])
    if not present and not MISSING.union(missing).issuperset(counts):
        return _words(cells, MISSING.union(missing))  # the level "none" in a file of one row
    if all(NUMBER[column.decimal].fullmatch(cell) for cell in present):
        return _numbers(column, cells, present, missing)
    if all(cell.lower() in ("true", "false") for cell in present):
        flags = {cell: cell.lower() == "true" for cell in present}
        dtype = bool if len(present) == len(counts) else object
        return np.array([flags.get(cell, np.nan) for cell in cells], dtype=dtype)
    dates = {cell for cell in present if _DATE.fullmatch(cell)}
    if len(dates) < len(present):
        with suppress(ValueError):  # the printout says why they stay text
            moments = read_dates(present)
            return pd.DatetimeIndex(list(map(moments.get, cells))).tz_localize(None).to_numpy()
    numeric = {cell for cell in present if is_measured(cell) or _is_quantity(cell)}
    total = sum(counts[cell] for cell in present)
    if 2 * sum(counts[cell] for cell in numeric) >= total or 2 * len(numeric) > len(present):
        raise not_a_number(column, missing)
    if 2 * sum(counts[cell] for cell in dates) >= total:
        return _dates(column, cells, dates, missing)
    return _words(cells, MISSING.union(missing))


def read_text(column: Column, missing: Collection[str]) -> np.ndarray:
    """Keep cells as written. NA is a gap among number codes, but a word among words."""
    if column.fault:
        raise DataError(column.fault)
    cells = column.text.tolist()
    present = set(cells) - MISSING
    _check_formulas(column, present & {UNCOMPUTED})
    coded = bool(present) and all(map(is_number, present))
    return _words(cells, {"", *missing, *(MISSING if coded else ())})


def read_ids(column: Column) -> np.ndarray:
    """Read row labels: integers if that loses nothing (007 would), else text."""
    cells = column.text.tolist()
    _check_formulas(column, {UNCOMPUTED}.intersection(cells))
    if "" in cells:
        raise DataError(f"{column.place(cells.index(''))}: the id is empty. Give every row one.")
    if column.typed is not None:
        return column.typed
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", cell) for cell in cells):
        return np.array(list(map(int, cells)), dtype=np.int64)
    return np.array(cells, dtype=object)


def read_floats(column: Column, missing: Collection[str]) -> np.ndarray:
    """Read a column that has to be numbers."""
    values = read_values(column, missing)
    if values.dtype.kind in "iuf":
        return values.astype(float, copy=False)
    if all(is_gap(cell, missing) for cell in column.text.tolist()):
        return np.full(len(values), np.nan)
    raise not_a_number(column, missing)


def not_a_number(column: Column, missing: Collection[str]) -> DataError:
    """Point at the first cell that keeps a column from being numbers."""
    strays = [
        (index, cell)
        for index, cell in enumerate(column.text.tolist())
        if not is_gap(cell, missing) and not NUMBER[column.decimal].fullmatch(cell)
    ]
    if not strays:
        return DataError(f"{column.place(0)}: the numbers are too long, or stored as text.")
    # Among scalars a limit is no fault, so anything else is named first.
    strays = [
        each for each in strays if not NUMBER[column.decimal].fullmatch(split_limit(each[1])[1])
    ] or strays
    index, cell = strays[0]
    others = f" (nor are {len(strays) - 1} more)" if len(strays) > 1 else ""
    cure = f"pass missing_values=[{cell!r}] if it marks a gap"
    if NUMBER[column.decimal].fullmatch(split_limit(cell)[1]):
        cure = "since only a scalar can be censored, and no curve or grid"
    elif is_measured(cell):
        cure = f"set decimal={',' if column.decimal == '.' else '.'!r} if that is the file's mark"
    elif sign := LIMIT_SIGN.match(cell):
        cure = f"giving the limit as a bare number, as in '{sign[0]}0{column.decimal}5'"
    return DataError(
        f"{column.place(index)}: {cell!r} is not a number{others}. Correct it, {cure}, or pass "
        f"text=[{column.label!r}] if the column holds labels or is not needed."
    )


def without_codes(values: np.ndarray, missing: Collection[str]) -> np.ndarray:
    """Blank the numbers that stand for a gap, in a copy if there are any."""
    if not missing:
        return values
    return with_gaps(values, np.isnan(_blank(values.astype(float), ".", missing)))


def _check_formulas(column: Column, errors: Collection[str]) -> None:
    if not errors:
        return
    index, cell = next(each for each in enumerate(column.text.tolist()) if each[1] in errors)
    if cell == UNCOMPUTED:
        cause = "the formula has no stored result. Open the workbook in a spreadsheet and save it."
    else:
        cause = f"the formula gives {cell}. Correct it, or pass missing_values=[{cell!r}]."
    raise FormulaError(f"{column.place(index)}: {cause}")


def _typed(values: np.ndarray, missing: Collection[str]) -> np.ndarray:
    if values.dtype.kind in "iuf":
        return without_codes(values, missing)
    return _words(values.tolist(), missing) if values.dtype.kind == "O" else values


def _is_quantity(cell: str) -> bool:
    # Two points make a date or a version, such as 01.02.2024.
    return bool(QUANTITY.fullmatch(cell)) and not re.fullmatch(r"\d+(?:\.\d+){2,}", cell)


def _plain_numbers(cells: list[str], decimal: str, missing: Collection[str]) -> np.ndarray | None:
    """The fast path. `float` alone would also take 1_2 and digits of other scripts."""
    cells = ["" if cell in MISSING else cell for cell in cells]
    joined = "".join(cells)
    if decimal not in joined or not _PLAIN[decimal].fullmatch(joined):
        return None
    if not set(missing).isdisjoint(cells):
        return None
    if decimal == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        return _blank(np.array([float(cell or "nan") for cell in cells]), decimal, missing)
    except ValueError:
        return None


def _numbers(
    column: Column, cells: list[str], present: list[str], missing: Collection[str]
) -> np.ndarray:
    spelled = {cell: to_python(cell, column.decimal) for cell in present}
    if spelled and all(map(_INTEGER.fullmatch, spelled.values())):
        if all(len(text) <= 20 for text in spelled.values()):
            with suppress(KeyError, OverflowError):  # a gap, or past 64 bits
                return np.array([int(spelled[cell]) for cell in cells], dtype=np.int64)
        if any(abs(float(text)) >= 2**53 for text in spelled.values()):
            # Such integers are identifiers, and floats would merge them.
            return _words(cells, set(cells) - set(present))
    values = np.array([float(spelled.get(cell, "nan")) for cell in cells])
    return _blank(values, column.decimal, missing)


def _blank(values: np.ndarray, decimal: str, missing: Collection[str]) -> np.ndarray:
    """Match numeric codes by value, so that -999 also finds -999.0."""
    for code in missing:
        for mark in (decimal, "."):
            if NUMBER[mark].fullmatch(code):
                values[values == float(to_python(code, mark))] = np.nan
                break
    return values


def _dates(
    column: Column, cells: list[str], dates: set[str], missing: Collection[str]
) -> np.ndarray:
    stamps = [cell if cell in dates else None for cell in cells]
    parsed = pd.to_datetime(stamps, format="ISO8601", errors="coerce", utc=True)
    for index in np.flatnonzero(parsed.isna()):
        if not is_gap(cells[index], missing):
            raise DataError(
                f"{column.place(int(index))}: {cells[index]!r} is not a date like the others. "
                f"Correct it, list it in missing_values=, or pass text=[{column.label!r}]."
            )
    return parsed.tz_localize(None).to_numpy()


def _words(cells: list[str], gaps: Collection[str]) -> np.ndarray:
    return np.array([np.nan if cell in gaps else cell for cell in cells], dtype=object)

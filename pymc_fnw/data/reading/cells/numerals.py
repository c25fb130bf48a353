"""How numbers are spelled, and which decimal mark a file uses."""

import re
from collections import Counter
from collections.abc import Sequence

from pymc_fnw.data.reading.cells.columns import Column
from pymc_fnw.exceptions import DataError

_SPACERS = " \u00a0\u202f\u2009'’"


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}{_SPACERS}][0-9]{{3}})+"
    digits = rf"(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return re.compile(rf"[-+−–]?(?:(?:{digits})(?:e[-+−]?[0-9]+)?|inf|infinity)", re.I | re.A)


NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", "−": "-", "–": "-"} | dict.fromkeys(grouping + _SPACERS, ""))
    for mark, grouping in [(".", ","), (",", ".")]
}
# Quantities that are not plain numbers, but are not labels either: 12%, <0.01, $5, 1.5 kg.
QUANTITY = re.compile(
    r"[<>≤≥~$€£(' ]*[-+−]?[$€£]?\d[\d.,． ]*[-%€$£*)]*|-?\d+[.,]\d+ ?[^\d\s]{1,5}"
)
LIMIT_SIGN = re.compile(r"(?:(<=?|=<|[≤≦⩽＜])|>=?|=>|[≥≧⩾＞])\s*")
# What a spreadsheet shows where a formula fails, in any language: #DIV/0!, #NAME?, #WERT!, Err:502.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|Err:\d{3}")
UNCOMPUTED = "#UNCOMPUTED!"  # stands for a formula without a stored result
_SAMPLED_ROWS = 100


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool(NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell))


def is_error(cell: str) -> bool:
    """Whether a cell is what a formula left in place of a value."""
    return bool(_ERROR.fullmatch(cell))


def split_limit(cell: str) -> tuple[int, str]:
    """Give -1 and the number for <0.5, and 1 for >0.5. Any other cell comes back with 0."""
    sign = LIMIT_SIGN.match(cell)
    if sign is None or not is_number(cell[sign.end() :]):
        return 0, cell
    return -1 if sign[1] else 1, cell[sign.end() :]


def is_measured(cell: str) -> bool:
    """Whether a cell is a number, or a limit on one."""
    return is_number(split_limit(cell)[1])


def to_python(cell: str, decimal: str) -> str:
    """Respell a number for `float` and `int`."""
    return cell.translate(_TO_PYTHON[decimal])


def rough_value(cell: str) -> float:
    """Read a number before the decimal mark is known, to judge a layout by."""
    has_point = NUMBER["."].fullmatch(cell) and not ("," in cell and NUMBER[","].fullmatch(cell))
    return float(to_python(cell, "." if has_point else ","))


def settle_decimal(
    columns: Sequence[Column],
    numeric: Sequence[Column],
    delimiter: str | None,
    stated: str | None,
    notes: list[str],
) -> None:
    """Give all columns the file's decimal mark, which the `numeric` ones show."""
    decimal = stated or _find_decimal(numeric, delimiter)
    if decimal == ",":
        notes.append(f"{columns[0].source} has decimal commas")
    if delimiter is None and stated is None:
        _respell_commas(numeric, notes)
    for column in columns:
        column.decimal = decimal


def _respell_commas(columns: Sequence[Column], notes: list[str]) -> None:
    """Beside a workbook's own numbers, some that were pasted as text may have decimal commas."""
    found: list[tuple[Column, int, str]] = []
    for column in columns:
        cells = column.text.tolist()
        own = [
            (column, k, cell) for k, cell in enumerate(cells) if "," in cell and is_measured(cell)
        ]
        if own and 2 * sum(map(is_measured, cells)) >= sum(map(bool, cells)):
            found += own
    numbers = [split_limit(cell)[1] for _, _, cell in found]
    if all(map(NUMBER["."].fullmatch, numbers)) or not all(map(NUMBER[","].fullmatch, numbers)):
        return
    column, index, cell = found[0]
    notes.append(
        f"{len(found):,} cells of text are read as numbers with decimal commas, such as {cell!r} "
        f"in {column.place(index)}"
    )
    for column, index, cell in found:
        column.text[index] = to_python(cell, ",")


def _find_decimal(columns: Sequence[Column], delimiter: str | None) -> str:
    """Let the numbers that have only one reading, like 0,5, settle the others, like 1,234."""
    doubtful: dict[str, str] = {}
    for sampled in (True, False):
        votes: Counter[str] = Counter()
        for column in columns:
            step = max(len(column.text) // _SAMPLED_ROWS, 1) if sampled else 1
            for index, cell in enumerate(column.text[::step].tolist()):
                if "." not in cell and "," not in cell:
                    continue
                number = split_limit(cell)[1]
                marks = [mark for mark in ".," if NUMBER[mark].fullmatch(number)]
                if len(marks) == 1:
                    votes[marks[0]] += 1
                elif marks and (mark := "," if "," in cell else ".") not in doubtful:
                    doubtful[mark] = f"{column.place(index * step)}: {cell!r}"
        if votes:
            # A workbook's own numbers are spelled with points, so commas cannot outvote them.
            return "." if delimiter is None else votes.most_common(1)[0][0]
    # Semicolons suggest a country where 1.234 is a thousand and more.
    doubt = doubtful.get(",") or (doubtful.get(".") if delimiter == ";" else None)
    if doubt:
        raise DataError(
            f"{doubt} may have a decimal mark or a thousands separator, and no other number "
            "tells. Set decimal=',' or decimal='.'."
        )
    return "."

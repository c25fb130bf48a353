"""Decode the tables of JCAMP-DX (McDonald and Wilks, Applied Spectroscopy 42, 1988).

A line of ordinates starts with an abscissa. The rest is plain numbers, or has a letter for the
sign and first digit of a value (SQZ), of a difference (DIF) or of a count of repeats (DUP).
"""

import re
from collections.abc import Iterator
from math import isclose
from typing import NamedTuple

import numpy as np

from pymc_fnw.data.reading.limits import check_size

_VALUE, _DIFFERENCE, _REPEATS = range(3)
_LETTERS = {
    letter: (kind, f"{sign}{digit}")
    for kind, sign, letters, first in [
        (_VALUE, "", "@ABCDEFGHI", 0),
        (_VALUE, "-", "abcdefghi", 1),
        (_DIFFERENCE, "", "%JKLMNOPQR", 0),
        (_DIFFERENCE, "-", "jklmnopqr", 1),
        (_REPEATS, "", "STUVWXYZs", 1),
    ]
    for digit, letter in enumerate(letters, first)
}
_DIGITS = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_PLAIN = re.compile(rf"{_DIGITS}(?:[Ee][-+]?\d+)?|\?")
# Among letters, E is a digit, unless it follows a point and has a sign after it.
_PACKED = re.compile(rf"[-+]?\d*\.\d+[Ee][-+]\d\d|{_DIGITS}|[@%A-Za-s]\d*\.?\d*|\?")
# No number has two marks, so in 1,2,3 and 1.5,2 the commas part numbers.
_PARTING = re.compile(r"[.,]\d*(?:[Ee][-+]?\d+)?,\d|,\d+\.")


class Line(NamedTuple):
    """A line's abscissa, and the place among all values of the first that is new in it."""

    start: float
    place: int
    is_checked: bool = False  # whether it begins with the value before that one again


def spellings(table: str) -> list[str]:
    """Give a table as written and, if its commas may be decimal marks, with points for them."""
    pointed = re.sub(r"(?<=\d),(?=\d)", ".", table)
    return [table] if pointed == table or _PARTING.search(table) else [table, pointed]


def ordinates(table: str, count: int | None, place: str) -> tuple[list[Line], np.ndarray]:
    """Decode ``(X++(Y..Y))``: give where each line starts, and all of the values."""
    lines = [line for line in table.split("\n") if line.strip(" \t,;")]
    if _is_plain(table):
        starts, values = list[Line](), list[float]()
        rows = [[_number(token) for token in _PLAIN.findall(line)] for line in lines]
        for start, *own in rows:
            starts.append(Line(start, len(values)))
            values += own
        # 1E5 is one number, or else the abscissa 1 and the value 55: the count tells.
        if len(values) == count or (count is None and all(len(row) > 1 for row in rows)):
            return starts, np.array(values)
    starts, values, is_checked = [], [], False
    for number, line in enumerate(lines, 1):
        (_, start), *tokens = _tokens(line)
        own, ends_in_difference = _expand(tokens, len(values), place)
        if is_checked and own:  # after a difference, a line begins with the last value again
            check = own.pop(0)
            # Some programs end with a line whose check value is zero.
            is_void = number == len(lines) and not own and check == 0
            if not (is_void or isclose(check, values[-1], rel_tol=1e-9, abs_tol=1e-9)):
                raise ValueError(f"line {number} of its table does not follow from the one before")
        starts.append(Line(start, len(values), is_checked))
        values += own
        is_checked = ends_in_difference
    return starts, np.array(values)


def pairs(table: str) -> tuple[np.ndarray, np.ndarray]:
    """Decode ``(XY..XY)``."""
    if not _is_plain(table):
        raise ValueError("its table holds something that is no number")
    tokens = _PLAIN.findall(table)
    if len(tokens) % 2:
        raise ValueError("its last point has no value")
    numbers = np.array([_number(token) for token in tokens])
    return numbers[::2], numbers[1::2]


def _is_plain(text: str) -> bool:
    return not _PLAIN.sub("", text).strip(" \t\n,;")


def _number(token: str) -> float:
    return np.nan if token == "?" else float(token)


def _tokens(line: str) -> Iterator[tuple[int, float]]:
    if stray := _PACKED.sub("", line).strip(" \t,;"):
        raise ValueError(f"its table holds {stray[0]!r}")
    for token in _PACKED.findall(line):
        kind, lead = _LETTERS.get(token[0], (_VALUE, token[0]))
        yield kind, _number(lead + token[1:])


def _expand(tokens: list[tuple[int, float]], before: int, place: str) -> tuple[list[float], bool]:
    """Give a line's values, and whether the last of them came from a difference."""
    values: list[float] = []
    step = None
    for kind, number in tokens:
        if kind == _VALUE:
            values.append(number)
            step = None
        elif not values:
            raise ValueError("a line of its table starts with a difference or a count")
        elif kind == _DIFFERENCE:
            values.append(values[-1] + number)
            step = number
        else:  # the count includes the value or the difference that is repeated
            check_size(place, columns=before + len(values) + int(number) - 2)
            last = values[-1]
            values += [last + (step or 0) * k for k in range(1, int(number))]
    return values, step is not None

"""Decode the tables of JCAMP-DX (McDonald and Wilks, Applied Spectroscopy 42, 1988).

A line of ordinates starts with an abscissa. The rest is plain numbers, or has a letter for the
sign and first digit of a value (SQZ), of a difference (DIF) or of a count of repeats (DUP).
"""

import re
from collections.abc import Iterator
from math import isclose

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


def ordinates(lines: list[str], count: int | None, place: str) -> tuple[np.ndarray, np.ndarray]:
    """Decode ``(X++(Y..Y))``: give the abscissa of each line, and all of the values."""
    if all(_is_plain(line) for line in lines):
        rows = [[_number(token) for token in _PLAIN.findall(line)] for line in lines]
        values = [value for row in rows for value in row[1:]]
        # 1E5 is one number, or else the abscissa 1 and the value 55: the count tells.
        if len(values) == count or (count is None and all(len(row) > 1 for row in rows)):
            return np.array([row[0] for row in rows]), np.array(values)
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
        starts.append(start)
        values += own
        is_checked = ends_in_difference
    return np.array(starts), np.array(values)


def pairs(lines: list[str], count: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Decode ``(XY..XY)``."""
    text = "\n".join(lines)
    if not _is_plain(text):
        raise ValueError("its table holds something that is no number")
    tokens = _PLAIN.findall(text)
    if "." not in text and re.search(r"\d,\d+,\s", text) and len(tokens) != 2 * (count or 0):
        tokens = _PLAIN.findall(re.sub(r"(?<=\d),(?=\d)", ".", text))  # decimal commas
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

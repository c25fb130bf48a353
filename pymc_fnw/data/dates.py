"""A column of dates as people write them, such as 13.05.2025 or 02 May 2025.

One order of day, month and year must fit every cell, and no other order may fit with other dates.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from pymc_fnw.data.label_times import MONTH, MONTHS, TIME, WEEKDAY, hours_of

_PART = rf"([0-9]{{1,4}}|{MONTH})(?:st|nd|rd|th)?"
_MARK = r"(?:[-/., ]{1,2}|(?<=[^\W\d])(?=[0-9])|(?<=[0-9])(?=[^\W\d]))"
_DATE = re.compile(
    rf"{_PART}{_MARK}{_PART}{_MARK}{_PART}\.?"
    rf"(?:[T, ]{{1,2}}{TIME} ?(?:Z|UTC|GMT|(?P<zone>[-+][01][0-9]:?[0-5][0-9]))?)?",
    re.I,
)
_ORDERS = ("dmy", "mdy", "ymd")
_YEARS = range(1678, 2262)  # those that a time in nanoseconds can hold


def is_date(cell: str) -> bool:
    """Tell whether a cell is a date in some order."""
    return bool(_readings(cell))


def read_dates(cells: Iterable[str]) -> dict[str, datetime]:
    """Give each cell's time in UTC. A ValueError says why the cells are not dates of one kind."""
    found, orders = {}, set(_ORDERS)
    for cell in dict.fromkeys(cells):
        found[cell] = _readings(cell)
        orders &= found[cell].keys()
        if not orders:
            raise ValueError(f"{cell!r} is not a date{' like the others' * (len(found) > 1)}")
    for cell, readings in found.items():
        first, *others = sorted({readings[order] for order in orders})
        if others:
            raise ValueError(f"{cell!r} may be {first:%Y-%m-%d} or {others[0]:%Y-%m-%d}")
    return {cell: readings[min(orders)] for cell, readings in found.items()}


def _readings(cell: str) -> dict[str, datetime]:
    match = _DATE.fullmatch(WEEKDAY.sub("", cell).strip())
    if not match or hours_of(match) > 24:
        return {}
    parts, found = [part.lower() for part in match.groups()[:3]], {}
    is_named = any(part in MONTHS for part in parts)
    zone = datetime.strptime(match["zone"], "%z").tzinfo if match["zone"] else UTC
    for order in _ORDERS:
        year, month, day = (parts[order.index(k)] for k in "ymd")
        # Without a month's name or slashes, 1.13.10 is as likely a version or a code.
        is_short = len(year) == 2 and (order != "ymd" if is_named else "/" in cell)
        with suppress(ValueError):
            number = datetime.strptime(year, "%y").year if is_short else int(year)
            if number in _YEARS and len(day) <= 2:
                moment = datetime(number, MONTHS.get(month) or int(month), int(day), tzinfo=zone)
                found[order] = moment.astimezone(UTC) + timedelta(hours=hours_of(match))
    # A month's name settles its own cell, and says nothing of the others.
    return dict.fromkeys(_ORDERS, *found.values()) if is_named and found else found

"""Clock times, months and dates in column labels.

One label seldom tells whether 01/02/2024 is in January, or whether 00:00 starts a day or ends
it. So labels with the same words around the time are read together, in the way that lines them up.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

_MONTH_NAMES = [
    "jan january januar janv janvier ene enero",
    "feb february februar févr février febrero",
    "mar march mär mrz märz mars marzo",
    "apr april avr avril abr abril",
    "may mai mayo",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august août ago agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre",
]
MONTHS = {name: k for k, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
MONTH = rf"(?<![^\W\d_])(?:{'|'.join(MONTHS)})(?![^\W\d_])"
_PART = rf"(?:[0-9]{{1,4}}(?![0-9])(?:st|nd|rd|th)?|{MONTH})"
TIME = (
    r"(?P<hour>[0-9]{1,3})(?:(?::|(?<![a-wyz][0-9])h)(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9](?:\.[0-9]+)?))?"
    r"|(?=[ _]?[ap]\.?m\b))(?:[ _]?(?P<half>[ap])\.?m\b\.?)?"
)
_CLOCK = re.compile(rf"(?P<before>\D*){TIME}(?: ?[-–] ?[0-9:]+(?: ?[ap]m)?)?(?P<after>\D*)", re.I)
_DATE = re.compile(
    rf"(?P<before>\D*?)(?P<date>{_PART}(?:[-/._, ]{{0,2}}{_PART}){{0,2}}|[0-9]{{6}}|[0-9]{{8}}"
    r"|[0-9]{4}[-_ ]?[MQW][0-9]{1,2}|Q[1-4][-/_ ]?[0-9]{4})"
    rf"(?:[T _]{TIME}(?:Z|[-+][0-9]{{2}}:?[0-9]{{2}})?)?(?P<after>\D*)",
    re.I,
)
WEEKDAY = re.compile(r"\b(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b[,. ]*", re.I)
_ORDERS = {1: ["m"], 2: ["ym", "my", "md", "dm"], 3: ["dmy", "mdy", "ymd"]}
_EPOCH = date(1970, 1, 1)


class Split(NamedTuple):
    """A label, cut around its number, which is still text if its marks are not yet understood."""

    before: str
    number: str | float
    after: str
    doubt: str = ""


def is_month(label: str) -> bool:
    """Tell whether a label names a month, and no year or day."""
    return bool(re.fullmatch(rf"\D*{MONTH}\D*", label, re.I))


def is_ordered(numbers: np.ndarray) -> bool:
    """Tell whether numbers rise throughout, or fall throughout."""
    steps = np.diff(numbers)
    return bool((steps > 0).all() or (steps < 0).all())


def find_times(texts: Sequence[str]) -> dict[int, Split]:
    """Read clocks as hours, bare months as 1 to 12, and dates as days since 1970, by position."""
    families: dict[tuple[bool, str, str], dict[int, re.Match[str]]] = defaultdict(dict)
    for position, text in enumerate(texts):
        text = WEEKDAY.sub("", text) if re.search(r"\D[0-9]{4}|[0-9]{4}\D", text) else text
        if match := _CLOCK.fullmatch(text) or _DATE.fullmatch(text):
            is_clock = match.re is _CLOCK
            if is_clock or not (match["date"].isdigit() and len(match["date"]) <= 4):
                families[is_clock, match["before"], match["after"]][position] = match
    found = {}
    for (is_clock, before, after), members in families.items():
        matches = list(members.values())
        numbers, doubt = (_clocks(matches), "") if is_clock else _dates(matches)
        for position, number in zip(members, numbers, strict=False):
            found[position] = Split(before, float(number), after, doubt)
    return found


def hours_of(match: re.Match[str]) -> float:
    """Give the hours since midnight of a match of `TIME`."""
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    return hour + int(match["minute"] or 0) / 60 + float(match["second"] or 0) / 3600


def _clocks(matches: list[re.Match[str]]) -> np.ndarray:
    hours = np.array([hours_of(match) for match in matches])
    on_a_dial = hours.min() >= 1 and hours.max() < 13 and not matches[0]["half"]
    return unwrapped(hours, 12 if on_a_dial else 24)


def unwrapped(numbers: np.ndarray, period: float) -> np.ndarray:
    """Count on past midnight or December, if every step forward is then a short one."""
    steps = np.diff(numbers)
    if not ((steps % period > 0) & (steps % period <= period / 4)).all():
        return numbers
    return numbers + period * np.append(0, np.cumsum(steps < 0))


def _dates(matches: list[re.Match[str]]) -> tuple[np.ndarray, str]:
    """Give the reading with the evenest steps, if there is any, and a doubt if two are as good."""
    texts = [match["date"] for match in matches]
    if _parts(texts[0]) is None:
        return np.empty(0), ""
    times = np.array([hours_of(match) / 24 for match in matches])
    readings = {}
    for order in _ORDERS[len(_parts(texts[0]) or [])]:
        days = _days(texts, order)
        if days is not None and _is_plausible(texts, order, days + times):
            readings[order] = days + times
    if not readings:
        return np.empty(0), ""
    roughness = {order: _roughness(days) for order, days in readings.items()}
    # Months differ in length by a ninth.
    best = [order for order in readings if roughness[order] <= 1.15 * min(roughness.values())]
    rivals = {"dmy", "mdy"} <= set(best) and not np.array_equal(readings["dmy"], readings["mdy"])
    if rivals and "." in texts[0]:  # nobody puts the month first with points
        return readings["dmy"], ""
    order = min(best, key=lambda order: np.ptp(readings[order]))
    doubt = (
        f"In labels such as {texts[-1]!r} the {'day' if order[0] == 'd' else 'month'} is taken to "
        "come first, but the labels do not tell. Write them as 2024-01-31 to settle it."
    )
    return readings[order], doubt if rivals else ""


def _parts(text: str) -> list[str] | None:
    """Cut a date into its year, month and day, in the order written."""
    if text.isdigit():
        return [part for part in (text[:4], text[4:6], text[6:]) if part]
    if quarter := re.search(r"Q([1-4])", text, re.I):
        year = re.search(r"[0-9]{4}", text.replace(quarter[0], ""))
        return [year[0], str(3 * int(quarter[1]) - 2)] if year else None
    if week := re.fullmatch(r"([0-9]{4})[-_ ]?W([0-9]+)", text, re.I):
        try:
            return date.fromisocalendar(int(week[1]), int(week[2]), 1).isoformat().split("-")
        except ValueError:
            return None
    return re.findall(rf"[0-9]+|{MONTH}", text.lower()) or None


def _days(texts: list[str], order: str) -> np.ndarray | None:
    """Read every date with its parts in one order, or give None if one cannot be."""
    dates = []
    for text in texts:
        try:
            parts = dict(zip(order, _parts(text) or [], strict=True))
            year, month, day = parts.get("y", "2000"), parts["m"], parts.get("d", "1")
            number = int(year) + (0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000)
            dates.append(date(number, MONTHS.get(month) or int(month), int(day)))
        except ValueError:
            return None
        if len(year) not in (2, 4) or not 1600 <= number <= 2200 or len(day) > 2:
            return None
    if order == "m":
        return unwrapped(np.array([float(each.month) for each in dates]), 12)
    if "y" in order:
        return np.array([float((each - _EPOCH).days) for each in dates])
    leap = date(2000, 2, 29) in dates
    dates = [each if leap else each.replace(year=2001) for each in dates]
    return unwrapped(np.array([float(each.timetuple().tm_yday) for each in dates]), 365 + leap)


def _is_plausible(texts: list[str], order: str, days: np.ndarray) -> bool:
    """Digits alone may be a wavenumber or an index, and have to run as dates do."""
    if all(re.search(r"[^\W\d_]", text) for text in texts):
        return True
    if len(order) == 3 and not texts[0].isdigit():
        marks = re.fullmatch(r"[0-9]+([-/._ ])[0-9]+\1[0-9]+", texts[0])
        with_year = bool(re.search(r"[0-9]{4}", texts[0]))
        return bool(marks) and (with_year or (_roughness(days) < 8 and "_" not in texts[0]))
    steps = np.abs(np.diff(days))
    if len(texts) < 3 or not is_ordered(days):
        return False
    if len(order) == 3:
        return True
    parts = [_parts(text) or [] for text in texts]
    if any(len(set(column)) == 1 for column in zip(*parts, strict=True)):
        return False  # only one number varies, and it is the grid as it stands
    slashed = bool(re.search("[-/]", texts[0]))
    if "y" in order:
        return all(len(each[order.index("y")]) == 4 for each in parts) and (
            slashed or steps.max() <= 92
        )
    return slashed and _roughness(days) <= 4


def _roughness(days: np.ndarray) -> float:
    steps = np.abs(np.diff(days))
    if not is_ordered(days):
        return np.inf
    return float(steps.max() / steps.min()) if len(steps) else 1.0

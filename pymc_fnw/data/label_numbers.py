"""Numbers in column labels, whose marks mean what lines the labels up.

``1,100`` is a thousand and more after ``998``, and ``x400_5`` is a decimal between ``x400`` and
``x401``, but ``ch1_850`` is a channel and a wavelength.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pymc_fnw.data.label_times import Split, is_ordered, unwrapped

_SPACERS = " \u00a0\u202f\u2009'’"
_JOINED = re.compile(
    rf"(\D*?)((?<![^\W_])-)?([0-9]+(?:[{_SPACERS}_p.,][0-9]+)*(?:e\.[0-9]{{2}})?)"
    r"(\D*(?:(?<=m)[-_.^]{0,2}1\W?)?)"
)
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+)(?:[{mark}][0-9]+)?"
        r"(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in [(".", ","), (",", ".")]
}
_GROUPED = re.compile(rf"[1-9][0-9]{{0,2}}(?:[{_SPACERS}_][0-9]{{3}})+(?:[.,][0-9]+)?")


def read_number(text: str) -> float:
    """Read one number by itself, or give NaN. A lone mark is decimal."""
    text = text.replace("−", "-")
    marks = [mark for mark in ".," if _WITH_MARK[mark].fullmatch(text)]
    if not marks:
        return np.nan
    return _read(text, "," if marks == [","] or ("," in text and len(marks) == 2) else ".")


def read_numbers(texts: Sequence[str], decimal: str) -> np.ndarray:
    """Read a run with one decimal mark: that which puts it in order, or else the file's."""
    texts = [text.replace("−", "-") for text in texts]
    readings = {
        mark: np.array([_read(text, mark) for text in texts])
        for mark in ".,"
        if all(_WITH_MARK[mark].fullmatch(text) for text in texts)
    }
    ordered = {mark: x for mark, x in readings.items() if is_ordered(x)} or readings
    # No axis runs in hundreds of thousands, so 810,548 has a decimal comma.
    if len(ordered) == 2 and np.abs(ordered[decimal]).max() < 1e5:
        return ordered[decimal]
    if len(ordered) == 1:
        return next(iter(ordered.values()))
    return np.array([read_number(text) for text in texts])


def find_joined(texts: Sequence[str], decimal: str) -> dict[int, Split]:
    """Read numbers that a space, an underscore or R's renaming has cut in two, by position."""
    families: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for position, text in enumerate(texts):
        if match := _JOINED.fullmatch(text):
            families[match[1], match[4]][position] = (match[2] or "") + match[3]
    found: dict[int, Split] = {}
    for (before, after), members in families.items():
        parts = list(members.values())
        for read in (_as_clocks, _as_exponents, _as_thousands, _as_decimals):
            numbers = read(parts, before, decimal) if len(parts) > 2 else None
            if numbers is not None and np.isfinite(numbers).all():
                pairs = zip(members, numbers.tolist(), strict=True)
                found |= {position: Split(before, x, after) for position, x in pairs}
                break
    return found


def _read(text: str, mark: str) -> float:
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))


def _is_smooth(numbers: np.ndarray) -> bool:
    """Whether each step is much like the one before it."""
    steps = np.abs(np.diff(numbers))
    if not np.isfinite(numbers).all() or not is_ordered(numbers):
        return False
    return bool((np.abs(np.log(steps[1:] / steps[:-1])) < 0.45).all())


def _as_clocks(texts: list[str], before: str, decimal: str) -> np.ndarray | None:
    """0030, 00.30 and 00_30 are times if they are even as times, and only so."""
    found = [re.fullmatch(r"([01][0-9]|2[0-4])[._]?([0-5][0-9])(?:[._]00)?", t) for t in texts]
    if not all(found):
        return None
    hours, minutes = np.array([match.groups() for match in found if match], float).T
    times = unwrapped(hours + minutes / 60, 24)
    steps = np.diff(times)
    # 1100, 1130, 1200 could be wavelengths, so a morning's zero must show that they are not.
    is_clock = hours.min() < 10 and np.ptp(hours) > 1 and np.ptp(minutes) > 0
    return times if is_clock and steps[0] > 0 and np.allclose(steps, steps[0]) else None


def _as_exponents(texts: list[str], before: str, decimal: str) -> np.ndarray | None:
    """R turns both 1e+03 and 1e-03 into X1e.03."""
    if not any("e." in text for text in texts):
        return None
    readings = [np.array([read_number(t.replace("e.", e)) for t in texts]) for e in ("e+", "e-")]
    return next((numbers for numbers in readings if _is_smooth(numbers)), None)


def _as_thousands(texts: list[str], before: str, decimal: str) -> np.ndarray | None:
    grouped = [text for text in texts if _GROUPED.fullmatch(text)]
    plain = [re.sub(f"[{_SPACERS}_]", "", t) if _GROUPED.fullmatch(t) else t for t in texts]
    if not grouped or not all(np.isfinite(read_number(text)) for text in plain):
        return None
    numbers = read_numbers(plain, decimal)
    is_spaced = "_" not in grouped[0]
    if (is_spaced and not before) or re.search("['’]", grouped[0]):
        return numbers
    if len(grouped) < len(texts):
        return numbers if is_ordered(numbers) else None
    # After a word, the 1 of "ch1_850" or of "scan 1 850" may number a curve.
    leads = {re.split(r"\D", text)[0] for text in texts}
    stands_apart = is_spaced and not before[-1].isalpha()
    if (len(leads) > 1 or stands_apart) and numbers.max() < 1e5 and _is_smooth(numbers):
        return numbers
    return None


def _as_decimals(texts: list[str], before: str, decimal: str) -> np.ndarray | None:
    parts = [re.split("[_p]", text) for text in texts]
    leads, tails = {part[0] for part in parts}, {"".join(part[1:]) for part in parts}
    if len(leads) == 1 or (len(tails) == 1 and tails != {"5"}):
        return None
    numbers = np.array([read_number(".".join(part)) for part in parts])
    if any(len(part) > 2 for part in parts) or tails == {""} or not np.isfinite(numbers).all():
        return None
    if len(leads) == len(texts):
        return numbers if is_ordered(numbers) else None
    numbers_curves = leads <= {"0", "1", "2", "3"} and "" not in tails and len(tails) >= 8
    return numbers if _is_smooth(numbers) and not numbers_curves else None

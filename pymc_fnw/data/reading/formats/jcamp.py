"""JCAMP-DX files: their blocks of labelled records. `jcamp_tables` decodes the numbers."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pymc_fnw.data.reading.bytes.decoding import decoded
from pymc_fnw.data.reading.curves.quantities import ratio, stated_quantity
from pymc_fnw.data.reading.curves.single import runs_as_an_axis
from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.formats.jcamp_tables import Line, ordinates, pairs, spellings
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError

_Block = dict[str, str]
_TABLES = ("XYDATA", "XYPOINTS")
_DIGITS = 6  # that programs print of an abscissa, at the least


def recognises(head: bytes, path: Path) -> bool:
    """Tell the title, and the version or, since some programs forget that, a table."""
    labels = (rb"TITLE\s*=", rb"(JCAMP|XY(DATA|POINTS)\s*=)")
    return all(re.search(rb"(?i)##\s*%s" % label, head) for label in labels)


def spectra(path: Path, notes: list[str]) -> list[Spectrum]:
    """Read each block that has a spectrum. Those of peaks or structures are passed over."""
    blocks = [each for each in _blocks(path) if any(label in each for label in _TABLES)]
    if not blocks:
        raise DataError(
            f"{path.name} is JCAMP-DX, but has no XYDATA or XYPOINTS. Export the spectrum as CSV."
        )
    found, cells = [], 0
    for number, block in enumerate(blocks, 1):
        place = f"block {number} of {path.name}" if len(blocks) > 1 else path.name
        try:
            x, y = _points(block, place, notes)
        except DataError:
            raise
        except ValueError as error:
            raise DataError(
                f"{place} fails its own checks ({error}), so it is damaged or cut short. Export "
                "it again."
            ) from None
        cells += len(y)
        check_size(path.name, columns=len(y), cells=cells)
        quantity = stated_quantity(block.get("YUNITS", ""), block.get("XUNITS", ""))
        found.append(Spectrum(place, x, y, quantity, " ".join(block.get("TITLE", "").split())))
    return _against_reference(found, notes)


def _blocks(path: Path) -> Iterator[_Block]:
    """Give each block's records. A label ignores case, spaces, dashes, slashes and underscores."""
    text = "\n".join(re.split(r"\r\n?|\n", decoded(path.read_bytes())))
    text = re.sub(r"\$\$.*|^[ \t]+|[\x1a\0]", "", text, flags=re.M)
    nested: list[_Block] = []
    for record in re.split(r"(?m)^##", text)[1:]:
        label, _, value = record.partition("=")
        label = re.sub(r"[-\s/_]", "", label).upper()
        if label == "TITLE":
            if nested and any(table in nested[-1] for table in _TABLES):  # its END is missing
                yield nested.pop()
            nested.append({})
        if label == "END" and nested:
            yield nested.pop()
        elif label in _TABLES and (not nested or label in nested[-1]):
            raise ValueError("a table has no block of its own")
        elif nested:
            nested[-1][label] = value.strip()
    yield from nested


def _number(block: _Block, label: str) -> float | None:
    words = block.get(label, "").replace(",", ".").split()
    return float(words[0]) if words else None


def _points(block: _Block, place: str, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """A comma parts numbers or is a decimal mark: the block's own checks tell which."""
    form, _, table = next(block[label] for label in _TABLES if label in block).partition("\n")
    is_even, passed, faults = "++" in form, [], []
    # Where both pass, 1,5 2,6 is two pairs, as the standard has it, but it is two ordinates.
    for text in spellings(table)[:: -1 if is_even else 1]:
        try:
            passed.append(_decode(block, text, is_even, place))
        except ValueError as fault:
            faults.append(fault)
    if not passed:
        raise faults[0]
    x, y, doubts = min(passed, key=lambda each: not runs_as_an_axis(each[0]))
    notes += doubts
    return x, y


def _decode(
    block: _Block, table: str, is_even: bool, place: str
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    stated = _number(block, "NPOINTS")
    count = None if stated is None else int(stated)
    check_size(place, columns=count or 0)
    if is_even:
        lines, y = ordinates(table, count, place)
    else:
        x, y = pairs(table)
    if not len(y) or count not in (None, len(y)):
        raise ValueError(f"it has {len(y):,} values, and NPOINTS is {count}")
    y, factor = y * (_number(block, "YFACTOR") or 1), _number(block, "XFACTOR") or 1
    if is_even:
        x = _even_axis(block, lines[0].start * factor, len(y))
        return x, y, _hold_against(x, lines, factor, place)
    x = x * factor
    ends = [end for label in ("FIRSTX", "LASTX") if (end := _number(block, label)) is not None]
    slack = np.abs(np.diff(x)).max(initial=0)
    is_off = any(np.abs(x[[0, -1]] - end).min() > slack for end in ends)
    note = f"{place} lists points from {x[0]:g} to {x[-1]:g}, against its FIRSTX or LASTX"
    # A digitiser may list a point twice.
    is_new = np.r_[True, (np.diff(x) != 0) | (np.diff(y) != 0)]
    return x[is_new], y[is_new], [note] * is_off


def _even_axis(block: _Block, start: float, count: int) -> np.ndarray:
    """The header gives the axis, since the lines' own abscissas are rounded."""
    first, last, step = (_number(block, label) for label in ("FIRSTX", "LASTX", "DELTAX"))
    first = start if first is None else first
    if last is not None:
        return np.linspace(first, last, count)
    if step is None:
        raise ValueError("it has neither LASTX nor DELTAX")
    return first + step * np.arange(count)


def _hold_against(x: np.ndarray, lines: list[Line], factor: float, place: str) -> list[str]:
    """Refuse lines that start elsewhere than the header's axis says. One step only gets a note."""
    starts, places, is_checked = map(np.array, zip(*lines, strict=True))
    if (np.diff(starts) > 0).any() and (np.diff(starts) < 0).any():
        raise ValueError("the lines of its table are out of order")
    step = (x[-1] - x[0]) / max(len(x) - 1, 1)
    # Programs label a line by its check value, by the value after it, or by something between.
    due = x[0] + step * np.array([places - is_checked, places])
    unit = next((10.0**-k for k in range(_DIGITS) if (starts.round(k) == starts).all()), 0)
    for scale in (factor, 1):  # some state a factor, and do not use it
        off = np.abs(starts * scale - np.clip(starts * scale, *np.sort(due, axis=0)))
        slack = max(abs(step) / 2, abs(unit * scale), np.abs(x).max() * 10.0 ** (1 - _DIGITS))
        if off.max() < slack:
            return []
        if off.max() < slack + abs(step):
            return [f"the lines of {place} are a step off its header's axis, which is used"]
    worst = np.abs(starts * factor - due[0]).argmax()
    raise ValueError(
        f"line {worst + 1} of its table starts at {starts[worst] * factor:g}, but its header's "
        f"axis, from {x[0]:g} to {x[-1]:g}, puts it at {due[0, worst]:g}"
    )


def _against_reference(found: list[Spectrum], notes: list[str]) -> list[Spectrum]:
    """Ocean Optics writes one sample as three raw signals, of which one is called processed."""
    parts = {" ".join(each.name.lower().split()[-2:]): each for each in found}
    names = ("processed spectrum", "reference spectrum", "dark spectrum")
    if len(found) != len(names) or set(parts) != set(names):
        return found
    sample, white, dark = (parts[name] for name in names)
    notes.append("the sample's block is divided by that of the reference, both above the dark")
    quantity = sample.quantity._replace(kind="ratio to the reference", scale="percent")
    return [sample._replace(y=100 * ratio(sample.y, white.y, dark.y, notes), quantity=quantity)]

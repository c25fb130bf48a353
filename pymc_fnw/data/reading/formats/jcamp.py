"""JCAMP-DX files: their blocks of labelled records. `jcamp_tables` decodes the numbers."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pymc_fnw.data.reading.bytes.decoding import decoded
from pymc_fnw.data.reading.curves.quantities import ratio, stated_quantity
from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.formats.jcamp_tables import ordinates, pairs
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError

_Block = dict[str, str]
_TABLES = ("XYDATA", "XYPOINTS")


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
            x, y = _points(block, place)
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


def _points(block: _Block, place: str) -> tuple[np.ndarray, np.ndarray]:
    stated = _number(block, "NPOINTS")
    count = None if stated is None else int(stated)
    check_size(place, columns=count or 0)
    form, *lines = next(block[label] for label in _TABLES if label in block).split("\n")
    lines = [line for line in lines if line.strip()]
    is_even = "++" in form
    x, y = ordinates(lines, count, place) if is_even else pairs(lines, count)
    if not len(y) or count not in (None, len(y)):
        raise ValueError(f"it has {len(y):,} values, and NPOINTS is {count}")
    x = x * (_number(block, "XFACTOR") or 1)
    y = y * (_number(block, "YFACTOR") or 1)
    if is_even:
        return _even_axis(block, x, len(y)), y
    is_new = np.r_[
        True, (np.diff(x) != 0) | (np.diff(y) != 0)
    ]  # a digitiser may list a point twice
    return x[is_new], y[is_new]


def _even_axis(block: _Block, starts: np.ndarray, count: int) -> np.ndarray:
    """The header gives the axis. The lines' own abscissas are rounded, and only a check."""
    steps = np.diff(starts)
    if (steps > 0).any() and (steps < 0).any():
        raise ValueError("the lines of its table are out of order")
    first, last, step = (_number(block, label) for label in ("FIRSTX", "LASTX", "DELTAX"))
    first = starts[0] if first is None else first
    if last is not None:
        return np.linspace(first, last, count)
    if step is None:
        raise ValueError("it has neither LASTX nor DELTAX")
    return first + step * np.arange(count)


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

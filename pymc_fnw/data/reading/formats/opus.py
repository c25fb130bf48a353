"""Bruker OPUS files, by the library brukeropus."""

import re
import struct
import warnings
from pathlib import Path

import numpy as np

from pymc_fnw.data.reading.curves.quantities import stated_quantity
from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError, import_extra

# The library's keys: absorbance, then the other results, and last the sample's raw spectrum.
_PREFERRED = ("a", "logr", "atr", "km", "r", "t", "ra", "e", "pas", "sm")
_POINTS = re.compile(rb"NPT\0\0\0\x02\0(.{4})", re.S)
_BACKWARDS = re.compile(rb"[A-Z][A-Z0-9]{2}\0[\0-\4]\0.\xff", re.S)  # a parameter of negative size


def recognises(head: bytes, path: Path) -> bool:
    """Tell the signature."""
    return head.startswith(b"\n\n\xfe\xfe")


def spectra(path: Path, notes: list[str]) -> list[Spectrum]:
    """Read the absorbance, or for want of it the result that the file has."""
    with warnings.catch_warnings(action="ignore"):  # Python objects to its docstrings
        library = import_extra("brukeropus", "formats")
    _check(path.read_bytes(), path.name)
    file = library.read_opus(str(path))
    key = next((key for key in _PREFERRED if key in file.all_data_keys), None)
    if key is None:
        raise DataError(f"{path.name} is an OPUS file without a spectrum. Export it again.")
    block = getattr(file, key)
    kind = block.label.lower()
    if key != "a":
        notes.append(f"OPUS has stored no absorbance, so its {kind} is read as it is")
    if f"{key}_2" in file.all_data_keys:
        notes.append(f"OPUS has stored the {kind} more than once, and the last is read")
    quantity, x = stated_quantity(kind, block.params.dxu), block.x
    return [Spectrum(path.name, x, y, quantity) for y in np.atleast_2d(block.y)]


def _check(content: bytes, source: str) -> None:
    for count in _POINTS.findall(content):
        check_size(source, rows=int.from_bytes(count, "little"))
    start, most = struct.unpack_from("<2I", content, 12)
    entries = content[start : start + 12 * most]
    blocks = np.frombuffer(entries, "<u4", len(entries) // 12 * 3).reshape(-1, 3).astype(np.int64)
    blocks = blocks[np.cumprod(blocks[:, 2] > 0, dtype=bool)]
    ends = blocks[:, 2] + 4 * blocks[:, 1]
    # The library would read such blocks without end, or many times over.
    if (ends > len(content)).any() or 2 * blocks[:, 1].sum() > len(content):
        raise ValueError("its blocks declare more than it holds")
    if _BACKWARDS.search(content):
        raise ValueError("a parameter has a negative size")

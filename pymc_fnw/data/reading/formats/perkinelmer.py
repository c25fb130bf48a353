"""PerkinElmer's sp files: a description, and then blocks that each start with a code and a size."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pymc_fnw.data.reading.curves.quantities import stated_quantity
from pymc_fnw.data.reading.curves.stacking import Spectrum

_START = 44
_BLOCK = struct.Struct("<Hi")
_DATA_SET, _RANGE, _POINTS, _X_UNIT, _Y_UNIT, _VALUES = 120, 35698, 35701, 35703, 35704, 35708
_UNITS = {"A": "absorbance", "T": "transmittance", "R": "reflectance", "EGY": "energy"}


def recognises(head: bytes, path: Path) -> bool:
    """Tell the signature of a single spectrum. That of an image has 4D."""
    return head.startswith(b"PEPE2D")


def spectra(path: Path, notes: list[str]) -> list[Spectrum]:
    """Read the spectrum, in the units that the file names."""
    data_set = dict(_blocks(path.read_bytes()[_START:])).get(_DATA_SET, b"")
    # Each member starts with two bytes for its type, and text and arrays go on with their size.
    members = {code: body[2:] for code, body in _blocks(data_set)}
    if not {_RANGE, _POINTS, _VALUES} <= set(members):
        raise ValueError("it has no spectrum")
    (count,) = struct.unpack("<I", members[_POINTS])
    y = np.frombuffer(members[_VALUES], "<f8", offset=4)
    if len(y) != count:
        raise ValueError(f"it declares {count:,} points, and holds {len(y):,}")
    unit, axis = (members.get(code, b"")[2:].decode("latin-1") for code in (_Y_UNIT, _X_UNIT))
    first, last = struct.unpack("<2d", members[_RANGE])
    x = np.linspace(first, last, count)
    return [Spectrum(path.name, x, y, stated_quantity(_UNITS.get(unit, unit), axis))]


def _blocks(content: bytes) -> Iterator[tuple[int, bytes]]:
    start = 0
    while start + _BLOCK.size <= len(content):
        code, size = _BLOCK.unpack_from(content, start)
        start += _BLOCK.size
        if not 0 <= size <= len(content) - start:
            raise ValueError("its blocks declare more than it holds")
        yield code, content[start : start + size]
        if code == _DATA_SET:  # some programs append free text
            return
        start += size

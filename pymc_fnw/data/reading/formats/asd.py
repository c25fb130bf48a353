"""ASD's files, from the maker's "ASD File Format, version 8".

From version 2 they hold raw counts and a white reference, whatever their label says. The library
pyASDReader is not used: importing it starts a log file in the working folder.
"""

import re
import struct
from pathlib import Path

import numpy as np

from pymc_fnw.data.reading.curves.quantities import Quantity, ratio
from pymc_fnw.data.reading.curves.stacking import Spectrum

_HEADER = 484
_LABEL, _AXIS, _FORMAT, _CHANNELS = 186, 191, 199, 204  # places in the header
_FORMATS = ("<f4", "<i4", "<f8")
_RATIOS = {1: "reflectance", 6: "transmittance"}
_SIGNALS = {0: "counts", 2: "radiance", 4: "irradiance", 8: "absorbance"}


def recognises(head: bytes, path: Path) -> bool:
    """Tell the version from a label that starts alike, by the zeros of the header."""
    return bool(re.match(rb"ASD|as[2-8]", head)) and b"\0\0\0" in head[3:_HEADER]


def spectra(path: Path, notes: list[str]) -> list[Spectrum]:
    """Read the target over the white reference, or for want of one the counts."""
    content = path.read_bytes()
    first, step = struct.unpack_from("<2f", content, _AXIS)
    (count,) = struct.unpack_from("<H", content, _CHANNELS)
    if content[_FORMAT] >= len(_FORMATS):
        raise ValueError("its numbers are of no known type")
    stored = np.frombuffer(content, _FORMATS[content[_FORMAT]], count, _HEADER)
    y, label = stored.astype(float), content[_LABEL]
    if content.startswith(b"ASD"):  # version 1 holds what its label says
        kind = (_RATIOS | _SIGNALS).get(label, "")
    elif (white := _reference(content, stored)) is not None:
        y, kind = ratio(y, white, 0, notes), _RATIOS.get(label, "reflectance")
        notes.append(f"ASD stores raw counts: the {kind} is the target over the white reference")
    else:
        kind = "counts"
        notes.append("ASD has stored no white reference, so its raw counts are read")
    quantity = Quantity(kind, "fraction" if kind in _RATIOS.values() else "", "nm")
    return [Spectrum(path.name, first + step * np.arange(count), y, quantity)]


def _reference(content: bytes, target: np.ndarray) -> np.ndarray | None:
    """After the target come a flag, two times, a description and the reference."""
    start, fields = _HEADER + target.nbytes, struct.Struct("<h16xH")
    is_taken, length = fields.unpack_from(content, start)
    white = np.frombuffer(content, target.dtype, len(target), start + fields.size + length)
    return white if is_taken and white.any() else None

"""Avantes's files: those of AvaSoft 8 by the library avaread, and the plain floats of 6 and 7.

They hold a sample's counts, a dark and a white reference. Only the suffix tells reliably which
result was on the screen.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pymc_fnw.data.reading.curves.quantities import Quantity, ratio
from pymc_fnw.data.reading.curves.single import runs_as_an_axis
from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.exceptions import DataError, import_extra

_RESULTS = {".abs": "absorbance", ".trm": "transmittance", ".rfl": "reflectance"}
_COUNTS = (".raw", ".rmn", ".roh", ".ref", ".drk")
_ABOVE_DARK = (".rwd", ".rmd", ".irr", ".rir")
# By version, where the axis's polynomial, the first pixel and the values start, counted in floats.
_OLD = {struct.pack("<f", 60): (1, 15, 19), struct.pack("<f", 70): (74, 79, 100)}
_OLD_END = 3  # floats of settings after the values
_PREAMBLE, _BETWEEN = 6, 10  # bytes before the first channel, and after each


def recognises(head: bytes, path: Path) -> bool:
    """Tell the signature, or the version's number with a plausible range of pixels."""
    if re.match(rb"AVS8\d[\1-\10]", head):
        return True
    if head[:4] not in _OLD or len(head) < 4 * _OLD[head[:4]][2]:
        return False
    first, last = struct.unpack_from("<2f", head, 4 * _OLD[head[:4]][1])
    return 0 <= first < last < 2**16 and first.is_integer() and last.is_integer()


def spectra(path: Path, notes: list[str]) -> list[Spectrum]:
    """Work the result out as AvaSoft does. Channels that follow each other are one spectrum."""
    content = path.read_bytes()
    parts = list(_channels(path, content)) if content.startswith(b"AVS") else [_old(content)]
    whole = np.concatenate(sorted(parts, key=lambda part: part[0, 0]), axis=1)
    parts = [whole] if runs_as_an_axis(whole[0]) else parts
    return [Spectrum(path.name, part[0], *_result(path, part[1:], notes)) for part in parts]


def _channels(path: Path, content: bytes) -> Iterator[np.ndarray]:
    """Give the axis, counts, dark and white of each spectrometer."""
    reader, start = import_extra("avaread.reader", "formats"), _PREAMBLE
    with path.open("rb") as file:
        for _ in range(content[_PREAMBLE - 1]):
            file.seek(start)
            channel = reader.AVSChannel.from_buffer(file)
            if len(channel.data) != len(channel) or len(channel) < 2:
                raise ValueError("it is cut short")
            yield channel.data.T.astype(float)
            # The library takes this length for 16 bits, which a detector of 4,096 pixels passes.
            start += struct.unpack_from("<I", content, start)[0] + _BETWEEN


def _old(content: bytes) -> np.ndarray:
    polynomial, pixels, start = _OLD[content[:4]]
    numbers = np.frombuffer(content, "<f4", len(content) // 4).astype(float)
    index = np.arange(numbers[pixels], numbers[pixels + 1] + 1)
    x = np.polynomial.polynomial.polyval(index, numbers[polynomial : polynomial + 5])
    values = numbers[start:]
    if len(values) >= 3 * len(x):
        counts, white, dark = values[: 3 * len(x)].reshape(-1, 3).T
        return np.array([x, counts, dark, white])
    if not 0 <= len(values) - len(x) <= _OLD_END:
        raise ValueError("it is cut short")
    return np.array([x, values[: len(x)]])


def _result(path: Path, signals: np.ndarray, notes: list[str]) -> tuple[np.ndarray, Quantity]:
    suffix = path.suffix.lower()[:4]
    if len(signals) == 1 or suffix in _COUNTS:
        return signals[0], Quantity("counts", axis="nm")
    counts, dark, white = signals
    if suffix in _ABOVE_DARK:
        notes.append("AvaSoft's counts are read above the dark, without any calibration")
        return counts - dark, Quantity("counts above the dark", axis="nm")
    if suffix not in _RESULTS:
        raise DataError(
            f"{path.name} is AvaSoft's, and only its suffix tells what it measures. Give it back "
            "its own, such as .RFL8, .ABS8, .TRM or .Raw8."
        )
    share, kind = ratio(counts, white, dark, notes), _RESULTS[suffix]
    notes.append(f"AvaSoft stores counts: the {kind} is worked out from its dark and its white")
    if kind != "absorbance":
        return 100 * share, Quantity(kind, "percent", "nm")
    if (share <= 0).any():
        notes.append("where the sample is no lighter than the dark, the absorbance has a gap")
    return -np.log10(np.where(share > 0, share, np.nan)), Quantity(kind, axis="nm")

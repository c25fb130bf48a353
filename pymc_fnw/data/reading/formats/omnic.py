"""Thermo OMNIC's spectra and groups of spectra, by the library spectrochempy-omnic."""

import struct
from itertools import count, takewhile
from pathlib import Path

from pymc_fnw.data.reading.curves.quantities import quantity_in, stated_quantity
from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.formats.hushing import hushed
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError, import_extra

_COUNT, _DIRECTORY = 294, 304
_ENTRY = struct.Struct("<BxII6x")  # a block's kind, place and size
_HEADER, _VALUES = 2, 3  # kinds
_HISTORY = 208  # where a header's text starts, which the library reads up to a zero


def recognises(head: bytes, path: Path) -> bool:
    """Tell the signature."""
    return head.startswith(b"Spectral Data File") and b"\0" in head[:30]


def spectra(path: Path, notes: list[str]) -> list[Spectrum]:
    """Read the spectrum of an SPA file, or each of an SPG file."""
    library = import_extra("spectrochempy_omnic", "formats")
    content = path.read_bytes()
    (listed,) = struct.unpack_from("<H", content, _COUNT)
    entries = (_ENTRY.unpack_from(content, _DIRECTORY + k * _ENTRY.size) for k in count())
    blocks = [next(entries) for _ in range(listed)]
    is_group = sum(kind == _HEADER for kind, _, _ in blocks) > 1
    if not is_group and all(kind > 1 for kind, _, _ in blocks):  # the library reads on to a 0 or 1
        blocks += takewhile(lambda block: block[0] > 1, entries)
    _check(content, blocks, path.name)
    with hushed("spectrochempy-omnic"):
        # The zeros end the library's search for the end of a text.
        file = library.OMNICReader(
            content + bytes(_HISTORY + 4), suffix="spg" if is_group else "spa"
        )
    quantity = stated_quantity(f"{file.title} {file.units or ''}".strip(), file.x_units or "")
    if quantity_in("", file.x_title).axis == "Raman shift":
        quantity = quantity._replace(axis="Raman shift")
    titles = [title.partition("\n")[0] for title in file.y_labels[1]] or [""] * len(file.data)
    return [
        Spectrum(path.name, file.x, y, quantity, title)
        for y, title in zip(file.data, titles, strict=True)
    ]


def _check(content: bytes, blocks: list[tuple[int, int, int]], source: str) -> None:
    headers = [place for kind, place, _ in blocks if kind == _HEADER]
    values = [(place, size) for kind, place, size in blocks if kind == _VALUES]
    if not headers or len(values) < len(headers):
        raise DataError(f"{source} is an OMNIC file without a spectrum. Export it again.")
    # Each header has the number of points, and the codes of the axis and of the values.
    declared = [struct.unpack_from("<IB3xB", content, place + 4) for place in headers]
    points = [each[0] for each in declared]
    check_size(source, columns=max(points), cells=sum(points))
    if any(place + size > len(content) for place, size in values):
        raise ValueError("its blocks declare more than it holds")
    if len({each[1:] for each in declared}) > 1:
        raise DataError(f"{source} mixes quantities or units. Save each kind in a file of its own.")

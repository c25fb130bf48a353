"""Renishaw's wdf files, by the maker's library renishaw-wdf."""

import struct
from pathlib import Path

import numpy as np

from pymc_fnw.data.reading.curves.quantities import stated_quantity
from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError, import_extra

_BLOCK = struct.Struct("<4s4xQ")  # a name, and a size that includes these bytes


def recognises(head: bytes, path: Path) -> bool:
    """Tell the signature, and the small version that follows it."""
    return head.startswith(b"WDF1") and head[5:8] == bytes(3)


def spectra(path: Path, notes: list[str]) -> list[Spectrum]:
    """Read the spectrum, or those of a series or a map in the order of their measurement."""
    library = import_extra("wdf", "formats")
    sizes = _block_sizes(path)
    with path.open("rb") as stream:
        file = library.Wdf()
        file.open_fd(stream)
        header = file.hdr
        count, points = header.ncollected, header.npoints
        check_size(path.name, rows=count, columns=points, cells=count * points)
        own_axes = library.WdfFlags.XYXY | library.WdfFlags.Multitrack
        if header.flags & own_axes or header.xlistcount != points:
            raise DataError(f"{path.name} has several axes, or is an image. Export it as text.")
        if not 0 < 4 * count * points <= sizes[b"DATA"] - _BLOCK.size:
            raise ValueError("it holds no spectrum, or fewer than it declares")
        axis = file.xlist()
        file.find_section(library.WdfBlockId.DATA)
        rows = np.frombuffer(stream.read(4 * count * points), "<f4").reshape(count, points)
    if count < header.nspectra:
        notes.append(f"{path.name} was stopped after {count:,} of {header.nspectra:,} spectra")
    x, quantity = np.array(axis), stated_quantity(header.units.name, axis.units.name)
    return [Spectrum(path.name, x, y, quantity) for y in rows]


def _block_sizes(path: Path) -> dict[bytes, int]:
    """Walk as far as the library will, which would never pass a block of no size."""
    sizes: dict[bytes, int] = {}
    start, end = 0, path.stat().st_size
    with path.open("rb") as stream:
        while not {b"DATA", b"XLST"} <= set(sizes):
            stream.seek(start)
            name, size = _BLOCK.unpack(stream.read(_BLOCK.size))
            if not _BLOCK.size <= size <= end - start:
                raise ValueError("a block has an impossible size")
            sizes.setdefault(name, size)
            start += size
    return sizes

"""Walk the elements of a MATLAB file before version 7.3, since SciPy trusts what they declare."""

import struct
import zlib
from collections.abc import Iterator
from math import prod
from pathlib import Path

from pymc_fnw.data.reading.limits import check_shapes, check_size, most_array_bytes
from pymc_fnw.exceptions import DataError

_MATRIX, _COMPRESSED = 14, 15
_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, _MATRIX, _COMPRESSED, 16, 17, 18}
_CONTAINERS, _SPARSE, _OPAQUE = (1, 2, 3), 5, 17  # classes; the first are cell, struct and object
_HEAD = 256  # enough bytes for an array's tag, flags and dimensions


def check_elements(path: Path) -> None:
    """Refuse arrays past the limits, and any that declares more than it holds."""
    content = memoryview(path.read_bytes())
    order = "<" if content[126:128] == b"IM" else ">"
    total, cells = 0, 0
    for kind, body in _elements(content[128:], order):
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(body, _HEAD)
            size = struct.unpack_from(f"{order}2I", head)[1]
            check_shapes(path.name, [_shape(memoryview(head)[8:], order)[1]])
            total += size
            if total > most_array_bytes():
                raise DataError(
                    f"{path.name}, unpacked, has more than {most_array_bytes():,} bytes, which is "
                    "the limit. Keep fewer rows or a coarser grid."
                )
            body = memoryview(zlib.decompressobj().decompress(body, size + 8))[8:]
        for shape in _shapes(body, order):
            cells += prod(shape)
            check_size(path.name, cells=cells, rows=max(shape, default=0))


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}2I", content, start)
        if kind >> 16:  # up to four bytes share the tag
            kind, size, first, end = kind & 0xFFFF, kind >> 16, start + 4, start + 8
        else:
            first = start + 8
            end = first + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind not in _TYPES or first + size > min(end, len(content)):
            raise ValueError("an element is cut short or of no known type")
        yield kind, content[first : first + size]
        start = end


def _shape(body: memoryview, order: str) -> tuple[int, tuple[int, ...]]:
    """Give an array's class and its dimensions."""
    if not len(body):
        return 0, ()
    parts = _elements(body, order)
    kind = struct.unpack_from(f"{order}I", next(parts)[1])[0] & 0xFF
    if kind in (_SPARSE, _OPAQUE):
        return kind, ()
    sizes = next(parts)[1]
    return kind, struct.unpack(f"{order}{len(sizes) // 4}I", sizes)


def _shapes(body: memoryview, order: str) -> Iterator[tuple[int, ...]]:
    kind, shape = _shape(body, order)
    yield shape
    inner = [part for each, part in _elements(body, order) if each == _MATRIX]
    if kind in _CONTAINERS and prod(shape) > max(len(inner), 1):
        raise ValueError("a cell array or structure declares more than it holds")
    if inner and kind not in (*_CONTAINERS, _OPAQUE, _OPAQUE - 1):
        raise ValueError("an array of numbers holds another array")
    for part in inner:
        yield from _shapes(part, order)

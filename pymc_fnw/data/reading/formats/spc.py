"""GRAMS SPC files, by the library spc-io."""

import io
import logging
import struct
from pathlib import Path

import numpy as np

from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError, import_extra

_HEADER, _LOG_OFFSET = 512, 248
_SEVERAL, _OWN_AXES, _STORED_AXIS = 0x04, 0x40, 0x80  # flags


def recognises(head: bytes) -> bool:
    """Tell the version in the second byte from a letter, by the binary counts that follow it."""
    if len(head) < 256 or head.startswith(b"PK"):  # a zip
        return False
    return head[1:2] in b"KLM" and head[2] < 16 and b"\0\0" in head[2:32]


def spectra(path: Path, notes: list[str]) -> list[Spectrum]:
    """Read the spectrum, or each of several."""
    library = import_extra("spc_io", "formats")
    content = bytearray(path.read_bytes())
    if content[1:2] != b"K":
        raise DataError(f"{path.name} is an old or big-endian SPC file. Save it again in GRAMS.")
    flags, exponent, points, count = struct.unpack_from("<B2xBI16xI", content)
    points = 0 if flags & _OWN_AXES else points  # there it is the place of a directory
    check_size(path.name, rows=count, columns=points, cells=count * points)
    if not flags & _SEVERAL:
        # The format scales a lone spectrum by the file's exponent, and the library by its own.
        content[_HEADER + (4 * points if flags & _STORED_AXIS else 0) + 1] = exponent
    content[_LOG_OFFSET : _LOG_OFFSET + 4] = bytes(4)  # the log is not needed, and often malformed
    logger = logging.getLogger("spc_io")
    level = logger.level
    logger.setLevel(logging.ERROR)  # it remarks on the unread log, and on dates
    try:
        parts = list(library.SPC.from_bytes_io(io.BytesIO(content)))
    finally:
        logger.setLevel(level)
    return [
        Spectrum(f"spectrum {k} of {path.name}", np.array(part.xarray), np.array(part.yarray))
        for k, part in enumerate(parts, 1)
    ]

"""GRAMS SPC files, by the library spc-io."""

import io
import struct
from pathlib import Path

import numpy as np

from pymc_fnw.data.reading.curves.quantities import Quantity, stated_quantity
from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.formats.hushing import hushed
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError, import_extra

_HEADER, _LOG_OFFSET = 512, 248
_SEVERAL, _LABELLED, _OWN_AXES, _STORED_AXIS = 0x04, 0x20, 0x40, 0x80  # flags
_TYPES, _LABELS = slice(28, 30), slice(218, 248)
# The format's codes. 0 is arbitrary, which says nothing.
_X = {0: "", 1: "1/cm", 2: "µm", 3: "nm", 4: "s", 5: "min", 6: "Hz", 9: "m/z", 10: "ppm"}
_X |= {13: "Raman shift", 14: "eV"}
_Y = {0: "", 1: "interferogram", 2: "absorbance", 3: "Kubelka-Munk", 4: "counts", 5: "volts"}
_Y |= {10: "log(1/R)", 11: "percent", 12: "intensity", 13: "intensity", 14: "energy"}
_Y |= {128: "transmittance", 129: "reflectance", 130: "single beam", 131: "emission"}


def recognises(head: bytes, path: Path) -> bool:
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
    with hushed("spc_io"):  # it remarks on the unread log, and on dates
        parts = list(library.SPC.from_bytes_io(io.BytesIO(content)))
    axes = [np.array(part.xarray) for part in parts] if flags & _OWN_AXES else None
    shared, quantity = np.array(parts[0].xarray), _quantity(content)
    return [
        Spectrum(
            f"spectrum {k + 1} of {path.name}" if len(parts) > 1 else path.name,
            axes[k] if axes else shared,
            np.array(part.yarray),
            quantity,
        )
        for k, part in enumerate(parts)
    ]


def _quantity(content: bytearray) -> Quantity:
    """Read the codes of the two axes, or the labels that stand in for them."""
    x, y = content[_TYPES]
    labels = content[_LABELS].decode("latin-1").split("\0") if content[0] & _LABELLED else []
    x_label, y_label, *_ = [*labels, "", ""]
    return stated_quantity(
        y_label or _Y.get(y, f"quantity no. {y}"), x_label or _X.get(x, f"unit no. {x}")
    )

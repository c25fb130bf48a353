"""JASCO's jws and jwb files, of Spectra Manager 2, whose container the library olefile opens."""

import struct
from pathlib import Path

import numpy as np

from pymc_fnw.data.reading.bytes.signatures import COMPOUND
from pymc_fnw.data.reading.curves.quantities import stated_quantity
from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.formats.hushing import hushed
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import import_extra

# The numbers of spectra and of channels, the points, the axis's ends and step, and four codes.
_INFO = struct.Struct("<4xI4xI4xI3d4I")
_AXES = {0x10000100: "1/cm", 0x10000101: "Raman shift", 0x10000103: "nm"}
_CHANNELS = {0: "transmittance %", 2: "reflectance %", 3: "absorbance", 14: "fluorescence"}
_CHANNELS |= {0x1001: "circular dichroism", 0x2001: "detector voltage"}


def recognises(head: bytes, path: Path) -> bool:
    """Tell it from a workbook, which has the same container, by the names of its streams."""
    if not head.startswith(COMPOUND):
        return False
    content = path.read_bytes()
    return all(f"{name}\0".encode("utf-16-le") in content for name in ("DataInfo", "Y-Data"))


def spectra(path: Path, notes: list[str]) -> list[Spectrum]:
    """Read the first channel, which is the one that was measured, of each spectrum."""
    olefile = import_extra("olefile", "formats")
    with hushed("olefile"), path.open("rb") as stream, olefile.OleFileIO(stream) as file:
        names = [name for name in ("DataInfo", "Y-Data", "X-Data") if file.exists(name)]
        # The library would follow a circular chain of sectors for as long as a size says.
        if any(file.get_size(name) > path.stat().st_size for name in names):
            raise ValueError("its streams declare more than it holds")
        info, values, *axis = (file.openstream(name).read() for name in names)
    count, channels, points, first, last, _, x_code, *codes = _INFO.unpack_from(info)
    check_size(path.name, columns=points, cells=points * count * channels)
    if len(values) != 4 * points * count * channels or min(count, channels) != 1:
        raise ValueError("its values are not laid out as it declares")
    rows = np.frombuffer(values, "<f4").reshape(-1, points)[:count]
    x = np.frombuffer(axis[0], "<f4") if axis else np.linspace(first, last, points)
    kind = _CHANNELS.get(codes[0], f"quantity no. {codes[0]}")
    if channels > 1:
        notes.append(f"JASCO has stored {channels} channels, and the first, {kind}, is read")
    quantity = stated_quantity(kind, _AXES.get(x_code, ""))
    return [Spectrum(path.name, x, y, quantity) for y in rows]

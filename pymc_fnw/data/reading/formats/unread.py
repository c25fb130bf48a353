"""Formats that are known but not read, so that a refusal can name them."""

import re
from pathlib import Path

from pymc_fnw.data.reading.bytes.signatures import COMPOUND
from pymc_fnw.exceptions import DataError

_EXPORT = "which is not read. Export it as text, CSV, SPC or JCAMP-DX"
_BY_START = {
    rb"\x1f\x8b": "compressed. Unpack it, or read it by itself",
    rb"%PDF": "a PDF. Save the table as CSV or xlsx",
    rb"CDF\x05": "netCDF with 64-bit data. Save it as netCDF-4",
    rb"\x93NUMPY": "a NumPy array. Load it with NumPy, and give Model a dict",
    rb"Spectral Exte File": "an OMNIC series. Split it in OMNIC, and save a group (SPG)",
    rb"PEPE\dD": f"a PerkinElmer image, {_EXPORT}",
    rb"L~S ": f"from JASCO's Spectra Manager 1, {_EXPORT}",
    rb"STR8\d.\0": f"an AvaSoft series, {_EXPORT}",
    rb".Varian UV": f"from a Cary spectrometer, {_EXPORT}",
    rb"NIRCAL Project": f"a Büchi NIRCal project, {_EXPORT}",
    rb"WIT_(PR|DA)": f"a WITec project, {_EXPORT}",
}
_BY_SUFFIX = {
    (".nir", ".cal", ".da"): "FOSS",
    (".l6s", ".l6m", ".ngs", ".ngc"): "Horiba LabSpec",
    (".spe",): "Princeton Instruments",
    (".unsb", ".00d"): "The Unscrambler",
    (".sam",): "VIAVI MicroNIR",
    (".ispd", ".spc"): "Shimadzu",
}


def refuse_unread(path: Path, head: bytes) -> None:
    """Name a file that no reader has recognised, by its start or else by its suffix."""
    for start, reason in _BY_START.items():
        if re.match(start, head, re.S):
            raise DataError(f"{path.name} is {reason}.")
    is_binary = head.startswith(COMPOUND) or b"\0\0\0" in re.sub(rb"\0+[\r\n]", b"", head)
    for suffixes, maker in _BY_SUFFIX.items():
        if is_binary and path.suffix.lower() in suffixes:
            raise DataError(f"{path.name} seems to be in the format of {maker}, {_EXPORT}.")

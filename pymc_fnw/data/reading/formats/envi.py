"""ENVI's spectral libraries and images: bare numbers, and a header that Spectral Python reads."""

import re
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pymc_fnw.data.reading.bytes.decoding import decoded
from pymc_fnw.data.reading.bytes.signatures import first_bytes
from pymc_fnw.data.reading.curves.quantities import Quantity, quantity_in
from pymc_fnw.data.reading.curves.stacking import Spectrum
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.exceptions import DataError, import_extra

_START = re.compile(rb"ENVI[ \t]*[\r\n].*^\s*(samples|bands|description)\s*=", re.S | re.M | re.I)
_SUFFIXES = ("", ".sli", ".img", ".dat", ".raw", ".bin", ".bsq", ".bil", ".bip", ".hyspex")
_ORDERS = {"bsq": "bls", "bil": "lbs", "bip": "lsb"}  # of bands, lines and samples in the file


def recognises(head: bytes, path: Path) -> bool:
    """Tell a header, or the numbers that have one beside them."""
    return bool(_START.match(head)) or header_of(path) is not None


def header_of(path: Path) -> Path | None:
    """Find the header that describes a file."""
    stems = [path.name, *([path.stem] if path.suffix.lower() in _SUFFIXES else [])]
    named = (path.with_name(stem + end) for stem in stems for end in (".hdr", ".HDR"))
    return next(
        (each for each in named if each.is_file() and _START.match(first_bytes(each))), None
    )


def spectra(path: Path, notes: list[str]) -> list[Spectrum]:
    """Read each spectrum of a library, or each pixel of an image, line by line."""
    envi = import_extra("spectral.io.envi", "formats")
    own = header_of(path)
    header = _read_header(envi, own or path)
    envi.check_compatibility(header)
    layout = envi.gen_params(header)
    sizes = {"l": layout.nrows, "s": layout.ncols, "b": layout.nbands}
    is_library = "library" in header.get("file type", "").lower()
    points = sizes["s" if is_library else "b"]
    cells = sizes["l"] * sizes["s"] * sizes["b"]
    check_size(path.name, rows=cells // max(points, 1), columns=points, cells=cells)
    if np.dtype(layout.dtype).kind == "c" or min(sizes.values()) < 1 or points < 2:
        raise DataError(f"{path.name} holds no spectra: it has complex numbers, or a single band.")
    stored = np.fromfile(path if own else _data_of(path), layout.dtype, cells, offset=layout.offset)
    if len(stored) < cells:
        raise ValueError("its header declares more than it holds")
    order = _ORDERS[header["interleave"].lower()]
    cube = stored.reshape([sizes[k] for k in order]).transpose([order.index(k) for k in "lsb"])
    x, rows = _good_bands(header, _calibrated(header, cube.reshape(-1, points), notes), notes)
    names = header.get("spectra names", [])
    if not is_library:
        names = [f"{i + 1}/{k + 1}" for i in range(sizes["l"]) for k in range(sizes["s"])]
        notes.append("each pixel of an ENVI image is a row")
    elif len(names) != len(rows):
        names = [""] * len(rows)
    quantity = _quantity(header)
    return [Spectrum(path.name, x, y, quantity, name) for y, name in zip(rows, names, strict=True)]


def _read_header(envi: Any, path: Path) -> dict[str, Any]:
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):  # of capitals
        copy = Path(folder, "header")  # the library knows only this machine's encoding
        copy.write_text(decoded(path.read_bytes()), "locale", errors="replace", newline="")
        return {"interleave": "bsq", "byte order": "0"} | envi.read_envi_header(str(copy))


def _data_of(header: Path) -> Path:
    named = (header.with_name(header.stem + e) for end in _SUFFIXES for e in (end, end.upper()))
    found = next((each for each in named if each != header and each.is_file()), None)
    if found is None:
        raise DataError(
            f"{header.name} is only ENVI's header. Put its data beside it, as {header.stem}.img "
            f"or {header.stem}.sli."
        )
    return found


def _calibrated(header: dict[str, Any], stored: np.ndarray, notes: list[str]) -> np.ndarray:
    """Apply what the library leaves to its caller: the mark for a gap, gains and the scale."""
    rows = stored.astype(float)
    if "data ignore value" in header:
        mark = np.float64(header["data ignore value"])
        rows[stored == (mark.astype(stored.dtype) if stored.dtype.kind == "f" else mark)] = np.nan
    rows *= np.array(header.get("data gain values", 1), float)
    rows += np.array(header.get("data offset values", 0), float)
    if (factor := float(header.get("reflectance scale factor", 1))) not in (0, 1):
        rows /= factor
        notes.append(f"ENVI's values are divided by their reflectance scale factor, {factor:g}")
    return rows


def _good_bands(
    header: dict[str, Any], rows: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    if "wavelength" not in header:
        notes.append("ENVI's header has no wavelengths, so the curve lies on [0, 1]")
    x = np.array(header.get("wavelength", np.linspace(0, 1, rows.shape[1])), float)
    good = np.array(header.get("bbl", np.ones(rows.shape[1])), float) != 0
    if not x.shape == good.shape == rows.shape[1:]:
        raise ValueError("its lists of wavelengths or of bad bands do not fit its bands")
    if not good.all():
        notes.append(f"{(~good).sum():,} bands that ENVI's header marks as bad are left out")
    return x[good], rows[:, good]


def _quantity(header: dict[str, Any]) -> Quantity:
    titles = header.get("z plot titles", [""])
    quantity = quantity_in(titles[-1], header.get("wavelength units", ""))
    if float(header.get("reflectance scale factor", 1)) not in (0, 1):
        return quantity._replace(kind="reflectance", scale="fraction")
    return quantity

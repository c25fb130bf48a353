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
_HUGE = 1e30  # past it lie only marks for a gap, such as the USGS's -1.23e34, however rounded
_ROUNDING = 1e-6  # of a mark that was printed, or that passed through single precision
_NUMBER = r"\d+(?:\.\d+)?"
_MEASURED = re.compile(
    rf"({_NUMBER})[\W_]*(nm|nanomet|[uµμ]m|micron|micromet|cm-1|wavenumber)", re.I
)
_LEAST_WAVELENGTH = 200  # nm; whole numbers that start lower, without a unit, count the bands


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
    rows, quantity = _calibrated(header, cube.reshape(-1, points), notes)
    x, unit = _wavelengths(header, points, notes)
    quantity = quantity._replace(axis=unit)
    x, rows = _good_bands(header, x, rows, notes)
    names = header.get("spectra names", [])
    if not is_library:
        names = [f"{i + 1}/{k + 1}" for i in range(sizes["l"]) for k in range(sizes["s"])]
        notes.append("each pixel of an ENVI image is a row")
    elif len(names) != len(rows):
        if names:
            notes.append(f"ENVI's header has {len(names)} names for {len(rows)} spectra: not used")
        names = [""] * len(rows)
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


def _calibrated(
    header: dict[str, Any], stored: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, Quantity]:
    """Apply what the library leaves to its caller: the marks for a gap, gains and the scale."""
    rows, mark = stored.astype(float), float(header.get("data ignore value", "nan"))
    slack = _ROUNDING * abs(mark) if stored.dtype.kind == "f" and abs(mark) < _HUGE else 0
    rows[np.abs(rows - mark) <= slack] = np.nan
    if (marks := np.abs(rows) > _HUGE).any():
        notes.append(f"values such as {rows[marks][0]:.3g} are taken for gaps")
        rows[marks] = np.nan
    reflectance = Quantity("reflectance", "fraction")
    # Both kinds of gain start from the stored numbers, and the plain one leads to radiance.
    gain, offset = _gains(header, "data reflectance")
    if (gain != 1).any() or offset.any():
        notes.append("ENVI's values are turned into reflectance by their reflectance gains")
        return rows * gain + offset, reflectance
    gain, offset = _gains(header, "data")
    rows = rows * gain + offset
    if (factor := float(header.get("reflectance scale factor", 1))) not in (0, 1):
        notes.append(f"ENVI's values are divided by their reflectance scale factor, {factor:g}")
        return rows / factor, reflectance
    return rows, quantity_in(header.get("z plot titles", [""])[-1])


def _gains(header: dict[str, Any], kind: str) -> tuple[np.ndarray, np.ndarray]:
    gain, offset = header.get(f"{kind} gain values", 1), header.get(f"{kind} offset values", 0)
    return np.array(gain, float), np.array(offset, float)


def _wavelengths(header: dict[str, Any], points: int, notes: list[str]) -> tuple[np.ndarray, str]:
    """Give the axis and its unit. GDAL and others write them only into the bands' names."""
    unit = quantity_in("", header.get("wavelength units", "")).axis
    if "wavelength" in header:
        return np.array(header["wavelength"], float), unit
    names = header.get("band names", [])
    measured = [found for name in names if (found := _MEASURED.search(name))]
    last = [number for name in names for number in re.findall(_NUMBER, name)[-1:]]
    x = np.array([found[1] for found in measured] or last, float)
    if len(x) == len(set(x)) == points and (
        measured or (x % 1).any() or x.min() >= _LEAST_WAVELENGTH
    ):
        notes.append("ENVI's wavelengths are taken from its band names")
        return x, quantity_in("", measured[0][2]).axis if measured else unit
    notes.append("ENVI's header has no wavelengths, so the curve lies on [0, 1]")
    return np.linspace(0, 1, points), unit


def _good_bands(
    header: dict[str, Any], x: np.ndarray, rows: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    good = np.array(header.get("bbl", np.ones(rows.shape[1])), float) != 0
    if not x.shape == good.shape == rows.shape[1:]:
        raise ValueError("its lists of wavelengths or of bad bands do not fit its bands")
    if not good.all():
        notes.append(f"{(~good).sum():,} bands that ENVI's header marks as bad are left out")
    return x[good], rows[:, good]

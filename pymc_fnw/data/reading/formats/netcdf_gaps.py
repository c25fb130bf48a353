"""Decode netCDF with all of its marks for a missing value, of which xarray knows only two."""

import numpy as np
import xarray as xr

from pymc_fnw.data.reading.cells.typed import with_gaps

# What the netCDF library leaves where nothing was written. Bytes use their whole range.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def decode(raw: xr.Dataset, notes: list[str]) -> xr.Dataset:
    """Find the gaps in the values as they are stored, and then let xarray unpack the rest."""
    gaps = {}
    for name, variable in raw.variables.items():
        if variable.dtype.kind not in "iuf" or not variable.ndim:
            continue
        marked = _marked(variable)
        # The conventions allow no gap in a dimension's own coordinate.
        invalid = ~marked & (name not in raw.dims and _invalid(variable))
        if invalid.any():
            notes.append(f"{name!r} has {invalid.sum():,} outside its valid range, so missing")
        for key in ("_FillValue", "missing_value"):
            variable.attrs.pop(key, None)
        if (marked | invalid).any():
            gaps[name] = marked | invalid
    # A mark would overflow if it were unpacked, or taken for a date.
    zeroed = {k: raw.variables[k].copy(data=np.where(g, 0, raw[k].values)) for k, g in gaps.items()}
    data = xr.decode_cf(raw.assign(zeroed), decode_timedelta=False)
    return data.assign(
        {k: (data[k].dims, with_gaps(data[k].values, g), data[k].attrs) for k, g in gaps.items()}
    )


def _marked(variable: xr.Variable) -> np.ndarray:
    values, attrs = variable.values, variable.attrs
    fill = attrs.get("_FillValue", _DEFAULT_FILLS.get(values.dtype.str[1:]))
    marked = np.zeros(values.shape, bool)
    for marks in (fill, attrs.get("missing_value")):
        marks = np.ravel(marks)
        if marks.dtype.kind in "iuf":
            # A mark written in double precision must still find its single-precision twin.
            with np.errstate(over="ignore"):
                own = marks.astype(values.dtype) if values.dtype.kind == "f" else marks
            marked |= np.isin(values, own)
    return marked


def _invalid(variable: xr.Variable) -> np.ndarray:
    values, attrs = variable.values, variable.attrs
    stated = np.ravel(attrs.get("valid_range", ()))
    bounds = stated if len(stated) == 2 else (attrs.get("valid_min"), attrs.get("valid_max"))
    invalid = np.zeros(values.shape, bool)
    for given, beyond in zip(bounds, (np.less, np.greater), strict=True):
        bound, own = np.ravel(given)[:1], values
        if bound.dtype.kind not in "iuf":
            continue
        if values.dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true":
            own = values.astype(f"u{values.dtype.itemsize}")
            bound = bound.astype(own.dtype) if bound.dtype.kind == "i" else bound
        if values.dtype.kind == "f":
            with np.errstate(over="ignore"):
                bound = bound.astype(values.dtype)
        elif bound.dtype.kind == "f":  # a range of another type is that of the unpacked values
            own = own * np.float64(attrs.get("scale_factor", 1)) + attrs.get("add_offset", 0)
        invalid |= beyond(own, bound[0])
    return invalid

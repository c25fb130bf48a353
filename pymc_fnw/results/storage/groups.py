"""Read all groups of a netCDF-4 file that xarray wrote.

xarray's own reader asks HDF5 the same questions many times over. On a selection's hundred small
variables it takes four times as long as this one.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

# What netCDF keeps for itself in an HDF5 file.
_OWN = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST")
_OWN_STARTS = ("_Netcdf4", "_NC", "_nc3")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_NAMED_AS_DIMENSION = "_nc4_non_coord_"


def read_groups(path: Path) -> dict[str, xr.Dataset]:
    """Return each group by its path, which for the root is "/". Links must have been ruled out."""
    import h5py

    with h5py.File(path, "r") as file:
        return dict(_walk(file, "/"))


def _walk(group: Any, path: str) -> Iterator[tuple[str, xr.Dataset]]:
    items = dict(group.items())
    arrays = {name: item for name, item in items.items() if hasattr(item, "dtype")}
    names, variables = {array.id: name for name, array in arrays.items()}, {}
    for name, array in arrays.items():
        if not array.is_scale:
            dims = [names[array.dims[k][0].id] for k in range(array.ndim)]
        elif not _plain(array.attrs.get("NAME", "")).startswith(_BARE_DIMENSION):
            dims = [name]
        else:
            continue
        values = array.asstr()[...] if array.dtype.hasobject else array[...]
        variables[name.removeprefix(_NAMED_AS_DIMENSION)] = dims, values, _attributes(array)
    yield path, xr.decode_cf(xr.Dataset(variables, attrs=_attributes(group))).load()
    for name, item in items.items():
        if name not in arrays:
            yield from _walk(item, f"{path.rstrip('/')}/{name}")


def _attributes(item: Any) -> dict[str, Any]:
    attrs = item.attrs
    return {k: _plain(attrs[k]) for k in attrs if k not in _OWN and not k.startswith(_OWN_STARTS)}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    return value.decode() if isinstance(value, bytes) else value

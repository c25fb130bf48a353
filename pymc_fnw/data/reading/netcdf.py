"""Read a netCDF file, and rename its dimensions to the package's."""

from collections import Counter
from pathlib import Path

import numpy as np
import xarray as xr

from pymc_fnw.data.reading.dataset import Sampled, assemble
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, listing, unknown


def read_netcdf(path: Path, engine: str, options: Options, notes: list[str]) -> xr.Dataset:
    """Variables along the samples are scalars; those with one more dimension are curves."""
    data = _load(path, engine)
    rows = _sample_dimension(data, options.id, path.name)
    key = options.id or rows
    for name in options.text:
        if name not in data.variables:
            raise unknown(f"variable of {path.name}", name, data.variables)
    scalars, curves = {}, {}
    for name, variable in data.variables.items():
        if name == key or (name in data.coords and variable.dims != (rows,)):
            continue
        if variable.dims == (rows,):
            scalars[name] = _plain(variable.values, as_text=name in options.text)
        elif variable.ndim == 2 and rows in variable.dims and variable.dtype.kind in "iuf":
            curves[name] = _curve(data[name].transpose(rows, ...), path.name)
        else:
            notes.append(f"{name!r} is left out: it is not a scalar or a curve along {rows!r}")
    if not (scalars or curves) or not data.sizes[rows]:
        raise DataError(f"{path.name} has no scalars or curves along {rows!r}. Check id=.")
    if len(curves) == 1:
        curves = {"curve": next(iter(curves.values()))}
    ids = _plain(data[key].values, as_text=False) if key in data.variables else None
    return assemble(scalars, curves, ids, notes)


def _load(path: Path, engine: str) -> xr.Dataset:
    extra = {"phony_dims": "sort"} if engine == "h5netcdf" else {}
    try:
        with xr.open_dataset(path, engine=engine, decode_timedelta=False, **extra) as data:
            check_size(path.name, cells=sum(v.size for v in data.variables.values()))
            return data.load()
    except (DataError, MemoryError):
        raise
    except Exception as error:  # each backend fails in its own way
        raise DataError(f"{path.name} is not a readable netCDF file ({error}).") from error


def _sample_dimension(data: xr.Dataset, label: str | None, source: str) -> str:
    if label is not None:
        choices = {name: v.dims[0] for name, v in data.variables.items() if v.ndim == 1}
        choices |= {dim: dim for dim in data.dims}
        if label not in choices:
            raise unknown(f"id of {source}", label, choices)
        return choices[label]
    if not data.data_vars:
        raise DataError(f"{source} has no variables outside groups. Is it a saved fit?")
    if "obs" in data.dims:
        return "obs"
    uses = Counter(dim for variable in data.data_vars.values() for dim in variable.dims)
    best = [dim for dim, count in uses.items() if count == max(uses.values())]
    if len(best) > 1:
        # A grid has numbers for its coordinate.
        best = [d for d in best if d not in data.coords or data[d].dtype.kind not in "iuf"]
    if len(best) != 1:
        raise DataError(
            f"{source}: which of the dimensions {listing(data.dims)} counts the samples? Name "
            "it with id=."
        )
    return best[0]


def _plain(values: np.ndarray, as_text: bool) -> np.ndarray:
    if values.dtype.kind not in "SUOT" and not as_text:
        return values
    words = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values.tolist()]
    words = [int(v) if isinstance(v, float) and v.is_integer() else v for v in words]
    return np.array([np.nan if v != v or v == "" else str(v) for v in words], dtype=object)


def _curve(array: xr.DataArray, source: str) -> Sampled:
    values, points = array.values.astype(float), array.dims[1]
    prefix = str(array.attrs.get("prefix", array.name))
    coords = {
        name: coord
        for name, coord in array.coords.items()
        if points in coord.dims and coord.dtype.kind in "iufM"
    }
    name = next((n for n in (f"{array.name}_grid", points, *coords) if n in coords), None)
    if name is None:
        return Sampled(values, np.linspace(0, 1, values.shape[1]), prefix)
    grid = coords[name].values
    if grid.dtype.kind == "M":
        grid = (grid - np.nanmin(grid)) / np.timedelta64(1, "D")
    order = np.argsort(grid, axis=-1)
    grid = np.take_along_axis(grid.astype(float), order, axis=-1)
    if (np.diff(grid) == 0).any() or (grid.ndim == 1 and np.isnan(grid).any()):
        raise DataError(f"{source}: the grid {name!r} has a repeated or missing value.")
    return Sampled(np.take_along_axis(values, np.atleast_2d(order), axis=1), grid, prefix)

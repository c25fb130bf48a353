"""Read a netCDF file, and rename its dimensions to the package's."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.label_times import is_ordered
from pymc_fnw.data.labels import grid_from_labels
from pymc_fnw.data.reading.bytes.declared import check_hdf5
from pymc_fnw.data.reading.cells.columns import Column, FileTable, Sampled
from pymc_fnw.data.reading.cells.typed import typed_column
from pymc_fnw.data.reading.curves.stacking import typed_curve
from pymc_fnw.data.reading.formats.netcdf_gaps import decode
from pymc_fnw.data.reading.layout.axes import is_counter, names_an_axis
from pymc_fnw.data.reading.limits import check_shapes, check_size, most_array_bytes
from pymc_fnw.data.reading.options import Options
from pymc_fnw.data.table import FAULT, READING
from pymc_fnw.exceptions import DataError, listing, unknown

_HDF5 = b"\x89HDF"


def recognises(head: bytes, path: Path) -> bool:
    """Tell classic netCDF, and HDF5, which netCDF-4 is."""
    return head.startswith((b"CDF\x01", b"CDF\x02", _HDF5))


def read(path: Path, options: Options, notes: list[str]) -> FileTable:
    """Variables along the samples are scalars; those with one more dimension are curves."""
    if options.sheet is not None or options.samples_in is not None:
        raise DataError(f"{path.name} is netCDF, where id= names the samples' dimension instead.")
    data, source = _load(path, notes), path.name
    label = next((k for k in options.id if k in data.variables or k in data.dims), None)
    if label is None and not set(options.id) <= options.optional:
        label = options.id[0]
    rows = _sample_dimension(data, label, source)
    check_size(source, rows=data.sizes[rows])
    columns, curves, axes = {}, {}, set(data.coords)
    for name, variable in data.variables.items():
        if variable.dims == (rows,):
            columns[name] = typed_column(name, variable.values, source)
            columns[name].fault = variable.attrs.get(FAULT, "")
        elif name not in data.coords and _is_matrix(variable) and rows in variable.dims:
            array = data[name].transpose(rows, ...)
            axis = _axis(data, array, source)
            curves[name] = _curve(array, None if axis is None else data[axis], source, notes)
            axes.add(axis)
    for name in data.variables:
        if name not in (*columns, *curves, *axes):
            notes.append(f"{name!r} is left out: it is not a scalar or a curve along {rows!r}")
    names = _row_names(data, rows, label, columns, source)
    if not (columns or curves) or not data.sizes[rows]:
        raise DataError(f"{source} has no scalars or curves along {rows!r}. Check id=.")
    return FileTable(source, columns, names, curves, reading=str(data.attrs.get(READING, "")))


def _row_names(
    data: xr.Dataset, rows: str, label: str | None, columns: dict[str, Column], source: str
) -> Column | None:
    """Take the samples' coordinate out of the columns, unless another variable is the id."""
    # `read_table` keeps the ids under their own name too.
    twins = [
        k for k in columns if k in data.coords and data[k].variable.equals(data[rows].variable)
    ]
    if rows == "obs" and len(twins) > 1 and label != rows:
        del columns[rows]
        return columns.pop(next(k for k in twins if k != rows))
    if label == rows and rows not in columns:
        counted = pd.RangeIndex(data.sizes[rows])  # which tells that the rows have no ids
        return replace(typed_column(rows, counted.to_numpy(), source), typed=cast(Any, counted))
    return columns.pop(rows, None) if label in (None, rows) else None


def _is_matrix(variable: xr.Variable) -> bool:
    return variable.ndim == 2 and variable.dtype.kind in "iuf" and variable.size > 0


def _load(path: Path, notes: list[str]) -> xr.Dataset:
    with path.open("rb") as file:
        is_hdf5 = file.read(4) == _HDF5
    if is_hdf5:  # opening it would read the coordinates already
        check_shapes(path.name, check_hdf5(path, most_array_bytes()))
    engine = {"engine": "h5netcdf", "phony_dims": "sort"} if is_hdf5 else {"engine": "scipy"}
    with xr.open_dataset(path, decode_cf=False, **engine) as data:
        check_shapes(path.name, [variable.shape for variable in data.variables.values()])
        return decode(data.load(), notes)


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
    counted = [v for name, v in data.data_vars.items() if v.ndim > 1 or not names_an_axis(name)]
    uses = Counter(dim for variable in counted for dim in variable.dims)
    best = [dim for dim, count in uses.items() if count == max(uses.values())]
    if len(best) > 1:
        # A grid has numbers for its coordinate.
        best = [d for d in best if d not in data.coords or data[d].dtype.kind not in "iuf"]
        axes = {v.dims for name, v in data.data_vars.items() if names_an_axis(name)}
        best = [dim for dim in best if (dim,) not in axes]
    if len(best) != 1:
        raise DataError(
            f"{source}: which of the dimensions {listing(data.dims)} counts the samples? Name "
            "it with id=."
        )
    return best[0]


def _axis(data: xr.Dataset, array: xr.DataArray, source: str) -> str | None:
    """Name a curve's grid: a coordinate, or else a plain variable that runs along its points."""
    points = array.dims[1]
    coords = [k for k, c in array.coords.items() if points in c.dims and c.dtype.kind in "iufM"]
    chosen = next((k for k in (f"{array.name}_grid", points, *coords) if k in coords), None)
    if chosen is not None and (chosen != points or not is_counter(data[chosen].values)):
        return chosen
    along = [
        name
        for name, v in data.variables.items()
        if name != points and v.dims == (points,) and v.dtype.kind in "iufM"
    ]
    named = [name for name in along if names_an_axis(name)]
    found = named or (
        [] if chosen else [k for k in along if is_ordered(data[k].values.astype(float))]
    )
    if len(found) > 1 and not named:
        raise DataError(
            f"{source}: which of {listing(found)} is the grid of {array.name!r}? Make it the "
            f"coordinate of {points!r}."
        )
    return found[0] if found else chosen or (points if points in data.coords else None)


def _curve(
    array: xr.DataArray, axis: xr.DataArray | None, source: str, notes: list[str]
) -> Sampled:
    grid = None if axis is None else axis.transpose(*array.dims, missing_dims="ignore").values
    if grid is not None and grid.dtype.kind == "M":
        grid = (grid - np.nanmin(grid)) / np.timedelta64(1, "D")
    elif grid is not None and grid.dtype.kind not in "iuf":
        grid = grid_from_labels(grid.tolist())
    name, fault = str(array.name), array.attrs.get(FAULT, "")
    if grid is None or grid.ndim == 1:
        curve = typed_curve(name, array.values, grid, source, notes)
    else:
        check_size(source, columns=grid.shape[1])
        order = np.argsort(grid, axis=1)
        values, grid = (np.take_along_axis(a.astype(float), order, 1) for a in (array.values, grid))
        if (np.diff(grid) == 0).any():
            raise DataError(f"{source}: the grid of {name!r} has a repeated value.")
        curve = Sampled(values, grid, name)
    prefix, quantity = array.attrs.get("prefix", name), array.attrs.get("quantity", "")
    return curve._replace(prefix=str(prefix), fault=fault, quantity=str(quantity))

"""Put scalars and curves into a Dataset, under the package's conventions."""

from typing import NamedTuple

import numpy as np
import xarray as xr


class Sampled(NamedTuple):
    """A curve for each row. The grid is 2-D if each row has its own."""

    values: np.ndarray
    grid: np.ndarray
    prefix: str


def assemble(
    scalars: dict[str, np.ndarray],
    curves: dict[str, Sampled],
    ids: np.ndarray | None,
    notes: list[str],
) -> xr.Dataset:
    """Name the dimensions, and move aside any column that has one of those names."""
    variables: dict[str, tuple] = {}
    coords: dict[str, tuple] = {} if ids is None else {"obs": ("obs", ids)}
    reserved = {"obs"} | {name + end for name in curves for end in ("", "_grid", "_point")}
    for label, values in scalars.items():
        name = label
        while name in reserved or (name != label and name in scalars):
            name += "_"
        if name != label:
            notes.append(f"the name {label!r} is taken, so that column is {name!r}")
        variables[name] = ("obs", values)
    for name, curve in curves.items():
        dims = ("obs", f"{name}_grid" if curve.grid.ndim == 1 else f"{name}_point")
        variables[name] = (dims, curve.values, {"prefix": curve.prefix})
        coords[f"{name}_grid"] = (dims[-curve.grid.ndim :], curve.grid)
    return xr.Dataset(variables, coords)

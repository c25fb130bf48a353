"""Put scalars and curves into a Dataset, under the package's conventions."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from pymc_fnw.data.table import FAULT


class Sampled(NamedTuple):
    """A curve for each row. The grid is 2-D if each row has its own."""

    values: np.ndarray
    grid: np.ndarray
    prefix: str
    fault: str = ""


class Faulty(NamedTuple):
    """A scalar that could not be read: its cells as written, and why."""

    values: np.ndarray
    fault: str


def assemble(
    scalars: dict[str, np.ndarray | Faulty],
    curves: dict[str, Sampled],
    ids: np.ndarray | None,
    id_label: str,
    notes: list[str],
) -> xr.Dataset:
    """Name the dimensions, and move aside any column that has one of those names."""
    variables: dict[str, tuple] = {}
    coords: dict[str, tuple] = {} if ids is None else {"obs": ("obs", ids)}
    axes = {"obs"} | {name + end for name in curves for end in ("_grid", "_point")}
    curves = {f"{name}_curve" if name in axes else name: curve for name, curve in curves.items()}
    reserved = {"obs"} | {name + end for name in curves for end in ("", "_grid", "_point")}
    if ids is not None and id_label and id_label not in reserved and id_label not in scalars:
        coords[id_label] = ("obs", ids)
        reserved.add(id_label)
    for label, values in scalars.items():
        name = label
        while name in reserved or (name != label and name in scalars):
            name += "_"
        if name != label:
            notes.append(f"the name {label!r} is taken, so that column is {name!r}")
        if isinstance(values, Faulty):
            variables[name] = ("obs", values.values, {FAULT: values.fault})
        else:
            variables[name] = ("obs", values)
    for name, curve in curves.items():
        dims = ("obs", f"{name}_grid" if curve.grid.ndim == 1 else f"{name}_point")
        attrs = {"prefix": curve.prefix} | ({FAULT: curve.fault} if curve.fault else {})
        variables[name] = (dims, curve.values, attrs)
        coords[f"{name}_grid"] = (dims[-curve.grid.ndim :], curve.grid)
    return xr.Dataset(variables, coords)

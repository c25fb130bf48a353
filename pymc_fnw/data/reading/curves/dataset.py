"""Put scalars and curves into a Dataset, under the package's conventions."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from pymc_fnw.data.reading.cells.censoring import Censored
from pymc_fnw.data.reading.cells.columns import Sampled
from pymc_fnw.data.table import FAULT
from pymc_fnw.exceptions import DataWarning, warn


class Faulty(NamedTuple):
    """A scalar that could not be read: its cells as written, and why."""

    values: np.ndarray
    fault: str


Scalar = np.ndarray | Faulty | Censored


def assemble(
    scalars: dict[str, Scalar],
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
        elif isinstance(values, Censored):
            variables[name] = ("obs", values.values)
            variables[_name_sides(name, values, scalars, reserved, notes)] = ("obs", values.sides)
        else:
            variables[name] = ("obs", values)
    for name, curve in curves.items():
        dims = ("obs", f"{name}_grid" if curve.grid.ndim == 1 else f"{name}_point")
        stated = {FAULT: curve.fault, "quantity": curve.quantity}
        attrs = {"prefix": curve.prefix} | {key: text for key, text in stated.items() if text}
        variables[name] = (dims, curve.values, attrs)
        coords[f"{name}_grid"] = (dims[-curve.grid.ndim :], curve.grid)
    return xr.Dataset(variables, coords)


def _name_sides(
    name: str, scalar: Censored, scalars: dict[str, Scalar], reserved: set[str], notes: list[str]
) -> str:
    """Name the variable that says which values are limits, without displacing a column."""
    usual = free = f"{name}_censored"
    own = scalars.get(usual)
    if not (isinstance(own, np.ndarray) and np.array_equal(own, scalar.sides)):
        while free in scalars or free in reserved:
            free += "_"
    if free != usual:
        warn(
            f"{usual!r} is in the file already, and differs from the signs in {name!r}, which are "
            f"kept as {free!r}. A model goes by {usual!r}: rename that column to use the signs.",
            DataWarning,
        )
    counts = {"below": (scalar.sides < 0).sum(), "above": (scalar.sides > 0).sum()}
    told = " and ".join(f"{count:,} {side}" for side, count in counts.items() if count)
    notes.insert(0, f"{name!r} is censored, with {told} the value given; {free!r} marks them")
    return free

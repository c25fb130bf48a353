"""Keep a selection's file small, though its members have a number for each draw and row.

Those numbers follow from the draws, so `load` needs none of them. ArviZ does, and gets the best
member's, rounded so that they compress.
"""

from typing import Any

import numpy as np
import xarray as xr

from pymc_fnw.runtime.compat import Groups
from pymc_fnw.samplers.running.groups import TOTAL, total_of, with_total

BY_ROW = ("log_likelihood", "posterior_predictive")
# Steps to a row's deviation over the draws, at least. Rounding then adds 0.03% to its variance.
_STEPS = 16
# Shuffling puts the bytes that rounding has emptied side by side.
_PACKING = {"zlib": True, "complevel": 6, "shuffle": True}


def slim(groups: Groups) -> Groups:
    """Leave out the groups that have a number for each draw and row."""
    kept = {name: group for name, group in groups.items() if name not in BY_ROW}
    if groups.get("log_likelihood"):
        kept["sample_stats"] = with_total(groups, total_of(groups))
    return kept


def has_total(groups: Groups) -> bool:
    """Tell whether a trace holds each draw's likelihood, and so needs no groups by row."""
    return TOTAL in groups.get("sample_stats", ())


def rounded(groups: Groups) -> Groups:
    """Return the groups by row, rounded and marked for compression."""
    return {name: groups[name].map(_rounded) for name in BY_ROW if name in groups}


def packed(variable: xr.DataArray) -> dict[str, Any]:
    """Return the encoding that compresses a variable by draw and row, a chain at a time."""
    return _PACKING | {"chunksizes": (1, *variable.shape[1:])}


def _rounded(variable: xr.DataArray) -> xr.DataArray:
    values = variable.values
    with np.errstate(all="ignore"):  # a row that is constant, or not finite, stays as it is
        step = 2 ** np.floor(np.log2(values.std(axis=(0, 1)) / _STEPS))
        near = np.round(values / step) * step
    return variable.copy(data=np.where(np.isfinite(near), near, values))

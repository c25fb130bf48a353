"""The rows' weights in a `Model`, which cannot be learnt again exactly."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.results.record import Fitted


def encode_weights(fits: Sequence[Fitted]) -> tuple[dict[str, Any], list[dict[str, Any] | None]]:
    """Return a variable for each distinct set of weights, and for each fit a note on its own."""
    variables, notes = dict[str, Any](), list[dict[str, Any] | None]()
    for weights in (fit.problem.weights for fit in fits):
        if weights is None:
            notes.append(None)
            continue
        parts = np.array([weights.stated, weights.learnt, weights.working, weights.counts])
        same = (name for name, (_, known) in variables.items() if np.array_equal(known, parts))
        name = next(same, f"weights_{len(variables)}")
        variables[name] = ("weight_part", "row"), parts
        notes.append({"variable": name, "deviation": weights.deviation, "law": weights.law})
    return variables, notes


def decode_weights(data: xr.Dataset, note: dict[str, Any] | None) -> RowWeights | None:
    """Undo `encode_weights`, for one fit."""
    if note is None:
        return None
    stated, learnt, working, counts = data[note["variable"]].values
    return RowWeights(stated, learnt, working, counts, note["deviation"], note["law"])

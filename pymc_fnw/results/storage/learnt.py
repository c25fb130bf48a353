"""What was learnt of the rows and cannot be learnt again exactly: their weights, and the pool."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pymc_fnw.estimation.spread import Spread
from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.results.prediction.pooling import pooled
from pymc_fnw.results.record import Fitted, Pool, Record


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


def spread_of(record: Record) -> Spread | None:
    """Return what the size of a pool's errors follows. Classes' scores have no such noise."""
    noise = pooled(record) if record.pool and record.pool.residuals.ndim == 1 else None
    return noise.spread if noise else None


def encode_pool(record: Record) -> dict[str, Any] | None:
    """Describe a selection's pool, with whatever its errors' size was found to follow."""
    if record.pool is None:
        return None
    return {
        "residuals": record.pool.residuals.tolist(),
        "inflation": record.pool.inflation,
        "spread": spread_of(record),
        "draws": record.pool.draws,
    }


def decode_pool(note: dict[str, Any] | None) -> Pool | None:
    """Undo `encode_pool`."""
    if note is None:
        return None
    spread = note["spread"] and Spread(
        tuple(note["spread"][0]), tuple(map(tuple, note["spread"][1]))
    )
    return Pool(np.array(note["residuals"]), note["inflation"], spread, note["draws"])

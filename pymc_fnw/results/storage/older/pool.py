"""The errors that an older selection, or a transferred fit, saved for its intervals."""

from typing import Any

import numpy as np

from pymc_fnw.estimation.spread import Spread
from pymc_fnw.results.paper.pooling import spread_of
from pymc_fnw.results.record import Pool, Record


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

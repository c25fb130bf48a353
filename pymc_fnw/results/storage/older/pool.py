"""The errors that an older selection, or a transferred fit, saved for its intervals."""

from typing import Any

import numpy as np

from pymc_fnw.estimation.spread import Spread
from pymc_fnw.likelihood.estimators.base import Smoother
from pymc_fnw.likelihood.estimators.kernel_ridge.smoother import RidgeSmoother
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.results.paper.pooling import spread_of
from pymc_fnw.results.record import Pool, Record


class ThinnedPool(Pool):
    """That of a selection of format 3, whose kernel ridge takes one typical draw's scales."""

    def predicted(self, smoother: Smoother, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
        """Take the draw whose scales for the training rows are nearest to the draws' average."""
        if not isinstance(smoother, RidgeSmoother):
            return smoother.predict(pairs)
        logs = np.log([held.variances for held in smoother.held]) - np.log(smoother.units)[:, None]
        typical = int(np.sum((logs - logs.mean(axis=0)) ** 2, axis=1).argmin())
        fitted = smoother.predict(pairs, False)[0]
        return fitted, smoother.scales_at(pairs, typical) + np.zeros(fitted.shape)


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
    kind = ThinnedPool if note["draws"] else Pool
    return kind(np.array(note["residuals"]), note["inflation"], spread, note["draws"])

"""The paper's estimator: a weighted mean of the responses."""

from dataclasses import dataclass

import numpy as np

from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.estimators.local import LocalEstimator, LocalFit
from pymc_fnw.likelihood.kernels.weights import into_weights
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.parameters import Values


@dataclass(frozen=True)
class NadarayaWatson(LocalEstimator):
    """The kernel-weighted mean of the responses; ``estimator="nw"``."""

    description = "Nadaraya–Watson"
    is_mean = True

    def fit_tile(
        self, pairs: Pairs, tile: slice, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> LocalFit:
        """Average y for some targets."""
        return weighted_mean(pairs.weighted(pairs.costs(coefficients, tile)), y)

    def cost_per_pair(self, design: Design) -> float:
        """Return roughly the nanoseconds for one ordered pair of rows."""
        return 1.5 if len(design.folds) == 1 else 3.0

    def estimate(
        self, pairs: Pairs, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> np.ndarray:
        """Average y for all targets in one fused loop, without keeping the weights."""
        if pairs.sources.weights is None:
            return pairs.averages(coefficients, y)
        own = 1 / pairs.sources.noise + 0 * y
        return pairs.averages(coefficients, own * y) / pairs.averages(coefficients, own)


def weighted_mean(costs: np.ndarray, y: np.ndarray) -> LocalFit:
    """Average y with the weights that the costs stand for. The costs are overwritten."""
    weights = into_weights(costs)
    fitted = weights @ y

    def pullback(cotangent: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
        return cotangent[:, None] * weights * (fitted[:, None] - y), cotangent @ weights, {}

    return LocalFit(fitted, weights, lambda: np.broadcast_to(y, weights.shape), pullback)

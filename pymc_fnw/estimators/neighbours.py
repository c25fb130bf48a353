"""Bandwidths that follow the local density of the training rows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pymc_fnw.design import Design
from pymc_fnw.distributions import LogNormal
from pymc_fnw.estimators.base import Estimator, LocalFit
from pymc_fnw.estimators.nadaraya_watson import weighted_mean
from pymc_fnw.exceptions import DataError
from pymc_fnw.pairs import Pairs
from pymc_fnw.parameters import Parameter, Values
from pymc_fnw.regressors.base import GaussianTerm

_PIN = 0.01


@dataclass(frozen=True, eq=False)
class NearestNeighbours(Estimator):
    """A weighted mean whose kernel reaches to each target's k-th neighbour; ``estimator="knn"``.

    Each target's log-weights are divided by their magnitude at its ``k``-th neighbour. ``k`` is
    sampled, and continuous by interpolation; below 1, it interpolates from the target itself. A
    common factor on the bandwidths then cancels, so the first curve's or continuous regressor's
    bandwidth is held within 1% of that regressor's spread, and the others are relative to it.

    Parameters
    ----------
    prior : optional
        A prior for ``k``. By default log-normal, with median 3 and sigma 1.5.
    """

    prior: Any = None
    description = "nearest neighbours"

    def parameters(self, design: Design) -> list[Parameter]:
        """Pin the first bandwidth, and add k."""
        if not design.terms or not isinstance(design.terms[0], GaussianTerm):
            raise DataError('estimator="knn" needs a curve or a continuous regressor. Use "nw".')
        first, *others = super().parameters(design)
        pin = LogNormal(first.scale, _PIN)
        prior = LogNormal(3, 1.5) if self.prior is None else self.prior
        pinned = replace(first, prior=pin, scale=1.0, guess=first.scale, doubt=0.0)
        return [pinned, *others, Parameter("k", prior, guess=3, doubt=1)]

    def fit_tile(
        self, pairs: Pairs, tile: slice, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> LocalFit:
        """Average y, with each target's costs in units of its k-th smallest."""
        costs = pairs.costs(coefficients, tile)
        below, above, share = _bracket(costs, float(values["k"]))
        reach = np.maximum(below + share * (above - below), 1e-30 * coefficients[0])
        mean = weighted_mean(costs / reach, y)

        def pullback(cotangent: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
            d_scaled, d_y, _ = mean.pullback(cotangent)
            d_costs = d_scaled / reach
            d_reach = (
                -np.sum(d_costs * np.where(mean.weights > 0, costs, 0), 1, keepdims=True) / reach
            )
            for cost, part in (below, 1 - share), (above, share):
                ties = costs == cost
                d_costs += ties * (d_reach * part / np.maximum(ties.sum(1, keepdims=True), 1))
            return d_costs, d_y, {"k": float(np.sum(d_reach * (above - below)))}

        return mean._replace(pullback=pullback)

    def cost_unit(self, pairs: Pairs, coefficients: np.ndarray, values: Values) -> float:
        """Return the median cost of the k-th neighbour, over the first tile of targets."""
        costs = pairs.costs(coefficients, next(pairs.tiles()))
        below, above, share = _bracket(costs, float(values["k"]))
        return float(max(np.median(below + share * (above - below)), 1e-30))


def _bracket(costs: np.ndarray, k: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Return each row's costs at the neighbours on both sides of k, and k's place between them."""
    rank = int(min(k, costs.shape[1] - 1))
    parted = np.partition(costs, rank, axis=1)
    below = parted[:, :rank].max(axis=1, keepdims=True, initial=0)
    above = parted[:, rank, None]
    if np.isinf(above).any():  # k passes the number of neighbours: stop at the farthest
        farthest = np.where(np.isinf(costs), 0, costs).max(axis=1, keepdims=True)
        below, above = np.minimum(below, farthest), np.minimum(above, farthest)
    return below, above, min(k - rank, 1.0)

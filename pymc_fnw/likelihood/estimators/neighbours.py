"""Bandwidths that follow the local density of the training rows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.estimators.local import LocalEstimator, LocalFit
from pymc_fnw.likelihood.estimators.nadaraya_watson import weighted_mean
from pymc_fnw.likelihood.estimators.reach import Reach
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.distributions import LogNormal
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.regressors.base import GaussianTerm

_PIN = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class NearestNeighbours(LocalEstimator):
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
    is_mean = True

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
        reach = Reach(pairs.costs(coefficients, tile), float(values["k"]))
        unit = np.maximum(reach.value, 1e-30 * coefficients[coefficients < np.inf].max())
        mean = weighted_mean(pairs.weighted(reach.costs / unit), y)

        def pullback(cotangent: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
            d_scaled, d_y, _ = mean.pullback(cotangent)
            d_costs, d_k = reach.pullback(d_scaled, unit, 1.0)
            return d_costs, d_y, {"k": d_k}

        return mean._replace(pullback=pullback)

    def cost_unit(self, pairs: Pairs, coefficients: np.ndarray, values: Values) -> float:
        """Return the median cost of the k-th neighbour, over the first tile of targets."""
        costs = pairs.costs(coefficients, next(pairs.tiles()))
        return float(max(np.median(Reach(costs, float(values["k"])).value), 1e-30))

"""A ridge regression around each target, with the kernel's weights.

All targets' Gram matrices are one matrix product, of the weights with the rows' outer products.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.estimators.local import LocalEstimator, LocalFit
from pymc_fnw.likelihood.estimators.reach import Reach
from pymc_fnw.likelihood.kernels import ridge
from pymc_fnw.likelihood.kernels.weights import into_weights
from pymc_fnw.likelihood.pairs import Pairs, Points
from pymc_fnw.priors.distributions import LogNormal
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.runtime.arguments import whole

_COMPONENTS, _NEIGHBOURS = 20, 10
_LEAST_PENALTY = 1e-11  # below this, rounding in the Gram matrices would show


class _Slopes(NamedTuple):
    x: np.ndarray  # (p, rows)
    penalties: np.ndarray  # (p,): the name of each slope's penalty


@dataclass(frozen=True, eq=False)
class LocalLinear(LocalEstimator):
    """A kernel-weighted ridge regression at each target; ``estimator="local_linear"``.

    The response is regressed on an intercept, each curve's leading principal scores, the continuous
    regressors and dummies of the discrete ones. The penalties ``ridge_curve`` and ``ridge_scalar``
    are sampled with the bandwidths. Large penalties give Nadaraya–Watson, and large bandwidths the
    linear model.

    Parameters
    ----------
    components : int
        The most principal scores to use from each curve.
    prior : optional
        A prior for each penalty. By default log-normal, with median 0.001 and sigma 4. Weights
        sum to 1 and regressors have unit scale, so a penalty has no units.
    adaptive : bool
        Widen the kernel where the training rows are sparse, so that slopes do not rest on one or
        two neighbours. Each target's log-weights are divided by the root of 1 plus their magnitude
        at its tenth neighbour.
    curvature : int
        Also regress on the squares and products of so many of each curve's leading scores, under
        the penalty ``ridge_curvature``. This takes out the bias where the mean bends.
    """

    components: int = _COMPONENTS
    _: KW_ONLY
    prior: Any = None
    adaptive: bool = False
    curvature: int = 0
    has_slopes = True

    def __post_init__(self) -> None:
        whole("LocalLinear's components", self.components, 1)
        whole("LocalLinear's curvature", self.curvature)

    @property
    def description(self) -> str:  # type: ignore[override]
        """The estimator in a few words."""
        degree = f"quadratic ({self.components}, {self.curvature})" if self.curvature else "linear"
        size = f" ({self.components})" * (self.components != _COMPONENTS and not self.curvature)
        return f"{'adaptive ' * self.adaptive}local {degree}{size}"

    def parameters(self, design: Design) -> list[Parameter]:
        """Add a penalty for each group of slopes that the model has."""
        prior = LogNormal(1e-3, 4) if self.prior is None else self.prior
        names = dict.fromkeys(self._slopes(design.points).penalties.tolist())
        own = [Parameter(name, prior, guess=1e-3, doubt=3) for name in names]
        return super().parameters(design) + own

    def fit_tile(
        self, pairs: Pairs, tile: slice, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> LocalFit:
        """Solve the local regressions of some targets."""
        x, names = self._slopes(pairs.sources)
        at = np.ascontiguousarray(self._slopes(pairs.targets).x[:, tile])
        penalties = np.array([values[name] for name in names], float) + _LEAST_PENALTY
        costs = pairs.costs(coefficients, tile)
        if self.adaptive:
            reach = Reach(costs, _NEIGHBOURS)
            unit = np.sqrt(1 + reach.value)
            costs = costs * (1 / unit)
        weights = into_weights(pairs.weighted(costs))
        # The operator @ would hold the GIL while it makes so small a result.
        means = np.dot(self._summands(pairs.sources, y), weights.T)
        moments, response = means[: -len(x) - 1], means[-len(x) - 1 :]
        fitted, slopes, leverage = ridge.solve(moments, response, at, penalties)

        def responses() -> np.ndarray:
            return y - slopes.T @ x + np.sum(slopes * at, axis=0)[:, None]

        def influences() -> np.ndarray:
            centring = np.sum(leverage * moments[: len(x)], axis=0)[:, None]
            return weights * (1 + leverage.T @ x - centring)

        def pullback(cotangent: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
            influence = influences()
            d_penalties = -leverage * slopes
            # Weights are normalised, so raising one is also raising the penalties.
            d_log_weights = influence * (responses() - fitted[:, None])
            d_log_weights += weights * (penalties @ d_penalties)[:, None]
            own = {str(k): float(np.sum(d_penalties[names == k] @ cotangent)) for k in set(names)}
            d_costs = -cotangent[:, None] * d_log_weights
            if self.adaptive:
                d_costs = reach.pullback(d_costs, unit, 0.5 / unit)[0]
            return d_costs, cotangent @ influence, own

        return LocalFit(fitted, weights, responses, pullback, influences)

    def cost_per_pair(self, design: Design) -> float:
        """Return roughly the nanoseconds for one ordered pair of rows, the solves included."""
        squares = len(self._slopes(design.points).x) ** 2
        return (
            3
            + 3 * self.adaptive
            + squares * (0.03 + 3.5 / design.size)
            + 8e4 * len(design.folds) / design.size**2
        )

    def _slopes(self, points: Points) -> _Slopes:
        key = "slopes", self.components, self.curvature
        if key not in points.derived:
            blocks, names = [np.empty((0, points.size))], []
            for term, features in zip(points.terms, points.blocks, strict=True):
                blocks.append(term.slopes(features, self.components))
                names += [f"ridge_{term.slope_group}"] * len(blocks[-1])
                if self.curvature and term.slope_group == "curve":
                    blocks.append(_pairwise(blocks[-1][: self.curvature]))
                    names += ["ridge_curvature"] * len(blocks[-1])
            points.derived[key] = _Slopes(np.vstack(blocks), np.array(names))
        return points.derived[key]

    def _summands(self, points: Points, y: np.ndarray) -> np.ndarray:
        """Return all that is averaged, so that one product reads the weights once."""
        key, x = ("summands", self.components, self.curvature), self._slopes(points).x
        known = points.derived.get(key)  # another thread may replace it, but never changes it
        if known is None or not np.array_equal(known[-1], y):
            products = [x, _pairwise(x)] if known is None else [known[: -len(x) - 1]]
            known = points.derived[key] = np.vstack([*products, x * y, y])
        return known


def _pairwise(x: np.ndarray) -> np.ndarray:
    """Return the products of the rows of x, by the lower triangle."""
    rows, columns = np.tril_indices(len(x))
    return x[rows] * x[columns]

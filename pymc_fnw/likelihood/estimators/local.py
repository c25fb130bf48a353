"""Estimators that fit each target by itself, from the kernel's weights on the training rows."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.estimators.base import Estimator, Smoother
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.parameters import Values

# From the cotangent of the fitted values to those of the costs, of y, and of the own parameters.
Pullback = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, dict[str, float]]]


class LocalFit(NamedTuple):
    """An estimator's result for a tile of targets. The functions are called only if needed."""

    fitted: np.ndarray  # (tile,)
    weights: np.ndarray  # (tile, n), each row summing to 1
    responses: Callable[[], np.ndarray]  # (tile, n): y, moved to each target along any local slope
    pullback: Pullback
    influence: Callable[[], np.ndarray] | None = None  # (tile, n), if it is not the weights


class LocalEstimator(Estimator):
    """An estimator that works on a tile of targets at a time. A new one defines `fit_tile`."""

    @abstractmethod
    def fit_tile(
        self, pairs: Pairs, tile: slice, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> LocalFit:
        """Fit some targets, at one value of the parameters."""

    def estimate(
        self, pairs: Pairs, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> np.ndarray:
        """Fit all targets for a batch of parameters, giving (batch, targets)."""
        out = np.empty((len(y), pairs.targets.size))
        for draw in range(len(y)):
            own = {name: value[draw] for name, value in values.items()}
            for tile in pairs.tiles():
                out[draw, tile] = self.fit_tile(
                    pairs, tile, coefficients[draw], own, y[draw]
                ).fitted
        return out

    def leave_one_out(
        self, design: Design, bandwidths: np.ndarray, values: Values, y: np.ndarray
    ) -> np.ndarray:
        """Fit each training row without itself, for a batch of parameters."""
        coefficients, out = design.coefficients(bandwidths), y.copy()
        for pairs in design.folds:
            out[:, pairs.rows] = self.estimate(pairs, coefficients, values, y)
        return out

    def leave_one_out_pullback(
        self,
        design: Design,
        bandwidths: np.ndarray,
        values: Values,
        y: np.ndarray,
        cotangent: np.ndarray,
        gradient: Values,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the cotangents of the bandwidths and of y, and add the rest to `gradient`."""
        coefficients = design.coefficients(bandwidths)
        d_coefficients, d_y = np.zeros(len(coefficients)), np.zeros(len(y))
        for pairs in design.folds:
            for tile in pairs.tiles():
                fit = self.fit_tile(pairs, tile, coefficients, values, y)
                d_costs, d_tile_y, d_own = fit.pullback(cotangent[pairs.rows[tile]])
                d_y += d_tile_y
                d_coefficients += pairs.costs_pullback(d_costs, tile)
                for name, value in d_own.items():
                    gradient[name] += value
        return design.coefficients_pullback(bandwidths, d_coefficients), d_y

    def regress(
        self, design: Design, bandwidths: np.ndarray, values: Values, y: np.ndarray
    ) -> np.ndarray:
        """Return the residuals, and their log scales if the user has weighted the rows."""
        residuals, weights = (
            y - self.leave_one_out(design, bandwidths, values, y),
            design.points.weights,
        )
        if weights is None or np.all(weights.stated == 1):
            return residuals[:, None]
        return np.stack([residuals, 0 * residuals - 0.5 * np.log(weights.stated)], axis=1)

    def regress_pullback(
        self,
        design: Design,
        bandwidths: np.ndarray,
        values: Values,
        y: np.ndarray,
        cotangent: np.ndarray,
        gradient: Values,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pull back through the subtraction, and then through the fit."""
        d_bandwidths, d_y = self.leave_one_out_pullback(
            design, bandwidths, values, y, -cotangent[0], gradient
        )
        return d_bandwidths, d_y + cotangent[0]

    def bind(
        self, design: Design, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> Smoother:
        """Keep the arguments: there is nothing to solve until the targets are known."""
        return _LocalSmoother(self, coefficients, values, y)


@dataclass(frozen=True, eq=False)
class _LocalSmoother(Smoother):
    estimator: LocalEstimator
    coefficients: np.ndarray
    values: Values
    y: np.ndarray

    def predict(self, pairs: Pairs, scaled: bool = True) -> tuple[np.ndarray, np.ndarray]:
        fitted = self.estimator.estimate(pairs, self.coefficients, self.values, self.y)
        return fitted, np.sqrt(pairs.targets.noise) + 0 * fitted

    def influence(self, pairs: Pairs) -> np.ndarray:
        fit = self._first(pairs)
        return fit.influence() if fit.influence else fit.weights

    def neighbourhood(self, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
        fit = self._first(pairs)
        return fit.weights, fit.responses()

    def _first(self, pairs: Pairs) -> LocalFit:
        own, tile = {k: value[0] for k, value in self.values.items()}, slice(0, pairs.targets.size)
        return self.estimator.fit_tile(pairs, tile, self.coefficients[0], own, self.y[0])

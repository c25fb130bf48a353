"""The estimator interface: fit a tile of targets, and pull a gradient back through that fit."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.parameters import Parameter, Values

# From the cotangent of the fitted values to those of the costs, of y, and of the own parameters.
Pullback = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, dict[str, float]]]


class LocalFit(NamedTuple):
    """An estimator's result for a tile of targets. The two functions are called only if needed."""

    fitted: np.ndarray  # (tile,)
    weights: np.ndarray  # (tile, n), each row summing to 1
    responses: Callable[[], np.ndarray]  # (tile, n): y, moved to each target along any local slope
    pullback: Pullback


class Estimator(ABC):
    """Turns the kernel's weights into a regression. A new one defines `fit_tile`."""

    description = "an estimator of your own"
    has_slopes = False  # whether a regressor still acts once its kernel is flat

    def parameters(self, design: Design) -> list[Parameter]:
        """Declare the regression's parameters: the bandwidths first, then any of its own."""
        return [term.parameter for term in design.terms]

    @abstractmethod
    def fit_tile(
        self, pairs: Pairs, tile: slice, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> LocalFit:
        """Fit some targets, at one value of the parameters."""

    def cost_per_pair(self, design: Design) -> float:
        """Return roughly the nanoseconds for one ordered pair of rows, to budget the sampler."""
        return 10.0

    def cost_unit(self, pairs: Pairs, coefficients: np.ndarray, values: Values) -> float:
        """Return what a typical target's costs are divided by before they become weights."""
        return 1.0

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
                for k in range(len(coefficients)):
                    d_coefficients[k] += np.vdot(d_costs, pairs.distances(k, tile))
                for name, value in d_own.items():
                    gradient[name] += value
        return d_coefficients * design.coefficient_slopes(bandwidths), d_y

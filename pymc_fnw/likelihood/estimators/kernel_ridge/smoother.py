"""Kernel ridge regression, fitted to all training rows and ready for new ones."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.estimators.base import Smoother
from pymc_fnw.likelihood.estimators.kernel_ridge.held_out import HeldOut
from pymc_fnw.likelihood.estimators.kernel_ridge.precision import Precision
from pymc_fnw.likelihood.kernels.lanes import padded
from pymc_fnw.likelihood.kernels.new_rows import radial_sums
from pymc_fnw.likelihood.kernels.weights import into_weights
from pymc_fnw.likelihood.pairs import Pairs, Points
from pymc_fnw.priors.parameters import Values

Solve = Callable[[Points, np.ndarray, Values], Precision]


class RidgeSmoother(Smoother):
    """The training rows' covariance, factorised at each value of the parameters."""

    def __init__(
        self,
        solve: Solve,
        design: Design,
        coefficients: np.ndarray,
        values: Values,
        y: np.ndarray,
    ) -> None:
        self.solve, self.coefficients, self.values, self.y = solve, coefficients, values, y
        self.design = design
        self.precisions = [self._solve(design.points, draw) for draw in range(len(y))]
        everyone = Pairs(
            design.points, design.points, np.arange(design.size), design.folds[0].leave_out
        )
        self.held = [HeldOut(p, everyone, own) for p, own in zip(self.precisions, y, strict=True)]
        self.units = [np.exp(np.log(held.variances).mean()) for held in self.held]

    def predict(self, pairs: Pairs, scaled: bool = True) -> tuple[np.ndarray, np.ndarray]:
        if not scaled and self._are_new(pairs):
            fitted = self._fitted(pairs)
            return fitted, np.ones(fitted.shape)
        fitted, scales = np.ones((2, len(self.y), pairs.targets.size))
        across = None
        for draw, y in enumerate(self.y):
            known = pairs.sources is self.design.points  # and not a fold's own features
            precision = self.precisions[draw] if known else self._solve(pairs.sources, draw)
            across = across or self._across(pairs, precision)
            matrix, own, _ = precision.covariance.between(across)
            fitted[draw] = matrix @ (precision.whitener @ (precision.factor.T @ y))
            if scaled:
                scales[draw] = self._scales(pairs, precision, matrix, own) / self.units[draw] ** 0.5
            if pairs.rows.size:  # take out what the rows that are left out would have added
                left_out = HeldOut(precision, pairs, y).set_residuals @ precision.factor
                fitted[draw] -= np.sum(matrix @ precision.whitener * left_out, axis=1)
        return fitted, scales

    def scales_at(self, pairs: Pairs, draw: int) -> np.ndarray:
        """Return the relative scales of new rows' errors, at one draw."""
        precision = self.precisions[draw]
        matrix, own, _ = precision.covariance.between(self._across(pairs, precision))
        return self._scales(pairs, precision, matrix, own) / self.units[draw] ** 0.5

    def influence(self, pairs: Pairs) -> np.ndarray:
        precision = self.precisions[0]
        weights = precision.covariance.between(self._across(pairs, precision))[0]
        weights = weights @ precision.whitener @ precision.factor.T
        shares = 1 / precision.noise / np.sum(1 / precision.noise)  # in the centre that y has lost
        return weights + (1 - weights.sum(axis=1, keepdims=True)) * shares

    def neighbourhood(self, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
        costs = pairs.costs(self.coefficients[0], slice(0, pairs.targets.size))
        weights = into_weights(pairs.weighted(costs))
        return weights, self.predict(pairs, False)[0][0][:, None] + self.held[0].residuals

    @cached_property
    def _expansion(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """By draw: the fit's level, the coefficients, and the landmarks' weights and slopes."""
        count = len(self.precisions[0].whitener)
        levels, (weights, slopes) = np.empty((len(self.y), 1)), padded(2, len(self.y), count)
        for draw, (precision, y) in enumerate(zip(self.precisions, self.y, strict=True)):
            weights[draw, :count] = own = precision.whitener @ (precision.factor.T @ y)
            levels[draw], slopes[draw, :count] = precision.covariance.plain_part(own)
        return (
            levels,
            np.array([p.covariance.coefficients for p in self.precisions]),
            weights,
            slopes,
        )

    def _fitted(self, pairs: Pairs) -> np.ndarray:
        """Return new rows' fitted values at every draw."""
        (levels, coefficients, weights, slopes), first = self._expansion, self.precisions[0]
        across, shape = self._across(pairs, first).unstored, first.covariance.shape
        return levels + radial_sums(across, shape, coefficients, weights, slopes)

    def _are_new(self, pairs: Pairs) -> bool:
        return pairs.sources is self.design.points and not pairs.rows.size

    @staticmethod
    def _scales(
        pairs: Pairs, precision: Precision, matrix: np.ndarray, own: np.ndarray
    ) -> np.ndarray:
        unknown = precision.variance(matrix @ precision.whitener, own)
        return np.sqrt(precision.ridge * pairs.targets.noise + unknown)

    def _solve(self, rows: Points, draw: int) -> Precision:
        own = {name: value[draw] for name, value in self.values.items()}
        return self.solve(rows, self.coefficients[draw], own)

    @staticmethod
    def _across(pairs: Pairs, precision: Precision) -> Pairs:
        return Pairs(pairs.targets, precision.covariance.among.sources)

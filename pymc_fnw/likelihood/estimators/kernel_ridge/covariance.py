"""The covariance between any rows and some landmark rows, as a function of the kernel's costs.

A cost is half a squared distance in some space, for categories too. So any radial shape of it is a
covariance, and so is the inner product in that space, which is the linear part.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pymc_fnw.likelihood.kernels.radial import radial, upper_half
from pymc_fnw.likelihood.pairs import Pairs

# From the cotangent of a covariance matrix to those of the coefficients and of `linear`.
Pullback = Callable[[np.ndarray], tuple[np.ndarray, float]]
_LEAST_RIDGE = 1e-11  # below this, rounding in the covariance would show
_LARGEST_COEFFICIENT = 1e12  # stands in for infinity, which the inner product cannot bear


class Gradient(NamedTuple):
    """The gradient of a loss in what the covariance is made from."""

    coefficients: np.ndarray
    linear: float
    ridge: float

    def plus(self, other: "Gradient") -> "Gradient":
        """Return the sum of two."""
        return Gradient(
            self.coefficients + other.coefficients,
            self.linear + other.linear,
            self.ridge + other.ridge,
        )


class RidgeKernel:
    """The radial shape, plus 1 for the intercept, plus a multiple of the inner product.

    A wide kernel varies little between the rows. So the linear part is stated relative to that
    variation, and the ridge relative to both. They then keep their meaning as the bandwidths move,
    which straightens the posterior.
    """

    def __init__(
        self, among: Pairs, coefficients: np.ndarray, shape: str, linear: float, ridge: float
    ) -> None:
        self.among, self.shape, self._stated = among, shape, (linear, ridge)
        self.coefficients = np.minimum(coefficients, _LARGEST_COEFFICIENT)
        self._among = self.costs(among)
        # The inner product is about the landmarks' mean, in units of their variance, plus 1.
        # Without an intercept of its own size, it could tell a row's centred response from the
        # others' sum.
        self._means = self._among.mean(axis=0)
        self._variance = max(float(self._means.mean()), 1e-300)
        self._steepness = 3.0 if shape == "matern" else 1.0  # of the shape at a cost of 0
        self._signal = 1 - 1 / (1 + self._steepness * self._variance)
        self.linear = linear * self._signal
        self.ridge = ridge * (1 + linear) * self._signal + _LEAST_RIDGE

    def as_stated(self, gradient: Gradient) -> Gradient:
        """Turn a gradient in the matrix's own linear part and ridge into one in the stated ones."""
        (linear, ridge), size = self._stated, self.among.sources.size
        if "mean distances" not in self.among.derived:
            evenly = np.full((size, size), size**-2.0)
            self.among.derived["mean distances"] = self.among.costs_pullback(evenly, slice(0, size))
        d_signal = linear * gradient.linear + ridge * (1 + linear) * gradient.ridge
        d_variance = d_signal * self._steepness * (1 - self._signal) ** 2
        return Gradient(
            gradient.coefficients + d_variance * self.among.derived["mean distances"],
            self._signal * (gradient.linear + ridge * gradient.ridge),
            self._signal * (1 + linear) * gradient.ridge,
        )

    def of_ridge(self, slope: float) -> Gradient:
        """Return the stated gradient of a loss that has this slope in the matrix's ridge alone."""
        return self.as_stated(Gradient(0 * self.coefficients, 0.0, slope))

    def costs(self, pairs: Pairs) -> np.ndarray:
        """Return the costs of all targets."""
        return pairs.costs(self.coefficients, slice(0, pairs.targets.size))

    def between(self, pairs: Pairs) -> tuple[np.ndarray, np.ndarray, Pullback]:
        """Return the targets' covariances with the landmarks, their variances, and a pullback."""
        costs = self._among if pairs is self.among else self.costs(pairs)
        factor, count = self.linear / self._variance, costs.shape[1]
        means = costs.mean(axis=1)
        matrix, slopes = self._shaped(costs, means, self._means)

        def pullback(cotangent: np.ndarray) -> tuple[np.ndarray, float]:
            d_costs, d_linear, d_among = cotangent * slopes, 0.0, np.zeros(count)
            if self.linear:
                rows, columns = cotangent.sum(axis=1), cotangent.sum(axis=0)
                inner = rows @ means + columns @ self._means
                d_linear = float(inner - np.vdot(cotangent, costs)) / self._variance
                d_costs += factor / count * rows[:, None]
                d_among = factor / count * (columns - d_linear / count)
            if pairs is self.among:
                d_costs += d_among
                return pairs.costs_pullback(d_costs, slice(0, count)), d_linear
            found = pairs.costs_pullback(d_costs, slice(0, len(costs)))
            return found + self.among.costs_pullback(
                np.tile(d_among, (count, 1)), slice(0, count)
            ), d_linear

        return matrix, 1 + (self.shape != "flat") + 2 * factor * means, pullback

    def upper(self) -> np.ndarray:
        """Return the landmarks' own covariance, of which only the upper triangle is sure."""
        if self.shape == "flat":
            return self.between(self.among)[0]
        factor = self.linear / self._variance
        return upper_half(self._among, self.shape == "matern", factor, self._means)

    def plain_part(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Write a weighted sum of covariances, less the radial shape's, as a line in the costs."""
        factor = self.linear / self._variance
        level = weights.sum() + factor * (weights @ self._means)
        return float(level), factor * (weights.mean() - weights)

    def of_mean(self, within: Pairs, across: Pairs) -> tuple[np.ndarray, float]:
        """Return some targets' mean covariance with the landmarks, and their mean's variance."""
        means = self.costs(across).mean(axis=1)
        among = self._shaped(self.costs(within), means, means)[0]
        return self.between(across)[0].mean(axis=0), float(among.mean())

    def _shaped(
        self, costs: np.ndarray, rows: np.ndarray, columns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the covariances at some costs, and their slopes."""
        factor = self.linear / self._variance
        if self.shape == "flat":
            return 1 + factor * (rows[:, None] + columns - costs), np.full(costs.shape, -factor)
        return radial(costs, self.shape == "matern", factor, rows, columns)

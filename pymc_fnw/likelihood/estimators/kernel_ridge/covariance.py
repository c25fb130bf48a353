"""The covariance between any rows and some landmark rows, as a function of the kernel's costs.

A cost is half a squared distance in some space, for categories too. So any radial shape of it is a
covariance, and so is the inner product in that space, which is the linear part.
"""

from collections.abc import Callable

import numpy as np

from pymc_fnw.likelihood.kernels.radial import radial
from pymc_fnw.likelihood.pairs import Pairs

# From the cotangent of a covariance matrix to those of the coefficients and of `linear`.
Pullback = Callable[[np.ndarray], tuple[np.ndarray, float]]
_LARGEST_COEFFICIENT = 1e12  # stands in for infinity, which the inner product cannot bear


class Covariance:
    """The radial shape, plus 1 for the intercept, plus `linear` times the scaled inner product."""

    def __init__(self, among: Pairs, coefficients: np.ndarray, matern: bool, linear: float) -> None:
        self.among, self.matern, self.linear = among, matern, linear
        self.coefficients = np.minimum(coefficients, _LARGEST_COEFFICIENT)
        self._among = self.costs(among)
        # The inner product is taken about the landmarks' mean, in units of their variance.
        self._means = self._among.mean(axis=0)
        self._variance = max(float(self._means.mean()), 1e-300)

    def costs(self, pairs: Pairs) -> np.ndarray:
        """Return the costs of all targets."""
        return pairs.costs(self.coefficients, slice(0, pairs.targets.size))

    def between(self, pairs: Pairs) -> tuple[np.ndarray, np.ndarray, Pullback]:
        """Return the targets' covariances with the landmarks, their own variances, and a pullback."""
        costs = self._among if pairs is self.among else self.costs(pairs)
        factor, count = self.linear / self._variance, costs.shape[1]
        means = costs.mean(axis=1)
        matrix, slopes = radial(costs, self.matern, factor, means - self._variance, self._means)

        def pullback(cotangent: np.ndarray) -> tuple[np.ndarray, float]:
            d_costs, d_linear, d_among = cotangent * slopes, 0.0, np.zeros(count)
            if self.linear:
                rows, columns = cotangent.sum(axis=1), cotangent.sum(axis=0)
                inner = rows @ (means - self._variance) + columns @ self._means
                d_linear = float(inner - np.vdot(cotangent, costs)) / self._variance
                d_costs += factor / count * rows[:, None]
                d_among = factor / count * (columns - (rows.sum() + d_linear) / count)
            if pairs is self.among:
                d_costs += d_among
                return pairs.costs_pullback(d_costs, slice(0, count)), d_linear
            found = pairs.costs_pullback(d_costs, slice(0, len(costs)))
            return found + self.among.costs_pullback(
                np.tile(d_among, (count, 1)), slice(0, count)
            ), d_linear

        return matrix, 2 + factor * (2 * means - self._variance), pullback

    def of_mean(self, within: Pairs, across: Pairs) -> tuple[np.ndarray, float]:
        """Return some targets' mean covariance with the landmarks, and the variance of their mean."""
        means, factor = self.costs(across).mean(axis=1), self.linear / self._variance
        among = radial(self.costs(within), self.matern, factor, means - self._variance, means)[0]
        return self.between(across)[0].mean(axis=0), float(among.mean())

"""A posterior whose regression is a quadratic in its parameters, to shape proposals with.

Under narrow priors the residuals move little and smoothly, so a few regressions tell how they move.
The error model is evaluated as it is. No draw comes from this posterior without an exact weight.
"""

from itertools import combinations

import numpy as np

from pymc_fnw.posterior.density import Posterior

_MOST_CROSSED = 4  # parameters; among more, the products of pairs would cost more than they spare
_REACH = 3.0  # steps, beyond which the bends stop growing, since a parabola is soon absurd


class Emulator(Posterior):
    """Another posterior, with its first stage interpolated about its pilot fit."""

    def __init__(self, exact: Posterior) -> None:
        vars(self).update(vars(exact), prior=exact.prior, cost=0.2 * exact.likelihood.design.size)
        size, axes, guess = exact.likelihood.regression_size, exact.prior.axes, exact.guess()
        quartiles = exact.prior.quantile(np.outer([0.16, 0.84], np.ones(len(guess))))
        self._centre = guess[:size]
        self._steps = np.minimum(np.ptp(axes.unconstrain(quartiles), axis=0)[:size] / 2, 1)
        self._pairs = list(combinations(range(size), 2)) if size <= _MOST_CROSSED else []
        eye = np.eye(size)
        moves = np.array([np.zeros(size), *eye, *-eye, *(eye[j] + eye[k] for j, k in self._pairs)])
        u = np.tile(guess, (len(moves), 1))
        u[:, :size] += moves * self._steps
        found = exact.evaluate(u).regressed
        self._shape = found.shape[1:]
        self._terms = np.linalg.inv(self._basis(moves)) @ found.reshape(len(moves), -1)

    def both_stages(
        self, theta: np.ndarray, known: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run the second stage on the interpolated first."""
        if known is None:
            u = self.prior.axes.unconstrain(theta)[:, : len(self._centre)]
            basis = self._basis((u - self._centre) / self._steps)
            known = (basis @ self._terms).reshape(len(theta), *self._shape)
        return known, self.likelihood.terms(theta, known)

    def _basis(self, moves: np.ndarray) -> np.ndarray:
        near = moves.clip(-_REACH, _REACH)
        crossed = (near[:, j] * near[:, k] for j, k in self._pairs)
        return np.column_stack([np.ones(len(moves)), moves, near**2, *crossed])

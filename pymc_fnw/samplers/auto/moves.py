"""Metropolis–Hastings moves built on a fitted mixture, for one chain or a population at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pymc_fnw.posterior.density import Evaluation, Posterior
from pymc_fnw.samplers.proposals.mixture import StudentMixture

_STEP_SIZES = np.array([1.0, 1.0, 0.5, 0.2])  # the small ones find their way out of spikes


@dataclass(frozen=True, eq=False)
class Moves:
    """Each move returns proposals, and the log of their backward over forward proposal density."""

    posterior: Posterior
    mixture: StudentMixture

    def jump(self, state: Evaluation, rng: np.random.Generator) -> tuple[Evaluation, np.ndarray]:
        """Propose independently from the mixture."""
        u = self.mixture.draw(rng, len(state.u))
        return self.posterior.evaluate(u), self.mixture.logpdf(state.u) - self.mixture.logpdf(u)

    def walk(self, state: Evaluation, rng: np.random.Generator) -> tuple[Evaluation, np.ndarray]:
        """Take a random step in all parameters, shaped like a component that the point is in."""
        u, correction = self._step(state.u, self._roots, rng)
        return self.posterior.evaluate(u), correction

    def retune(self, state: Evaluation, rng: np.random.Generator) -> tuple[Evaluation, np.ndarray]:
        """Take a random step in the error model's parameters alone, which needs no regression."""
        u, correction = self._step(state.u, self._error_roots, rng)
        return self.posterior.evaluate(u, state.regressed), correction

    @cached_property
    def _roots(self) -> np.ndarray:
        return self.mixture.roots * 2.38 / np.sqrt(self.mixture.roots.shape[2])

    @cached_property
    def _error_roots(self) -> np.ndarray:
        # These parameters come last, so their block of the root is their conditional scale.
        roots = self.mixture.roots[:, :, self.posterior.likelihood.regression_size :]
        return roots * 3.2 / np.sqrt(roots.shape[2])

    def _step(
        self, u: np.ndarray, roots: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        rows, before = np.arange(len(u)), self.mixture.memberships(u)[1]
        k = (before.cumsum(axis=1)[:, :-1] < rng.random((len(u), 1))).sum(axis=1)
        z = rng.standard_normal((len(u), roots.shape[2]))
        z *= _STEP_SIZES[rng.integers(len(_STEP_SIZES), size=(len(u), 1))]
        moved = u + np.einsum("bij,bj->bi", roots[k], z)
        after = self.mixture.memberships(moved)[1]
        return moved, np.log((after[rows, k] + 1e-300) / (before[rows, k] + 1e-300))

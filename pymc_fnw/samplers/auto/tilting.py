"""A mixture, tilted towards a cheap surrogate of the posterior.

A mixture follows a curved posterior only roughly, and each rejected jump wastes an evaluation. The
log-likelihood is smooth, though, so the trials so far predict it well. Rejection sampling from the
mixture then gives independent draws from about the posterior, at no evaluation. They are still
only proposals: the chains correct for whatever the surrogate gets wrong.
"""

import numpy as np
from scipy.special import logsumexp

from pymc_fnw.samplers.auto.surrogate import Surrogate
from pymc_fnw.samplers.proposals.mixture import StudentMixture

# The least tilt keeps some of the mixture everywhere, in case the surrogate misses a region. The
# greatest sets how many draws from the mixture are rejected for each that is kept.
_LEAST_TILT, _GREATEST_TILT = np.log(0.15), np.log(20.0)
_BATCH = 400


class TiltedMixture(StudentMixture):
    """Its density is the mixture's times a bounded tilt, and is normalised only roughly."""

    def __init__(
        self, mixture: StudentMixture, surrogate: Surrogate, rng: np.random.Generator
    ) -> None:
        super().__init__(mixture.weights, mixture.centres, mixture.roots)
        self.plain, self.surrogate, u = mixture, surrogate, mixture.draw(rng, 4 * _BATCH)
        gains = surrogate(u) - mixture.logpdf(u)
        # The very largest gains are where the surrogate extrapolates, and must not set the level.
        self._level = logsumexp(np.minimum(gains, np.quantile(gains, 0.99))) - np.log(len(u))
        self._greatest = min(gains.max() - self._level, _GREATEST_TILT)
        self._log_mass = logsumexp(self._tilt(u)) - np.log(len(u))

    def logpdf(self, u: np.ndarray) -> np.ndarray:
        """Return each point's log density."""
        return super().logpdf(u) + self._tilt(u) - self._log_mass

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return independent draws."""
        found: list[np.ndarray] = []
        while sum(map(len, found)) < size:
            u = super().draw(rng, _BATCH)
            found.append(u[self._greatest - self._tilt(u) < rng.exponential(size=_BATCH)])
        return np.concatenate(found)[:size]

    def _tilt(self, u: np.ndarray) -> np.ndarray:
        return np.clip(
            self.surrogate(u) - super().logpdf(u) - self._level, _LEAST_TILT, self._greatest
        )

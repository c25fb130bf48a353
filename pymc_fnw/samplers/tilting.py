"""A mixture, tilted towards a cheap surrogate of the posterior.

A mixture follows a curved posterior only roughly, and where evaluations are dear each rejected jump
is costly. The log-likelihood is smooth, though, so the trials so far predict it well. Rejection
sampling from the mixture then gives independent draws from about the posterior, at no evaluation.
They are still only proposals: the chains correct for whatever the surrogate gets wrong.
"""

import numpy as np
from scipy.special import logsumexp

from pymc_fnw.likelihood.kernels.radial import radial
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.runtime.decomposition import inverse_root
from pymc_fnw.samplers.mixture import Mixture

_MOST_TRIALS = 700  # that the surrogate interpolates, since its cost grows with their cube
_DEPTH = 25.0  # in log density; lower trials only need to be known as low
_LENGTHS = (4.0, 12.0)  # of the surrogate's kernel, in posterior deviations
# The least tilt keeps some of the mixture everywhere, in case the surrogate misses a region. The
# greatest sets how many draws from the mixture are rejected for each that is kept.
_LEAST_TILT, _GREATEST_TILT = np.log(0.08), np.log(20.0)
_BATCH = 400


class Surrogate:
    """A Gaussian process through the log-likelihoods of the best trials."""

    def __init__(
        self, posterior: Posterior, u: np.ndarray, logp: np.ndarray, places: np.ndarray
    ) -> None:
        self.posterior, self._centre, self._trials = posterior, places.mean(axis=0), (u, logp)
        spread = np.atleast_2d(np.cov(places.T))
        whiten = inverse_root(spread + np.diag(0.01 * spread.diagonal() + 1e-14))
        kept = np.flatnonzero(logp > logp.max() - _DEPTH)[-_MOST_TRIALS:]
        values = logp[kept] - posterior.log_prior(u[kept])
        self._floor, fits = float(values.min()), []
        for length in _LENGTHS:
            self._whiten = whiten / length
            self._known = (u[kept] - self._centre) @ self._whiten
            root = inverse_root(self._kernel(self._known) + 1e-7 * np.eye(len(kept)))
            weights = root @ (root.T @ (values - self._floor))
            error = np.median(np.abs(weights / np.sum(root**2, axis=1)))  # leaving each one out
            fits.append((np.nan_to_num(error, nan=np.inf), self._whiten, self._known, weights))
        _, self._whiten, self._known, self._weights = min(fits, key=lambda fit: fit[0])

    def extended(self, u: np.ndarray, logp: np.ndarray, places: np.ndarray) -> "Surrogate":
        """Return a surrogate that has also learnt the points that this one predicts worst."""
        u, first = np.unique(u, axis=0, return_index=True)
        worst = np.argsort(np.abs(logp[first] - self(u)))[-_MOST_TRIALS // 3 :]
        known, values = self._trials
        return Surrogate(
            self.posterior,
            np.vstack([known, u[worst]]),
            np.append(values, logp[first][worst]),
            places,
        )

    def __call__(self, u: np.ndarray) -> np.ndarray:
        """Return roughly the log posterior density."""
        with np.errstate(all="ignore"):
            likelihood = (
                self._floor + self._kernel((u - self._centre) @ self._whiten) @ self._weights
            )
            return np.nan_to_num(likelihood + self.posterior.log_prior(u), nan=-np.inf)

    def _kernel(self, z: np.ndarray) -> np.ndarray:
        costs = (
            np.sum(z**2, axis=1)[:, None] / 2
            + np.sum(self._known**2, axis=1) / 2
            - z @ self._known.T
        )
        return radial(np.abs(costs), True, 0.0, np.zeros(len(z)), np.zeros(len(self._known)))[0]


class Tilted(Mixture):
    """Its density is the mixture's times a bounded tilt, and is normalised only roughly."""

    def __init__(self, mixture: Mixture, surrogate: Surrogate, rng: np.random.Generator) -> None:
        super().__init__(mixture.weights, mixture.centres, mixture.roots)
        self.surrogate, u = surrogate, mixture.draw(rng, 4 * _BATCH)
        gains = surrogate(u) - mixture.logpdf(u)
        # The very largest gains are where the surrogate extrapolates, and must not set the level.
        self._level = logsumexp(np.minimum(gains, np.quantile(gains, 0.99))) - np.log(len(u))
        self._log_mass = logsumexp(self._tilt(u)) - np.log(len(u))

    def logpdf(self, u: np.ndarray) -> np.ndarray:
        """Return each point's log density."""
        return super().logpdf(u) + self._tilt(u) - self._log_mass

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return independent draws."""
        found: list[np.ndarray] = []
        while sum(map(len, found)) < size:
            u = super().draw(rng, _BATCH)
            found.append(u[_GREATEST_TILT - self._tilt(u) < rng.exponential(size=_BATCH)])
        return np.concatenate(found)[:size]

    def _tilt(self, u: np.ndarray) -> np.ndarray:
        return np.clip(
            self.surrogate(u) - super().logpdf(u) - self._level, _LEAST_TILT, _GREATEST_TILT
        )

"""The latent values of new rows, given the training rows and one draw of the parameters."""

from typing import NamedTuple

import numpy as np

from pymc_fnw.families import Latent
from pymc_fnw.priors.parameters import Values
from pymc_fnw.process.covariance import Covariance, Places
from pymc_fnw.process.density import State


class Surface(NamedTuple):
    """With k a new row's covariances with the support, its mean is k · weights.

    The training rows take |k F|² from its variance, where F is that column's root.
    """

    covariance: Covariance
    x: Values
    support: Places
    weights: np.ndarray  # (columns, support)
    roots: list[np.ndarray]

    @classmethod
    def of(cls, state: State) -> "Surface":
        """Condition on a state's rows exactly."""
        prior, found, process = state.prior, state.found, state.process
        roots = found.roots
        if prior.map is not None:
            roots = [np.hstack([prior.map.T @ root, prior.gaps.T]) for root in roots]
        return cls(
            process.covariance, state.x, process.places, prior.to_scans(found.weights), roots
        )

    def mean(self, rows: Places, noisy: bool = False) -> np.ndarray:
        """Return the (columns, rows) means."""
        shared = self.covariance.between(self.x, rows, self.support, noisy)
        return self.weights @ shared.T + self.covariance.offsets(self.x, rows)

    def latent(self, rows: Places, noisy: bool) -> Latent:
        """Return each row's own distribution. If `noisy`, it has the errors that rows share."""
        mean, taken = self._given(rows, noisy)
        own = self.covariance.own_variance(self.x, rows, noisy)
        variance = own - np.array([np.einsum("ij,ij->i", part, part) for part in taken])
        return Latent(mean, np.maximum(variance, 1e-14 * own))

    def joint(self, rows: Places, noisy: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the (columns, rows) means, and the (columns, rows, rows) covariances."""
        mean, taken = self._given(rows, noisy)
        prior = self.covariance.between(self.x, rows, rows, noisy)
        np.fill_diagonal(prior, self.covariance.own_variance(self.x, rows, noisy))
        return mean, np.array([prior - part @ part.T for part in taken])

    def _given(self, rows: Places, noisy: bool) -> tuple[np.ndarray, list[np.ndarray]]:
        shared = self.covariance.between(self.x, rows, self.support, noisy)
        mean = self.weights @ shared.T + self.covariance.offsets(self.x, rows)
        return mean, [shared @ root for root in self.roots]

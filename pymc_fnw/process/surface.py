"""The latent values of new rows, given the training rows and one draw of the parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pymc_fnw.families import Latent
from pymc_fnw.priors.parameters import Values
from pymc_fnw.process.conditioning import normal_draws
from pymc_fnw.process.covariance import Covariance, Cross, Places
from pymc_fnw.process.density import State
from pymc_fnw.process.kernel import kernel


@dataclass(frozen=True, eq=False)
class Surface:
    """With k a new row's covariances with the support, its mean is k · weights.

    The training rows take |k F|² from its variance, where F is that column's root.
    """

    covariance: Covariance
    x: Values
    support: Places
    weights: np.ndarray  # (columns, support)
    roots: list[np.ndarray]
    scans: np.ndarray  # the support's places among the training rows

    @classmethod
    def of(cls, state: State) -> "Surface":
        """Condition on a state's rows exactly."""
        prior, found, process = state.prior, state.found, state.process
        roots = found.roots
        if prior.map is not None:
            wide = {id(root): np.hstack([prior.map.T @ root, prior.gaps.T]) for root in roots}
            roots = [wide[id(root)] for root in roots]
        return cls(
            process.covariance,
            state.x,
            process.places,
            prior.to_scans(found.weights),
            roots,
            process.scans,
        )

    def latent(self, rows: Places, noisy: bool) -> Latent:
        """Return each row's own distribution. If `noisy`, it has the errors that rows share."""
        mean, own, taken = self._given(rows, noisy)
        variance = own - np.array([np.einsum("ij,ij->i", part, part) for part in taken])
        return Latent(mean, np.maximum(variance, 1e-14 * own))

    def joint(self, rows: Places, noisy: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the (columns, rows) means, and the (columns, rows, rows) covariances."""
        mean, own, taken = self._given(rows, noisy)
        prior = self.covariance.between(self.x, rows, rows, noisy)
        np.fill_diagonal(prior, own)
        return mean, np.array([prior - part @ part.T for part in taken])

    def effects(self, rng: np.random.Generator) -> np.ndarray:
        """Draw the (columns, effects) linear effects and random intercepts."""
        own = self.covariance
        variances = own.effect_variances(self.x)
        shared = (own.effect_columns(self.support) * variances).T
        found = self.weights @ shared.T
        for mean, root in zip(found, self.roots if len(shared) else (), strict=False):
            taken = shared @ root
            mean += normal_draws(np.diag(variances) - taken @ taken.T, 1, rng)[0]
        if own.stated.any():
            found[0, np.flatnonzero(own.stated)] = self.x["stated_beta"]
        return found

    def slopes(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean's slopes along (k, features) directions, averaged over the support.

        They are normal, with these (columns, k) means and (columns, k, k) covariances.
        """
        x, weights = self.x, self.covariance.weights(self.x)
        roots, (linear, rough) = np.sqrt(weights), self.covariance.shape(x, weights)
        rows, directions = self.support.features * roots, directions * roots
        own, along = kernel(rows, rows, linear, rough), rows @ directions.T
        slopes, bent = own.slopes, own.bends()
        shared = (linear + slopes.mean(1)[:, None]) * along - slopes @ along / len(rows)
        prior = (linear + slopes.mean()) * directions @ directions.T
        prior -= 2 * along.T @ (bent.sum(axis=1)[:, None] * along - bent @ along) / bent.size
        shared, prior = x["amplitude"] ** 2 * shared, x["amplitude"] ** 2 * prior
        taken = [shared.T @ root for root in self.roots]
        return self.weights @ shared, np.array([prior - part @ part.T for part in taken])

    def weights_without(self, groups: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the (columns, rows, support) weights, were each row's group left out."""
        found = np.repeat(self.weights[:, None], len(rows), axis=1)
        for own, weights, root in zip(found, self.weights, self.roots, strict=True):
            inverse = root @ root.T
            for group in np.unique(groups[rows]):
                k = np.flatnonzero(groups == group)
                scale = inverse.diagonal()[k] ** -0.5
                block = inverse[np.ix_(k, k)] * np.outer(scale, scale)
                own[groups[rows] == group] -= (
                    scale * np.linalg.solve(block, scale * weights[k]) @ inverse[k]
                )
        return found

    @cached_property
    def _cross(self) -> Cross:
        return Cross(self.covariance, self.x, self.support)

    def _given(self, rows: Places, noisy: bool) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """Return the means, the prior variances, and what the training rows take from those."""
        shared, own = self._cross(rows, noisy)
        mean = self.weights @ shared.T + self.covariance.offsets(self.x, rows)
        first = shared @ self.roots[0]  # columns with the same noise share their root
        return mean, own, [first if root is self.roots[0] else shared @ root for root in self.roots]

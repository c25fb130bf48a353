"""The one algebra of a normal prior and independent normal readings of it, called sites.

With A the inverse of the prior's covariance plus the sites', and a = A times the sites' means, a
row's latent value given all other rows, its cavity, has the mean site - a / A and the variance
1 / A - the site's variance (Rasmussen and Williams, 2006, sections 3.6 and 5.4.2).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from pymc_fnw.families import Latent
from pymc_fnw.families.normal import LOG_ROOT_2PI
from pymc_fnw.runtime.decomposition import inverse_root, times_own_transpose


class Agreeing:
    """The prior of the samples' latent values, given that each one's scans have the same.

    The matrix starts with the samples' first scans. `heads` names those of the other scans.
    """

    def __init__(self, matrix: np.ndarray, heads: np.ndarray) -> None:
        count = len(matrix) - len(heads)
        self.heads, self.matrix, self.map = heads, matrix, None
        if len(heads):
            with_gaps = matrix[:, count:] - matrix[:, heads]
            self._root = inverse_root(with_gaps[count:] - with_gaps[heads])
            shared = with_gaps[:count] @ self._root
            self.matrix = matrix[:count, :count] - shared @ shared.T
            self.map = np.eye(count, len(matrix)) - shared @ self.gaps

    @property
    def log_root(self) -> float:
        """Half the log determinant of the covariance of the gaps between scans."""
        return -float(np.log(self._root.diagonal()).sum()) if len(self.heads) else 0.0

    @cached_property
    def gaps(self) -> np.ndarray:
        """The (gaps, scans) matrix that takes whitened differences between scans of one sample."""
        found = np.zeros((len(self.matrix), len(self.heads)))
        np.subtract.at(found, self.heads, self._root)
        return np.vstack([found, self._root]).T

    def to_scans(self, values: np.ndarray) -> np.ndarray:
        """Turn (..., samples) weights into those of the scans."""
        return values if self.map is None else values @ self.map

    def to_samples(self, values: np.ndarray) -> np.ndarray:
        """Turn (scans, ...) covariances into those of the samples."""
        return values if self.map is None else self.map @ values


class Conditioned:
    """A prior with mean 0 and its (columns, rows) sites. All is NaN if rounding has spoilt it."""

    def __init__(self, prior: np.ndarray, sites: Latent) -> None:
        self.prior, self.sites, self.roots = prior, sites, list[np.ndarray]()
        for variance in sites.variance:
            if self.roots and np.array_equal(variance, sites.variance[0]):
                self.roots.append(self.roots[0])
                continue
            matrix = prior.copy()
            matrix.flat[:: len(prior) + 1] += variance
            self.roots.append(inverse_root(matrix))
        whitened = np.array(
            [mean @ root for mean, root in zip(sites.mean, self.roots, strict=True)]
        )
        self.weights = np.array([root @ w for w, root in zip(whitened, self.roots, strict=True)])
        self.precisions = np.array([np.einsum("ij,ij->i", root, root) for root in self.roots])
        half = sum(np.log(root.diagonal()).sum() for root in self.roots)
        self.log_density = float(half - np.sum(whitened**2) / 2 - whitened.size * LOG_ROOT_2PI)

    @cached_property
    def cavity(self) -> Latent:
        """Each row's latent value, given all other rows."""
        mean, variance = self.sites
        own = np.maximum(1 / self.precisions - variance, 1e-14 * variance)
        return Latent(mean - self.weights / self.precisions, own)

    def block(self, column: int, rows: np.ndarray) -> np.ndarray:
        """Return the inverse's part for some rows."""
        return self.inverses[column][np.ix_(rows, rows)]

    @cached_property
    def inverses(self) -> list[np.ndarray]:
        """A, for each column."""
        first = times_own_transpose(self.roots[0])
        return [
            first if root is self.roots[0] else times_own_transpose(root) for root in self.roots
        ]

    def by_prior(self) -> np.ndarray:
        """Return the derivative of `log_density` by the prior's matrix."""
        found = self.weights.T @ self.weights
        for inverse in self.inverses:
            found -= inverse
        found *= 0.5
        return found

    def left_out(self, groups: Sequence[np.ndarray]) -> Latent:
        """Return the cavities, where the rows of each of these groups are left out together."""
        mean, variance = (part.copy() for part in self.cavity)
        for rows in groups:
            for k in range(len(mean)):
                # Scaled, since a silent site's precision is tiny beside the others'.
                scale = self.precisions[k, rows] ** -0.5
                block = np.linalg.inv(self.block(k, rows) * np.outer(scale, scale))
                own = self.sites.variance[k, rows]
                mean[k, rows] = self.sites.mean[k, rows] - scale * (
                    block @ (scale * self.weights[k, rows])
                )
                variance[k, rows] = np.maximum(block.diagonal() * scale**2 - own, 1e-12 * own)
        return Latent(mean, variance)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw the latent values from their posterior."""
        found = self.sites.mean - self.sites.variance * self.weights
        for own, inverse, variance in zip(found, self.inverses, self.sites.variance, strict=True):
            own += normal_draws(np.diag(variance) - inverse * np.outer(variance, variance), 1, rng)[
                0
            ]
        return found


def normal_draws(covariance: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return (count, rows) draws with mean 0. The covariance may be singular, but for rounding."""
    root, order, rank, _ = scipy.linalg.lapack.dpstrf(covariance, lower=1)
    found = np.empty((count, len(covariance)))
    found[:, order - 1] = (
        rng.standard_normal((count, len(covariance)))[:, :rank] @ np.tril(root)[:, :rank].T
    )
    return found

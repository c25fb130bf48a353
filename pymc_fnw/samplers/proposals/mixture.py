"""A mixture of Student-t distributions, fitted to draws: the proposal that jumps between modes."""

import math

import numpy as np
import scipy
from scipy.special import softmax

_FREEDOM = 6.0  # tails heavier than the posterior's, which are exponential on the log scale
# One wide component bounds the weights wherever the others miss, at a small cost in rejections.
_WIDE_SHARE, _WIDE_FACTOR = 0.04, 2.0
_ITERATIONS = 12  # of EM; a proposal needs to be close, and need not be the best fit


class StudentMixture:
    """Student-t components, each with a weight, a centre and a lower-triangular scale."""

    def __init__(self, weights: np.ndarray, centres: np.ndarray, roots: np.ndarray) -> None:
        self.weights, self.centres, self.roots = weights / weights.sum(), centres, roots
        count, size = centres.shape
        inverses = np.linalg.inv(roots)
        self._whiten = inverses.reshape(count * size, size).T.copy()
        self._shift = np.einsum("kij,kj->ki", inverses, centres).ravel()
        self._constants = (
            np.log(self.weights)
            - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
            + (math.lgamma((_FREEDOM + size) / 2) - math.lgamma(_FREEDOM / 2))
            - size / 2 * math.log(_FREEDOM * math.pi)
        )

    def squares(self, u: np.ndarray) -> np.ndarray:
        """Return the (batch, components) squared Mahalanobis distances."""
        z = (u @ self._whiten - self._shift).reshape(len(u), *self.centres.shape)
        return np.einsum("bki,bki->bk", z, z)

    def memberships(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each point's log density, and its probability of each component."""
        return self.shares(self.squares(u))

    def shares(self, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Do as `memberships`, from the points' squared distances."""
        power = (_FREEDOM + self.centres.shape[1]) / 2
        joint = self._constants - power * np.log1p(squares / _FREEDOM)
        top = joint.max(axis=1, keepdims=True)
        shares = np.exp(joint - top)
        total = shares.sum(axis=1, keepdims=True)
        return (top + np.log(total))[:, 0], shares / total

    def logpdf(self, u: np.ndarray) -> np.ndarray:
        """Return each point's log density."""
        return self.memberships(u)[0]

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return independent draws."""
        k = rng.choice(len(self.weights), size, p=self.weights)
        z = rng.standard_normal((size, self.centres.shape[1]))
        z /= np.sqrt(rng.chisquare(_FREEDOM, (size, 1)) / _FREEDOM)
        return self.centres[k] + np.einsum("bij,bj->bi", self.roots[k], z)

    def blend(self, other: "StudentMixture", share: float) -> "StudentMixture":
        """Return the mixture that gives another this share."""
        return StudentMixture(
            np.append(self.weights * (1 - share), other.weights * share),
            np.vstack([self.centres, other.centres]),
            np.vstack([self.roots, other.roots]),
        )


def fit_mixture(u: np.ndarray, rng: np.random.Generator, most: int = 12) -> StudentMixture:
    """Fit by EM, with as many components as the draws can bear, and add a wide one for safety."""
    u, counts = np.unique(u, axis=0, return_counts=True)
    size = u.shape[1]
    count = int(np.clip(len(u) // (4 * size + size**2), 1, most))
    centre = np.average(u, axis=0, weights=counts)
    spread = np.atleast_2d(np.cov(u.T, aweights=counts, ddof=0))
    spread += np.diag(1e-6 * np.diag(spread) + 1e-14)
    shares = _seed((u - centre) / np.sqrt(np.diag(spread)), count, rng)
    robust = np.ones(shares.shape)
    for _ in range(_ITERATIONS):
        mixture = _maximise(u, shares * (counts / counts.mean())[:, None], robust, spread)
        squares = mixture.squares(u)
        shares, robust = mixture.shares(squares)[1], (_FREEDOM + size) / (_FREEDOM + squares)
    wide = StudentMixture(np.ones(1), centre[None], _WIDE_FACTOR * np.linalg.cholesky(spread)[None])
    return mixture.blend(wide, _WIDE_SHARE)


def effective(log_weights: np.ndarray) -> float:
    """Return how many independent draws some weighted trials are worth."""
    return float(1 / np.sum(softmax(log_weights) ** 2))


def resampled(u: np.ndarray, log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Resample, with the weights flattened if too few trials would be left to fit a shape to."""
    u, log_weights = u[np.isfinite(log_weights)], log_weights[np.isfinite(log_weights)]
    least, power = min(8 * u.shape[1], len(u) / 2), 1.0
    if effective(log_weights) < least:
        power = np.exp(
            scipy.optimize.brentq(
                lambda x: effective(np.exp(x) * log_weights) - least, -700, 0, xtol=0.01
            )
        )
    return u[systematic(power * log_weights, int(2 * effective(power * log_weights)), rng)]


def systematic(log_weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Pick so many trials in their order, each as often as its weight says, give or take one."""
    marks = (rng.random() + np.arange(count)) / count
    return np.searchsorted(np.cumsum(softmax(log_weights)), marks).clip(max=len(log_weights) - 1)


def _seed(z: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Assign points to far-apart seeds, as k-means++ does."""
    distances = [np.linalg.norm(z - z[rng.integers(len(z))], axis=1)]
    for _ in range(count - 1):
        nearest = np.min(distances, axis=0)
        distances.append(
            np.linalg.norm(z - z[rng.choice(len(z), p=nearest / nearest.sum())], axis=1)
        )
    return np.eye(count)[np.argmin(distances, axis=0)]


def _maximise(
    u: np.ndarray, shares: np.ndarray, robust: np.ndarray, spread: np.ndarray
) -> StudentMixture:
    totals, size = shares.sum(axis=0), u.shape[1]
    kept = totals >= min(3.0, totals.max())
    totals, pull = totals[kept], (shares * robust)[:, kept].T
    centres = pull @ u / pull.sum(axis=1, keepdims=True)
    scatter = np.array([((u - c).T * w) @ (u - c) for c, w in zip(centres, pull, strict=True)])
    # A component with few points leans on its own variances, and a little on the overall spread.
    padding = 0.5 * size * scatter * np.eye(size) / totals[:, None, None] + 0.2 * spread
    covariances = (scatter + padding) / (totals + 0.25 * size)[:, None, None]
    return StudentMixture(totals, centres, np.linalg.cholesky(covariances))

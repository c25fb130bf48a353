"""The inverse A of the training rows' covariance plus their noise, exactly or in a low-rank form.

A row's noise is the ridge over its weight.

Both losses that are differentiated have a gradient in the covariance of the form

    G = A M A + alpha A + x aᵀ,

with M sparse, and x and a of shape (n, columns). So that is what `pullback` takes, and
the low-rank form never builds it.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pymc_fnw.likelihood.estimators.kernel_ridge.covariance import Gradient, RidgeKernel
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.runtime.decomposition import inverse_root, times_own_transpose, times_upper

_JITTER = 1e-7  # lets landmarks repeat each other


class Precision(ABC):
    """A = diag(diagonal) + sign F Fᵀ, where F is `factor`."""

    covariance: RidgeKernel
    diagonal: np.ndarray
    noise: np.ndarray  # each row's, in units of the ridge
    sign: float
    ridge: float
    factor: np.ndarray
    whitener: np.ndarray  # W: covariances k with the landmarks give the prediction k W Fᵀ y
    log_determinant: float  # of the covariance

    def times(self, x: np.ndarray) -> np.ndarray:
        """Return A x."""
        return (self.diagonal * x.T).T + self.sign * (self.factor @ (self.factor.T @ x))

    def blocks(self, sets: np.ndarray) -> np.ndarray:
        """Return the blocks of A for (count, size) sets of rows."""
        if sets.shape[1] == 1:
            squares = np.einsum("ij,ij->i", self.factor, self.factor)
            return (self.diagonal + self.sign * squares)[sets, None]
        rows = self.factor[sets]
        return self.diagonal[sets, None] * np.eye(sets.shape[1]) + self.sign * (rows @ rows.mT)

    @abstractmethod
    def variance(self, whitened: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Return what the training rows leave unknown of targets with these prior variances."""

    @abstractmethod
    def pullback(self, middle: Any, alpha: float, x: np.ndarray, a: np.ndarray) -> Gradient:
        """Pull G back. `middle` is M, or None for 0."""


class Exact(Precision):
    """Every row is a landmark."""

    sign = 1.0

    def __init__(self, covariance: RidgeKernel, noise: np.ndarray, differentiable: bool) -> None:
        self.covariance, ridge = covariance, covariance.ridge
        self.ridge, self.noise, self.diagonal = ridge, noise, np.zeros(len(noise))
        if differentiable:
            matrix, _, self._pullback = covariance.between(covariance.among)
        else:  # half the work, and no second matrix to hold
            matrix = covariance.upper()
        matrix.flat[:: len(matrix) + 1] += ridge * noise
        self.factor = self.whitener = inverse_root(matrix)
        self.log_determinant = -2 * float(np.log(self.factor.diagonal()).sum())

    def variance(self, whitened: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Take off each target's variance what the training rows explain."""
        return np.maximum(own - np.sum(whitened**2, axis=1), 0)

    def pullback(self, middle: Any, alpha: float, x: np.ndarray, a: np.ndarray) -> Gradient:
        """Build G."""
        inverse = times_own_transpose(self.factor)
        whole = (
            alpha * inverse if middle is None else inverse @ (middle @ inverse) + alpha * inverse
        )
        whole += x @ a.T
        coefficients, linear = self._pullback(whole)
        return self.covariance.as_stated(
            Gradient(coefficients, linear, float(whole.diagonal() @ self.noise))
        )


class Nystrom(Precision):
    """Nyström's form U W⁻¹ Uᵀ, with W among the landmarks and U between all rows and them."""

    def __init__(
        self, covariance: RidgeKernel, across: Pairs, noise: np.ndarray, differentiable: bool
    ) -> None:
        self.covariance, ridge = covariance, covariance.ridge
        self.ridge, self.noise = ridge, noise
        among, _, among_pullback = covariance.between(covariance.among)
        between, _, across_pullback = covariance.between(across)
        eye = np.eye(len(among))
        root = inverse_root(among + _JITTER * eye)
        features, roots = times_upper(between, root), np.sqrt(noise)[:, None]
        weighted = features / roots if differentiable else np.divide(features, roots, out=features)
        inner = inverse_root(weighted.T @ weighted + ridge * eye)
        self.diagonal, self.sign = 1 / (ridge * noise), -1 / ridge
        self.factor = times_upper(weighted, inner)
        self.factor /= roots
        self.whitener = root @ inner
        self._kept: Any = (
            (features, root, among_pullback, across_pullback) if differentiable else None
        )
        spare = len(features) - len(among)
        self.log_determinant = float(spare * np.log(ridge) - 2 * np.log(inner.diagonal()).sum())
        self.log_determinant += float(np.log(noise).sum())

    def variance(self, whitened: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Return that of a ridge regression on the landmarks' features."""
        return self.ridge * np.sum(whitened**2, axis=1)

    def pullback(self, middle: Any, alpha: float, x: np.ndarray, a: np.ndarray) -> Gradient:
        """Multiply G into U W⁻¹, and find its trace by Woodbury's identity."""
        features, root, among_pullback, across_pullback = self._kept
        v, p = self.factor, times_upper(features.copy(), root, True)
        a_p = times_upper(v.copy(), self.whitener, True)
        d_between = np.hstack([x, a]) @ np.vstack([a.T @ p, x.T @ p])
        d_between += 2 * alpha * a_p
        noisy = self.noise[:, None] * v
        trace = alpha * (len(v) - np.vdot(noisy, v)) / self.ridge + np.sum(self.noise @ (x * a))
        if middle is not None:
            d_between += self.times((middle + middle.T) @ a_p)
            across = np.vdot(v @ (noisy.T @ v) - 2 * v, middle @ v)
            trace += (middle.diagonal() @ (1 / self.noise) + across) / self.ridge**2
        first, second = across_pullback(d_between), among_pullback(-0.5 * p.T @ d_between)
        return self.covariance.as_stated(
            Gradient(first[0] + second[0], first[1] + second[1], float(trace))
        )

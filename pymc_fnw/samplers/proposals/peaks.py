"""Climb to a smooth posterior's peaks, and measure their widths, in few evaluations.

The likelihood is a sum over rows, so one finite difference for each parameter gives every row's
score. Their outer product stands in for the Hessian (Berndt, Hall, Hall and Hausman, 1974).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pymc_fnw.posterior.density import Evaluation, Posterior
from pymc_fnw.samplers.proposals.mixture import StudentMixture

_SPACING = 1e-3  # of the finite differences, in coordinates
_STEPS = np.array([0.15, 0.5, 1.0, 2.5])  # multiples of Newton's step, which is only roughly right
_LONGEST_STEP = 2.0  # in any coordinate
_MOST_STEPS = 20
_SETTLED = 0.1  # a gain in log density: far less than a draw's distance from the peak
_LEAST_CURVATURE = 0.3  # about a prior's own, where the likelihood is flat
_NEGLIGIBLE = 9.0  # log mass below the best peak's
# Steps of half a log unit, since a mode's basin spans a factor of two or more in its bandwidth.
_SCAN, _MOST_RISES = np.arange(-5, 4.1, 0.5), 3
_DEPTH_BY_ROW = 0.05  # of log density, that a rise may regain when the other parameters follow


class _Peak(NamedTuple):
    u: np.ndarray
    logp: float
    root: np.ndarray  # of the covariance

    @property
    def log_mass(self) -> float:
        return self.logp + float(np.log(self.root.diagonal()).sum())

    def holds(self, u: np.ndarray) -> bool:
        return np.sum(np.linalg.solve(self.root, u - self.u) ** 2) < len(u) + 4


def find_peaks(
    posterior: Posterior, starts: Evaluation, update: Callable[[float], None]
) -> StudentMixture | None:
    """Return a component for each peak that the starts lead to, weighted by its mass."""
    peaks: list[_Peak] = []
    for k in np.flatnonzero(np.isfinite(starts.logp)):
        if peak := _climb(posterior, starts.take(slice(k, k + 1)), peaks):
            peaks.append(peak)
        update((k + 1) / len(starts.u))
    if not peaks:
        return None
    for u in _far_rises(posterior, max(peaks, key=lambda peak: peak.log_mass)):
        if peak := _climb(posterior, posterior.evaluate(u[None]), peaks):
            peaks.append(peak)
    top = max(peak.log_mass for peak in peaks)
    peaks = [peak for peak in peaks if peak.log_mass > top - _NEGLIGIBLE]
    masses = np.exp([peak.log_mass - top for peak in peaks])
    return StudentMixture(
        masses + 0.02, np.array([p.u for p in peaks]), np.array([p.root for p in peaks])
    )


def _far_rises(posterior: Posterior, peak: _Peak) -> np.ndarray:
    """Scan each of the regression's parameters from a peak, and return the best other rises.

    A mean with structure on two scales has a mode at each, and few starts lie near the finer one.
    """
    size = len(peak.u)
    u = peak.u + np.eye(size)[: posterior.likelihood.regression_size, None] * _SCAN[:, None]
    if not len(u):
        return np.empty((0, size))
    logp = posterior.log_density(u.reshape(-1, size)).reshape(len(u), -1)
    inner, depth = logp[:, 1:-1], _NEGLIGIBLE + _DEPTH_BY_ROW * len(posterior.problem.y)
    rises = (inner > logp[:, :-2]) & (inner > logp[:, 2:]) & (inner > peak.logp - depth)
    rises &= np.abs(_SCAN[1:-1]) > 0.6
    return u[:, 1:-1][rises][np.argsort(-inner[rises])[:_MOST_RISES]]


def _climb(posterior: Posterior, here: Evaluation, known: list[_Peak]) -> _Peak | None:
    """Return the peak above a point, or None if it is a known one or the ground gives way."""
    size = here.u.shape[1]
    for _ in range(_MOST_STEPS):
        if any(peak.holds(here.u[0]) for peak in known):
            return None
        near = _beside(posterior, here)
        if not np.isfinite(near.logp).all():
            return None
        scores = (near.terms - here.terms) / _SPACING
        scores -= scores.mean(axis=1, keepdims=True)
        curvature = (
            scores @ scores.T
            + _LEAST_CURVATURE * np.eye(size)
            + np.diag(_prior_bends(posterior, here.u))
        )
        step = np.linalg.solve(curvature, (near.logp - here.logp) / _SPACING)
        step /= max(1, np.abs(step).max() / _LONGEST_STEP)
        tries = posterior.evaluate(here.u + _STEPS[:, None] * step)
        gain = tries.logp.max() - here.logp[0]
        if gain > 0:
            here = tries.take(np.array([tries.logp.argmax()]))
        if gain < _SETTLED:
            break
    if any(peak.holds(here.u[0]) for peak in known):
        return None
    return _Peak(here.u[0], float(here.logp[0]), _widths(posterior, here, curvature))


def _beside(posterior: Posterior, here: Evaluation) -> Evaluation:
    """Evaluate a small step along each axis. Those of the error model need no regression."""
    u, split = here.u + _SPACING * np.eye(here.u.shape[1]), posterior.likelihood.regression_size
    second = posterior.evaluate(u[split:], here.regressed.repeat(len(u) - split, axis=0))
    return Evaluation.joined([posterior.evaluate(u[:split]), second]) if split else second


def _prior_bends(posterior: Posterior, u: np.ndarray) -> np.ndarray:
    shifts = 0.1 * np.eye(u.shape[1])
    ahead, behind = posterior.log_prior(u + shifts), posterior.log_prior(u - shifts)
    return np.maximum((2 * posterior.log_prior(u) - ahead - behind) / 0.1**2, 0)


def _widths(posterior: Posterior, peak: Evaluation, curvature: np.ndarray) -> np.ndarray:
    """Correct the width along each principal axis, by how far the density falls on each side."""
    values, vectors = np.linalg.eigh(curvature)
    axes = vectors / np.sqrt(values)
    sides = posterior.log_density(peak.u + 1.5 * np.vstack([axes.T, -axes.T])).reshape(2, -1)
    axes *= np.mean(1.5 / np.sqrt(2 * np.clip(peak.logp - sides, 0.1, 20)), axis=0)
    return np.linalg.cholesky(axes @ axes.T + 1e-14 * np.eye(len(axes)))

"""Penalised least squares with smoothing parameters by restricted maximum likelihood.

The penalised contrasts are random effects with precisions ``w / variance``. With the f fixed
effects projected out of their design Z, and the variance profiled out, minus twice the
restricted log likelihood is

    (n - f) log(penalised sum of squares) + log det(Z'Z + diag(w)) - sum(log w).
"""

import numpy as np
from scipy.linalg import orth, solve_triangular
from scipy.optimize import minimize

from pymc_fnw.studies.baselines.splines import Penalty

# Relative to the mean square of Z. Spectra are so collinear that the low end is needed.
LOG_STRENGTHS = np.arange(-28.0, 13.0, 4.0)
RANK_TOLERANCE = 1e-10


def reml(design: np.ndarray, y: np.ndarray, penalty: Penalty) -> np.ndarray:
    """Fit a penalised regression, choosing its smoothing parameters by REML.

    Parameters
    ----------
    design : ndarray of shape (n, k)
    y : ndarray of shape (n,)
    penalty : Penalty

    Returns
    -------
    ndarray of shape (k,)
        The coefficients.
    """
    fixed, random = design @ penalty.free, design @ penalty.inverse
    span = orth(fixed, RANK_TOLERANCE)
    joint = np.column_stack([random, y])
    triangle = _triangle(joint - span @ (span.T @ joint))
    mixing = penalty.mixing * (random**2).sum(axis=0).mean()
    freedom = len(y) - span.shape[1]

    def criterion(log_strengths: np.ndarray) -> tuple[float, np.ndarray]:
        strengths = np.exp(log_strengths)
        weights = mixing @ strengths
        effects, inverse, squares = _solve(triangle, weights)
        log_det = -2 * np.log(np.abs(inverse.diagonal())).sum()
        value = freedom * np.log(squares) + log_det - np.log(weights).sum()
        slope = freedom * effects**2 / squares + (inverse**2).sum(axis=1) - 1 / weights
        return value, strengths * (slope @ mixing)

    # The criterion is flat at both ends, so a descent needs a start in the right basin.
    count = mixing.shape[1]
    start = min((np.full(count, level) for level in LOG_STRENGTHS), key=lambda s: criterion(s)[0])
    bounds = [(LOG_STRENGTHS[0], LOG_STRENGTHS[-1])] * count
    found = minimize(criterion, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-7)
    effects = _solve(triangle, mixing @ np.exp(found.x))[0]
    unpenalised = np.linalg.lstsq(fixed, y - random @ effects, rcond=RANK_TOLERANCE)[0]
    return penalty.free @ unpenalised + penalty.inverse @ effects


def _solve(triangle: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Give the effects, a root of the inverse of Z'Z + diag(w), and the penalised squares."""
    size = len(weights)
    # QR, since forming Z'Z would lose the small directions that carry the signal in spectra.
    prior = np.sqrt(weights)[:, None] * np.eye(size, size + 1)
    factor = _triangle(np.vstack([triangle, prior]))
    inverse = solve_triangular(factor[:size, :size], np.eye(size), check_finite=False)
    # The floor keeps the logarithm finite when the fit is exact.
    return inverse @ factor[:size, size], inverse, factor[size, size] ** 2 + 1e-20


def _triangle(matrix: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(matrix, mode="r"))

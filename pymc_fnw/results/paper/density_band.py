"""A band for the error density, which allows for sampling noise and for the kernel's smoothing."""

import numpy as np
from scipy.special import ndtri

from pymc_fnw.results.paper.errors import Errors
from pymc_fnw.results.paper.forecast import SmootherForecast
from pymc_fnw.results.record import Record

_ROUGHNESS = 0.4066  # the integral of the square of the twiced normal kernel


def density_band(record: Record, x: np.ndarray, prob: float) -> np.ndarray:
    """Return the density at x, and the two ends of a pointwise band.

    Smoothing the estimate once more shows what smoothing did to it, and the band is centred on the
    estimate with that undone (twicing). On the root scale, its noise is the same everywhere.
    """
    errors = SmootherForecast(record, None).errors
    estimate = np.exp(errors.log_density(x))
    again = np.exp(Errors(errors.centres, np.sqrt(2) * errors.widths, errors.shares).log_density(x))
    width, rows = np.median(errors.widths, axis=1) @ errors.shares, record.problem.groups.max() + 1
    half = ndtri((1 + prob) / 2) * np.sqrt(_ROUGHNESS / (4 * rows * width))
    root = np.sqrt(np.maximum(2 * estimate - again, 0))
    lower, upper = np.maximum(root - half, 0) ** 2, (root + half) ** 2
    return np.array([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)])

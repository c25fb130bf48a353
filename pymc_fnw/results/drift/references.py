"""Test predictions against reference values: their bias, slope, scatter and coverage.

These are the checks of ISO 12099, with two differences. Each allows for the calibration's own
sampling error, which a large batch would otherwise always find. And they share one level of 2%,
where the standard gives each 5%.
"""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import fdtrc, stdtr

LEVEL = 0.02 / 4
FEWEST = 5  # reference values; the standard asks for 20


class References(NamedTuple):
    """Each figure with its p-value, and each failure in words."""

    figures: dict[str, float]
    failures: list[str]


def against_references(
    observed: np.ndarray,
    predicted: np.ndarray,
    covered: np.ndarray,
    prob: float,
    rmse: float,
    samples: float,
    calibrated: int,
) -> References:
    """Test rows of so many independent `samples`, for a fit to `calibrated` samples."""
    e, count = predicted - observed, max(samples, 3)
    bias, sep = float(e.mean()), float(e.std(ddof=1))
    bias_se = np.sqrt(sep**2 / count + rmse**2 / calibrated) + 1e-300
    figures = {"bias": bias, "bias_p": 2 * stdtr(count - 1, -abs(bias) / bias_se)}
    if predicted.std() > 1e-9 * observed.std():
        x = predicted - predicted.mean()
        slope = float(x @ observed / (x @ x))
        rest = np.var(observed - slope * x) / np.var(x)
        slope_se = np.sqrt(rest * (1 / (count - 2) + 1 / calibrated)) + 1e-300
        figures |= {"slope": slope, "slope_p": 2 * stdtr(count - 2, -abs(slope - 1) / slope_se)}
    # An F test on half the degrees of freedom holds for errors with a kurtosis of 5.
    ratio = (sep / max(rmse, 1e-300)) ** 2
    figures |= {"sep": sep, "sep_p": fdtrc((count - 1) / 2, (calibrated - 1) / 2, ratio)}
    # Limits that were learnt from n errors cover a share that itself has a beta distribution.
    shares = (calibrated + 1) * prob, (calibrated + 1) * (1 - prob)
    inside = np.ceil(covered.mean() * round(count) - 1e-9)
    figures |= {
        "coverage": covered.mean(),
        "coverage_p": scipy.stats.betabinom.cdf(inside, round(count), *shares),
    }
    words = {
        "bias": f"The predictions are too {'high' if bias > 0 else 'low'} by {abs(bias):.2g}.",
        "slope": f"The slope of observed on predicted is {figures.get('slope', 1):.3g}, and not 1.",
        "sep": f"The errors' deviation is {sep:.2g}, where {rmse:.2g} was expected.",
        "coverage": f"The {prob:.0%} intervals cover {covered.mean():.0%} of the reference values.",
    }
    failures = [text for name, text in words.items() if figures.get(f"{name}_p", 1) < LEVEL]
    return References({name: float(x) for name, x in figures.items()}, failures)

"""Predictions and scores of a response that is a curve."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pymc_fnw.results.prediction.scores import figures
from pymc_fnw.results.process.forecast import Forecast
from pymc_fnw.results.process.predictive import Predictive

_CURVES = 1000  # that are drawn to find how wide a simultaneous band must be
_NAMES = "prediction", "lower", "upper", "simultaneous_lower", "simultaneous_upper"


def summarised(forecast: Forecast, prob: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the result's variables, with their dimensions after the rows', and its coordinates."""
    found = forecast.map(lambda own: _bands(own, prob, forecast.noisy))
    coords = forecast.record.family.mean_coords()
    return {name: (tuple(coords), found[:, k]) for k, name in enumerate(_NAMES)}, coords


def losses(own: Predictive) -> np.ndarray:
    """Return each row's root mean squared error."""
    return np.sqrt(np.mean((own.rows.y - own.expected) ** 2, axis=1))


def row_scores(forecast: Forecast, prob: float) -> pd.DataFrame:
    """Score each row over the points at which its response was measured."""
    found = np.swapaxes(forecast.map(lambda own: _bands(own, prob, True)), 0, 1)
    family: Any = forecast.record.family
    y = np.where(family.seen(forecast.table), forecast.rows.y, np.nan)
    error, deviation = y - found[0], (found[2] - found[0]) / ndtri((1 + prob) / 2)
    z, outside = error / deviation, (y < found[3]) | (y > found[4])
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    parts = {
        "error": error,
        "squared": error**2,
        "absolute": np.abs(error),
        "covered": (found[1] <= y) * (y <= found[2]) + 0 * y,
        "width": found[2] - found[1] + 0 * y,
        "log_score": -(z**2) / 2 - np.log(deviation * np.sqrt(2 * np.pi)),
        "crps": deviation * (z * (2 * ndtr(z) - 1) + 2 * density - np.pi**-0.5),
        "variance": (y - np.nanmean(y, axis=0)) ** 2,
    }
    rows = pd.DataFrame({name: np.nanmean(x, axis=1) for name, x in parts.items()})
    rows = rows.assign(inside=~outside.any(axis=1), pit=[ndtr(own[own == own]) for own in z])
    return rows if forecast.new is not None else rows[forecast.record.measured]


def skill_sentence(own: Predictive, measured: np.ndarray, groups: np.ndarray) -> str:
    """State the leave-one-out error over all points, beside that of the mean curve."""
    y = own.rows.y[measured]
    variance, of_mean = y.var(axis=0).mean(), (y - y.mean(axis=0)) * len(y) / (len(y) - 1)
    first, second = (figures(e, variance) for e in (losses(own)[measured], of_mean))
    return f"Leave-one-out {first}, over all points. The mean curve alone has {second}."


def _bands(own: Predictive, prob: float, noisy: bool) -> np.ndarray:
    """Return (rows, 5, points), from the normal distribution with the scores' moments."""
    family = own.family
    means, variances = (
        np.swapaxes(x, 1, 2) for x in family.scores_given(own.x, own.rows, own.latent, noisy)
    )
    mean = own.averaged(means)
    sizes = np.sqrt(own.averaged(variances + (means - mean) ** 2))
    rest = family.rest * noisy
    deviation = np.sqrt(sizes**2 @ family.shapes**2 + np.sum(rest**2, axis=0)) + 1e-300
    rng = np.random.default_rng(0)
    scores, noise = (rng.standard_normal((_CURVES, len(part))) for part in (family.shapes, rest))
    noise = noise @ rest
    each = zip(sizes, deviation, strict=True)
    largest = [np.abs((scores * size @ family.shapes + noise) / d).max(axis=1) for size, d in each]
    z, whole = ndtri((1 + prob) / 2), np.quantile(largest, prob, axis=1)[:, None]
    centre = family.mean + mean @ family.shapes
    return np.stack([centre + k * deviation for k in (0, -z, z, -whole, whole)], axis=1)

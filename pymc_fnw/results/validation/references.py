"""Test reference values against joint draws of what the calibration expects them to be.

Each p-value is the share of the draws whose statistic is as extreme as the observed one (Gelman,
Meng and Stern, 1996). A draw has one value of the calibration's own error, which a large batch
would otherwise always find. A sample counts once, however often it was scanned.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.special import fdtri, ndtri, stdtrit

# They share 2%. A bias is the commonest fault, and gets half.
LEVELS = {"bias": 0.01} | dict.fromkeys(["slope", "sep", "coverage", "accuracy"], 0.01 / 3)
DRAWS = 3000  # so that ten of them lie beyond the lowest level
_FEWEST_FOR_SLOPE = 3  # samples, which leave a line one degree of freedom
_STEADYING = 4  # samples' worth of the expected scatter, without which a few could show nothing
_ISO_LEVEL = 0.05


class Tests(NamedTuple):
    """Each figure with its p-value, and each failure in words."""

    figures: dict[str, float]
    failures: list[str]


class Samples(NamedTuple):
    """Some samples' reference values, beside what was expected of them."""

    observed: np.ndarray
    predicted: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    draws: np.ndarray  # (draws, samples)

    def take(self, rows: np.ndarray) -> "Samples":
        """Return some of them."""
        return Samples(*(part[..., rows] for part in self))


def of_numbers(samples: Samples, prob: float) -> Tests:
    """Test the bias, the slope, the errors' deviation and the coverage."""
    values = np.vstack([samples.observed, samples.draws])  # the observed ones come first
    errors, x = samples.predicted - values, samples.predicted - samples.predicted.mean()
    # In normal scores, so that heavy tails cost the test of the bias no power.
    scores = ndtri(scipy.stats.rankdata(errors, axis=0) / (len(values) + 1))
    covered = np.mean((samples.lower <= values) & (values <= samples.upper), axis=1)
    found = {"bias": errors[0].mean(), "bias_p": _either_way(_studentised(scores))}
    if len(x) >= _FEWEST_FOR_SLOPE and x.std() > 1e-9 * values.std():
        slopes = values @ x / (x @ x)
        found |= {"slope": slopes[0], "slope_p": _either_way(slopes)}
    if len(x) > 1:
        deviations = errors.std(axis=1, ddof=1)
        found |= {"sep": deviations[0], "sep_p": _above(deviations)}
    found |= {"coverage": covered[0], "coverage_p": _above(-covered)}
    bias, usual = found["bias"], np.median(errors[1:].std(axis=1, ddof=int(len(x) > 1)))
    words = {
        "bias": f"The predictions are too {'high' if bias > 0 else 'low'} by {abs(bias):.2g}.",
        "slope": f"The slope of observed on predicted is {found.get('slope', 1):.3g}, and not 1.",
        "sep": f"The errors' deviation is {found.get('sep', 0):.2g}, where {usual:.2g} is usual.",
        "coverage": f"The {prob:.0%} intervals cover {covered[0]:.0%} of the reference values.",
    }
    return _judged(found, words)


def of_classes(
    right: np.ndarray, covered: np.ndarray, usual: float, known: int, prob: float
) -> Tests:
    """Test the errors against their `usual` rate among `known` samples, and the coverage."""
    found = {}
    for name, hits, rate in ("accuracy", right, usual), ("coverage", covered, 1 - prob):
        misses, shape = round(np.sum(1 - hits)), (rate * known + 1, (1 - rate) * known + 1)
        found[name] = hits.mean()
        found[f"{name}_p"] = scipy.stats.betabinom.sf(misses - 1, len(hits), *shape)
    words = {
        "accuracy": f"{right.mean():.0%} are classified rightly, where {1 - usual:.0%} is usual.",
        "coverage": f"The plausible classes hold {covered.mean():.0%}, and should hold {prob:.0%}.",
    }
    return _judged(found, words)


def iso_12099(
    observed: np.ndarray, predicted: np.ndarray, rmse: float, known: int
) -> dict[str, float]:
    """Return the standard's own statistics and limits, for a calibration of `known` samples."""
    count, errors = len(observed), predicted - observed
    if count < _FEWEST_FOR_SLOPE:
        return {}
    found = {
        "rmsep": np.sqrt(np.mean(errors**2)),
        "bias_limit": stdtrit(count - 1, 1 - _ISO_LEVEL / 2) * errors.std(ddof=1) / np.sqrt(count),
        "sep_limit": rmse * np.sqrt(fdtri(count - 1, known - 1, 1 - _ISO_LEVEL)),
    }
    if predicted.std() > 1e-9 * observed.std():
        line = scipy.stats.linregress(predicted, observed)
        found["intercept"], found["slope_t"] = line[1], abs(line[0] - 1) / (line[4] + 1e-300)
        found["slope_t_limit"] = stdtrit(count - 2, 1 - _ISO_LEVEL / 2)
    return {name: float(x) for name, x in found.items()}


def _studentised(scores: np.ndarray) -> np.ndarray:
    """Return each mean over its deviation, so that intervals that are too wide hide no bias."""
    squares = scores.var(axis=1) * scores.shape[1]
    return scores.mean(axis=1) / np.sqrt(squares + _STEADYING)


def _above(statistics: np.ndarray) -> float:
    return float(np.mean(statistics >= statistics[0]))


def _either_way(statistics: np.ndarray) -> float:
    return min(2 * _above(statistics), 2 * _above(-statistics), 1.0)


def _judged(figures: dict[str, Any], words: dict[str, str]) -> Tests:
    failures = [text for k, text in words.items() if figures.get(f"{k}_p", 1) < LEVELS[k]]
    return Tests({name: float(x) for name, x in figures.items()}, failures)

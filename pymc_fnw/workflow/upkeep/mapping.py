"""How one curve changes from the first instrument to the second, learnt from a few standards."""

from typing import NamedTuple

import numpy as np

from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.results.drift.baseline import Baseline, baselines
from pymc_fnw.results.record import Record
from pymc_fnw.workflow.upkeep.standards import Standards

# The share of the left-out differences' variance that a gain, a shift and a blur must take away.
# Below it, they may only follow the noise of the first scans, which would flatten the curves.
_WORTH_MAPPING = 0.5
_CHANCE = 2  # standard errors, which the mean of other samples seldom passes
_OTHER_UNITS = 1.5  # a gain that the means of a few other samples do not reach by chance


class Mapping(NamedTuple):
    """The second instrument gives `shift`, plus a mix of the curve and two derivatives."""

    grid: np.ndarray
    mix: np.ndarray
    shift: np.ndarray
    differences: np.ndarray  # (standards, p): what it leaves of each standard, about their mean

    def __call__(self, curves: np.ndarray) -> np.ndarray:
        return self.shift + _parts(curves, self.grid) @ self.mix

    @property
    def words(self) -> str:
        """What it does."""
        if self.mix[1:].any():
            return f"their mean difference, a gain of {self.mix[0]:.3g}, a shift and a blur"
        return "their mean difference" + f" and a gain of {self.mix[0]:.3g}" * bool(
            self.mix[0] != 1
        )


def learnt(record: Record, standards: Standards) -> dict[CurveTerm, Mapping]:
    """Return each curve's mapping."""
    second = standards.second
    if standards.first is None:
        return {b.term: _from_standards(b, second[b.term]) for b in baselines(record)}
    return {term: _from_pairs(x, second[term], term.grid) for term, x in standards.first.items()}


def _from_pairs(first: np.ndarray, second: np.ndarray, grid: np.ndarray) -> Mapping:
    """Learn from the same samples on both instruments."""
    parts, plain = _parts(first, grid), np.array([1.0, 0, 0])
    errors = np.zeros(2)
    for out in range(len(first)):
        x, y = np.delete(parts, out, axis=0), np.delete(second, out, axis=0)
        for k, mix in enumerate([plain, _mix(x, y)]):
            left = second[out] - y.mean(axis=0) - (parts[out] - x.mean(axis=0)) @ mix
            errors[k] += left @ left
    mix = _mix(parts, second) if errors[1] < (1 - _WORTH_MAPPING) * errors[0] else plain
    left = second - parts @ mix
    return Mapping(grid, mix, left.mean(axis=0), left - left.mean(axis=0))


def _from_standards(baseline: Baseline, second: np.ndarray) -> Mapping:
    """Without the first scans, compare the standards with the training curves as a whole."""
    span, mean = baseline.span, second.mean(axis=0)
    sizes = [np.linalg.norm(x - x.mean()) for x in (mean, span.centre)]
    gain = 1.0
    if np.all(sizes) and np.corrcoef(mean, span.centre)[0, 1] > 0.9:
        ratio = float(sizes[0] / sizes[1])
        gain = ratio if max(ratio, 1 / ratio) > _OTHER_UNITS else 1.0
    noisier = max(float(np.median(span.sizes(second / gain))) / span.typical, 1)
    left = gain * span.unexplained(second / gain - span.centre, noisier)
    # Along each principal axis, a difference of means counts only as far as it is beyond chance.
    along = span.axes @ (mean / gain - span.centre)
    chance = _CHANCE**2 * span.variances * (1 / len(second) + 1 / baseline.samples)
    sampled = (along * np.minimum(chance / (along**2 + 1e-300), 1)) @ span.axes
    shift = mean - gain * (span.centre + sampled)
    return Mapping(baseline.term.grid, np.array([gain, 0, 0]), shift, left - left.mean(axis=0))


def _parts(curves: np.ndarray, grid: np.ndarray) -> np.ndarray:
    places = (grid - grid[0]) / np.diff(grid).mean()
    slopes = np.gradient(curves, places, axis=1)
    return np.stack([curves, slopes, np.gradient(slopes, places, axis=1)], axis=2)


def _mix(parts: np.ndarray, second: np.ndarray) -> np.ndarray:
    x, y = parts - parts.mean(axis=0), second - second.mean(axis=0)
    return np.linalg.lstsq(x.reshape(-1, 3), y.ravel())[0]

"""How one curve changes from the first instrument to the second, learnt from a few standards."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial.legendre import legvander

from pymc_fnw.results.drift.baseline import Baseline
from pymc_fnw.results.drift.span import Span
from pymc_fnw.runtime.decomposition import svd

_DEGREE, _POINTS = 2, 10  # of the gain along the axis, and the points that each degree needs
_STRETCHES = 40  # that a curve is averaged in, since noise in the first scans would flatten a gain
_LEFT = 0.1  # of a difference of means; a gain that leaves more may only follow other samples
_SPARED = 3  # one in so many of the rows' directions is left to the curves, and one to the scatter


class Mapping(NamedTuple):
    """The second instrument adds `shift`, and a mix of the curve and two of its derivatives."""

    mix: np.ndarray
    shift: np.ndarray
    differences: np.ndarray  # (standards, p): what it leaves of each standard, about their mean

    def __call__(self, curves: np.ndarray) -> np.ndarray:
        """Return what the second instrument gives on average."""
        return curves + self.shift + _mixed(curves, self.mix)

    def undone(self, curves: np.ndarray) -> np.ndarray:
        """Return roughly what the first instrument gives: without the shift and the mean gain."""
        return (curves - self.shift) / (1 + self.mix[0])

    def drawn(self, curves: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Add scatter with the standards' covariance, so that a fit learns not to rely on it.

        Its moments are matched exactly, and it is unrelated to the curves' main shapes and to the
        (rows, k) responses. Plain draws would be related to them by chance.
        """
        moved, most = self(curves), len(curves) // _SPARED
        shapes = svd(np.diff(moved - moved.mean(axis=0)))[0][:, :most]
        _, sizes, axes = svd(self.differences / np.sqrt(len(self.differences) - 1))
        scatter = (sizes[:, None] * axes)[:most]
        spared = np.column_stack([np.ones(len(y)), y, shapes])
        scores = rng.standard_normal((len(y), len(scatter)))
        scores -= spared @ np.linalg.lstsq(spared, scores)[0]
        return moved + np.sqrt(len(y)) * np.linalg.qr(scores)[0] @ scatter


def from_pairs(first: np.ndarray, second: np.ndarray) -> Mapping:
    """Learn from the same samples on both instruments."""
    mix = _mix(first - first.mean(axis=0), second - second.mean(axis=0))[0]
    left = second - first - _mixed(first, mix)
    return Mapping(mix, left.mean(axis=0), left - left.mean(axis=0))


def from_means(baseline: Baseline, expected: np.ndarray, second: np.ndarray) -> Mapping:
    """Learn from the curves that the first instrument is `expected` to give for such responses."""
    before, after = (x.mean(axis=0, keepdims=True) for x in (expected, second))
    mix, left = _mix(before, after)
    mix = mix * (left < _LEFT)
    mapping = Mapping(mix, (after - before - _mixed(before, mix))[0], second)
    span = Span(mapping(baseline.values), baseline.groups)
    apart = second - mapping(expected)
    noisier = max(float(np.median(span.sizes(apart + span.centre))) / span.typical, 1)
    return mapping._replace(differences=span.unexplained(apart, noisier))


def _parts(curves: np.ndarray) -> Iterator[np.ndarray]:
    """Yield what a gain, a shifted or stretched axis, and a blur add to the curves."""
    size = curves.shape[1]
    along = legvander(np.linspace(-1, 1, size), min(_DEGREE, size // _POINTS)).T
    yield from (curves * each for each in along)
    if size >= _POINTS:
        slopes = np.gradient(curves, axis=1)
        yield from (slopes * each for each in along[:2])
        yield np.gradient(slopes, axis=1)


def _mixed(curves: np.ndarray, mix: np.ndarray) -> np.ndarray:
    return np.asarray(sum(size * part for size, part in zip(mix, _parts(curves), strict=True)))


def _mix(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the best mix, and the share that it leaves. Each scan's own baseline has no say."""
    width = max(first.shape[1] // _STRETCHES, 1)

    def steps(x: np.ndarray) -> np.ndarray:
        return np.diff(scipy.ndimage.uniform_filter1d(x, width)[:, ::width]).ravel()

    x, y = np.column_stack(list(map(steps, _parts(first)))), steps(second - first)
    mix = np.linalg.lstsq(x, y)[0]
    return mix, np.sum((y - x @ mix) ** 2) / (min(y @ y, np.sum(steps(second) ** 2)) + 1e-300)

"""How one curve changes from the first instrument to the second, learnt from a few standards."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial.legendre import legvander

from pymc_fnw.results.drift.baseline import Baseline
from pymc_fnw.results.drift.span import PrincipalAxes, Span
from pymc_fnw.runtime.decomposition import svd

_DEGREE, _POINTS = 2, 10  # of the gain along the axis, and the points that each degree needs
_STRETCHES = 40  # that a curve is averaged in, since noise in the first scans would flatten a gain
_LEFT = 0.1  # of a difference of means; a gain that leaves more may only follow other samples
_MOST_ROWS = 250  # are enough to show the curves' main shapes
_RANK = 1e-8  # of the largest singular value; a smaller one is rounding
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

    def leeway(self, baseline: Baseline) -> float:
        """Return how much more new curves will stray than the drawn ones, in squared sizes."""
        span = Span(self(baseline.values), baseline.groups)
        white = span.whitened(self.differences)
        return 1 + float(np.mean(np.sum(_unforeseen(white, white) ** 2, axis=1))) / span.typical

    def drawn(self, curves: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Add scatter with the standards' covariance, so that a fit learns not to rely on it.

        Its moments are matched exactly, and it is unrelated to the curves' main shapes and to the
        (rows, k) responses. Plain draws would be related to them by chance.
        """
        moved, most = self(curves), len(curves) // _SPARED
        some = moved[rng.permutation(len(moved))[:_MOST_ROWS]]
        _, sizes, axes = svd(_cross_fitted(self.differences, PrincipalAxes(some)))
        scatter, shapes = (sizes[:, None] * axes)[:most], svd(np.diff(some - some.mean(axis=0)))[2]
        spared = np.column_stack([np.ones(len(y)), y, np.diff(moved) @ shapes[:most].T])
        scores = rng.standard_normal((len(y), len(scatter)))
        scores -= spared @ np.linalg.lstsq(spared, scores)[0]
        return moved + np.sqrt(len(y)) * np.linalg.qr(scores)[0] @ scatter


def from_pairs(first: np.ndarray, second: np.ndarray) -> Mapping:
    """Learn from the same samples on both instruments."""
    centred = first - first.mean(axis=0), second - second.mean(axis=0)
    # What else varies between scans may follow the samples by chance, so its main shape is spared.
    mix = _mix(*centred, centred[1] - centred[0] - _mixed(centred[0], _mix(*centred)[0]))[0]
    left = second - first - _mixed(first, mix)
    return Mapping(mix, left.mean(axis=0), left - left.mean(axis=0))


def from_means(
    baseline: Baseline, expected: np.ndarray, second: np.ndarray, excess: float
) -> Mapping:
    """Learn from the curves that the first instrument is `expected` to give for such responses.

    Scatter that looks like other samples shows only in the standards' errors. It counts by their
    `excess`, the share of their variance that the first instrument did not have.
    """
    before, after = (x.mean(axis=0, keepdims=True) for x in (expected, second))
    mix, left = _mix(before, after)
    mix = mix * (left < _LEFT)
    mapping = Mapping(mix, (after - before - _mixed(before, mix))[0], second)
    span = Span(mapping(baseline.values), baseline.groups)
    apart = second - mapping(expected)
    noisier = max(float(np.median(span.sizes(apart + span.centre))) / span.typical, 1)
    novel = span.unexplained(apart, noisier)
    return mapping._replace(differences=novel + np.sqrt(excess) * (apart - novel))


def _cross_fitted(differences: np.ndarray, span: PrincipalAxes) -> np.ndarray:
    """Return rows whose products sum to the scatter's covariance, without what is only chance.

    A difference has a part that looks like other samples, and a novel part by which a fit may
    correct for it. Among few standards the second always foretells the first. So only as much of
    the first is tied to it as the other standards foretell, and the rest varies by itself.
    """
    novel = span.unexplained(differences)
    lone = _unforeseen(novel, differences - novel)
    return np.vstack([differences - lone, lone]) / np.sqrt(len(differences) - 1)


def _unforeseen(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return what is left of each row of y, where the other rows foretell it from x."""
    found = np.empty(y.shape)
    for k in range(len(x)):
        a, b = (part - np.delete(part, k, axis=0).mean(axis=0) for part in (x, y))
        weights = np.linalg.lstsq(np.delete(a, k, axis=0).T, a[k], _RANK)[0]
        found[k] = b[k] - weights @ np.delete(b, k, axis=0)
    return found * (1 - 1 / len(x))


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


def _mix(
    first: np.ndarray, second: np.ndarray, scatter: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """Return the best mix, and the share that it leaves. Each scan's own baseline has no say."""
    width = max(first.shape[1] // _STRETCHES, 1)

    def steps(x: np.ndarray) -> np.ndarray:
        return np.diff(scipy.ndimage.uniform_filter1d(x, width)[:, ::width])

    each = np.array([steps(x) for x in (second, second - first, *_parts(first))])
    if scatter is not None:
        main = svd(steps(scatter))[2][:1]
        each -= each @ main.T @ main
    whole, y, *x = each.reshape(len(each), -1)
    mix = np.linalg.lstsq(np.transpose(x), y)[0]
    return mix, np.sum((y - mix @ x) ** 2) / (min(y @ y, whole @ whole) + 1e-300)

"""Distances for series in which it matters what happens, and less when."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.regressors.semimetrics.base import Embedding, SemiMetric
from pymc_fnw.runtime.arguments import whole

_TAPS = 9
_MOST_POINTS = 400  # a longer series is averaged down first, which bounds the cost
_BLOCK = 2**15  # values at a time, so that every pattern finds them in the cache
_LEVELS = (0.25, 0.5, 0.75, 0.9)


@dataclass(frozen=True)
class Quantiles(SemiMetric):
    """The distance between the distributions of two curves' values, whatever their order.

    It is the root mean squared difference of their quantile functions (the Wasserstein distance).
    Every grid point counts alike.
    """

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Sort each curve's values."""
        return _sorted


class _Pattern(NamedTuple):
    taps: np.ndarray
    spacing: int

    def match(self, points: np.ndarray) -> np.ndarray:
        """Slide along contiguous (points, curves) values, and return (places, curves) matches."""
        places, row = len(points) - self.spacing * (len(self.taps) - 1), points.shape[1]
        strides = self.spacing * row * points.itemsize, points.itemsize
        shifted = np.ndarray((len(self.taps), places * row), points.dtype, points, 0, strides)
        return np.einsum("k,kn->n", self.taps, shifted).reshape(places, row)


@dataclass(frozen=True, repr=False)
class Convolutions(SemiMetric):
    """The distance between how often two curves match each of some random short patterns.

    Each pattern is slid along the curve. A feature is the share of places where the match passes
    one of four quantiles of the training curves' matches, over that share's standard deviation.
    The idea is that of MiniRocket (Dempster, Schmidt and Webb, 2021).

    Parameters
    ----------
    patterns : int
        How many to draw.
    random_seed : int
        The same seed gives the same patterns.
    """

    patterns: int = 48
    random_seed: int = 0

    def __post_init__(self) -> None:
        whole("Convolutions' patterns", self.patterns, 1)
        whole("Convolutions' random_seed", self.random_seed)

    def __repr__(self) -> str:
        seed = f", random_seed={self.random_seed}" if self.random_seed else ""
        return f"Convolutions({self.patterns}{seed})"

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Draw the patterns, and learn their thresholds and the features' scales."""
        if len(grid) < 6:
            raise DataError(f"Its {len(grid)} grid points are too few for {self!r}. Use L2().")
        rng, short = np.random.default_rng(self.random_seed), _shortened(curves)
        length, patterns = min(_TAPS, len(short) // 2), []
        widest = max((len(short) - 1) / (length - 1) / 1.5, 1)
        for k in range(self.patterns):
            taps = rng.normal(size=length)
            taps -= taps.mean() if k % 4 else 0  # most see the shape alone, and some the level too
            patterns.append(_Pattern(taps, int(widest ** rng.random())))
        # A little above the quantile, so that rounding cannot decide where many matches are equal.
        margin = 1e-9 * np.abs(short).max()
        thresholds = np.array([np.quantile(p.match(short), _LEVELS) + margin for p in patterns])
        spread = _shares(patterns, thresholds, np.ones(1), curves).std(axis=0)
        return partial(_shares, patterns, thresholds, spread + 0.1 * np.median(spread) + 1e-6)


def _sorted(curves: np.ndarray) -> np.ndarray:
    return np.sort(curves, axis=1) / np.sqrt(curves.shape[1])


def _shortened(curves: np.ndarray) -> np.ndarray:
    """Return the curves as columns."""
    step = -(-curves.shape[1] // _MOST_POINTS)
    runs = curves[:, : curves.shape[1] // step * step].reshape(len(curves), -1, step)
    return np.ascontiguousarray(runs.mean(axis=2).T, float)


def _shares(
    patterns: Sequence[_Pattern], thresholds: np.ndarray, units: np.ndarray, curves: np.ndarray
) -> np.ndarray:
    shares = np.empty((*thresholds.shape, len(curves)))
    step = _BLOCK // min(curves.shape[1], _MOST_POINTS)
    for lo in range(0, len(curves), step):
        short = _shortened(curves[lo : lo + step])
        for own, pattern, levels in zip(shares, patterns, thresholds, strict=True):
            passed = pattern.match(short) > levels[:, None, None]
            own[:, lo : lo + step] = passed.sum(axis=1, dtype=np.uint16) / passed.shape[1]
    return np.ascontiguousarray(shares.reshape(thresholds.size, -1).T) / units

"""A semi-metric that heeds less whatever differs between two instruments, as `transfer` made it.

A linear model that will meet errors of covariance C in its features should be penalised by C as
well as by its ridge. Shrinking the features by (I + strength C)^(-1/2) does that, and is the
generalised least squares weighting of Martens et al. (2003).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pymc_fnw.regressors.semimetrics.base import Embedding, SemiMetric
from pymc_fnw.regressors.weighting import window_shares
from pymc_fnw.runtime.decomposition import svd

# Ten differences give C only nine directions, and the eleventh sample has others. So half of C is
# taken within windows, as if each part of the curve erred by itself (Gaspari and Cohn, 1999).
_WINDOWS = 16


@dataclass(frozen=True, repr=False)
class Steadied(SemiMetric):
    """Another semi-metric, shrunk along some `differences` between scans of the same samples."""

    semimetric: SemiMetric
    differences: tuple[tuple[float, ...], ...]
    strength: float

    def __post_init__(self) -> None:
        rows = np.asarray(self.differences, float).tolist()
        object.__setattr__(self, "differences", tuple(map(tuple, rows)))

    def __repr__(self) -> str:
        return f"steadied {self.semimetric!r}"

    @property
    def supervised(self) -> bool:
        """Whether the other semi-metric looks at the response."""
        return self.semimetric.supervised

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Find what the differences do to the features of the mean curve."""
        embedding, mean = self.semimetric.learn(curves, grid, response), curves.mean(axis=0)
        moved = np.vstack([mean, mean + np.array(self.differences)])
        features = np.reshape(embedding(moved), (len(moved), -1))
        errors = (features[1:] - features[0]) / np.sqrt(max(len(self.differences) - 1, 1))
        if (positions := self.positions(grid)) is not None:
            roots = np.sqrt(window_shares(positions, _WINDOWS))
            errors = np.vstack([errors, *(errors * root for root in roots)]) / np.sqrt(2)
        _, sizes, axes = svd(errors)
        return partial(_shrunk, embedding, axes, 1 - (1 + self.strength * sizes**2) ** -0.5)

    def positions(self, grid: np.ndarray) -> np.ndarray | None:
        """Return those of the other semi-metric."""
        return self.semimetric.positions(grid)


def _shrunk(embedding: Embedding, axes: np.ndarray, lost: np.ndarray, x: np.ndarray) -> np.ndarray:
    features = np.reshape(embedding(x), (len(x), -1))
    return features - (features @ axes.T * lost) @ axes

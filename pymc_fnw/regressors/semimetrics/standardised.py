"""A semi-metric that gives each of another's features the same say."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pymc_fnw.regressors.semimetrics.base import Embedding, SemiMetric

_FLOOR = 0.05  # of a typical deviation, so that a feature that hardly varies is not blown up


def scaled_features(embedding: Embedding, roots: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Return some curves' features, each times its own factor."""
    return np.reshape(embedding(curves), (len(curves), -1)) * roots


@dataclass(frozen=True, repr=False)
class Standardised(SemiMetric):
    """Another semi-metric, with each feature over its standard deviation in the training rows.

    A narrow, faint band then counts as much as a broad, strong one, which suits weights that are
    learnt on top of it.
    """

    semimetric: SemiMetric

    def __repr__(self) -> str:
        return f"standardised {self.semimetric!r}"

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Learn the features' deviations."""
        embedding = self.semimetric.learn(curves, grid, response)
        deviations = np.reshape(embedding(curves), (len(curves), -1)).std(axis=0)
        floor = _FLOOR * max(np.median(deviations), 0.2 * deviations.mean()) or 1.0
        return partial(scaled_features, embedding, 1 / (deviations + floor))

    def positions(self, grid: np.ndarray) -> np.ndarray | None:
        """Return those of the other semi-metric."""
        return self.semimetric.positions(grid)

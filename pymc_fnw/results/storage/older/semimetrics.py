"""Semi-metrics that the `select` of formats 2 and 3 made, and that nothing makes now."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pymc_fnw.regressors.semimetrics.base import Embedding, Projection, SemiMetric
from pymc_fnw.regressors.semimetrics.standardised import scaled_features
from pymc_fnw.regressors.weighting import window_shares
from pymc_fnw.runtime.decomposition import svd


@dataclass(frozen=True, repr=False)
class Weighted(SemiMetric):
    """Another semi-metric, with a weight for each of some overlapping windows."""

    semimetric: SemiMetric
    weights: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", tuple(map(float, self.weights)))

    def __repr__(self) -> str:
        return f"{self.semimetric!r} in {len(self.weights)} windows"

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Multiply each feature by the root of its place's weight."""
        shares = window_shares(np.asarray(self.positions(grid)), len(self.weights))
        roots = np.sqrt(self.weights @ shares)
        return partial(scaled_features, self.semimetric.learn(curves, grid, response), roots)

    def positions(self, grid: np.ndarray) -> np.ndarray | None:
        """Return those of the other semi-metric."""
        return self.semimetric.positions(grid)


@dataclass(frozen=True, repr=False)
class Leading(SemiMetric):
    """Another semi-metric's leading principal scores, each with a variance of 1.

    The scores beyond are mostly the instrument's noise. Left in, they act as a penalty that no
    tuning can take off again, and that shrinks faint constituents away.
    """

    semimetric: SemiMetric
    components: int

    def __repr__(self) -> str:
        return f"{self.components} components of {self.semimetric!r}"

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Find the components."""
        embedding = self.semimetric.learn(curves, grid, response)
        features = np.reshape(embedding(curves), (len(curves), -1))
        centre, count = features.mean(axis=0), self.components
        _, sizes, axes = svd(features - centre)
        scores = Projection(centre, axes[:count].T / np.maximum(sizes[:count], 1e-10 * sizes[0]))
        return partial(_projected, embedding, scores)


def _projected(embedding: Embedding, projection: Projection, curves: np.ndarray) -> np.ndarray:
    return projection(np.reshape(embedding(curves), (len(curves), -1)))

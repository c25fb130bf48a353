"""A curve's features, turned to their principal axes."""

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.regressors.semimetrics import SemiMetric
from pymc_fnw.runtime.decomposition import svd


class Principal:
    """Scores on the features' principal axes, and last the distance from the space they span."""

    def __init__(
        self, name: str, semimetric: SemiMetric, values: np.ndarray, grid: np.ndarray, y: np.ndarray
    ) -> None:
        self.name, self.semimetric = name, semimetric
        try:
            self.embed = semimetric.learn(values, grid, y)
        except DataError as error:
            raise DataError(f"The curve {name!r}: {error}") from None
        features = self.features(values)
        self.centre = features.mean(axis=0)
        self.scale = self._turn(features - self.centre) / np.sqrt(len(values) - 1)
        rounding = 1 + 1e-13 * np.random.default_rng(0).standard_normal(values[:5].shape)
        if self.scale <= np.linalg.norm(self.features(values[:5] * rounding) - features[:5]):
            raise DataError(
                f"The curve {name!r} is constant as {semimetric!r} sees it. "
                "Use another semi-metric, or leave it out."
            )

    def _turn(self, centred: np.ndarray) -> float:
        """Learn the axes, and return the root of the sum of squares."""
        _, sizes, axes = svd(centred)
        axes = axes[sizes > 1e-10 * sizes[0]]
        self.axes = axes * np.sign(axes @ np.arange(1.0, axes.shape[1] + 1))[:, None]
        return float(np.linalg.norm(sizes))

    def scores(self, features: np.ndarray) -> np.ndarray:
        """Turn (m, r) features into (rank + 1, m) scores."""
        centred = features - self.centre
        scores = centred @ self.axes.T
        return np.vstack([scores.T, np.linalg.norm(centred - scores @ self.axes, axis=1)])

    def features(self, values: np.ndarray) -> np.ndarray:
        """Return the semi-metric's own (m, r) features of some curves."""
        features = np.asarray(self.embed(values), float)
        if features.shape[:1] != (len(values),) or not np.isfinite(features).all():
            raise DataError(
                f"{self.semimetric!r} must give finite features, a row for each curve of "
                f"{self.name!r}."
            )
        return features.reshape(len(values), -1)


class Unturned(Principal):
    """The features as they are, which have the same distances and need no decomposition."""

    def _turn(self, centred: np.ndarray) -> float:
        return float(np.linalg.norm(centred))

    def scores(self, features: np.ndarray) -> np.ndarray:
        """Centre (m, r) features, and return them as (r, m)."""
        return np.ascontiguousarray((features - self.centre).T)

"""The semi-metric interface, and the plain L2 distance."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from pymc_fnw.exceptions import DataError

Embedding = Callable[[np.ndarray], np.ndarray]


class UnfitCurves(DataError):
    """A semi-metric has no features for the curves that `rows` marks."""

    rows: np.ndarray
    places: np.ndarray | None = None  # of those that stop a prediction, in the user's data


class SemiMetric(ABC):
    """A distance between curves. To write your own, subclass this and define `learn`.

    Examples
    --------
    >>> class Peak(SemiMetric):
    ...     def learn(self, curves, grid, response):
    ...         return lambda new: new.max(axis=1, keepdims=True)
    """

    def __repr__(self) -> str:
        return type(self).__name__

    @property
    def supervised(self) -> bool:
        """Whether `learn` looks at the response. If so, the likelihood cross-fits it."""
        return False

    @abstractmethod
    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Learn the features from the training rows.

        Parameters
        ----------
        curves : ndarray, shape (n, p)
            The training curves, without gaps.
        grid : ndarray, shape (p,)
            Their grid, ascending.
        response : ndarray, shape (n,)
            Their responses. For classes it is (n, classes), with a 1 in the column of each row's.

        Returns
        -------
        callable
            Maps (m, p) curves to (m, r) features, row by row. The semi-metric is the Euclidean
            distance between features.
        """

    def positions(self, grid: np.ndarray) -> np.ndarray | None:
        """Tell where on the grid each feature lies, or None if the features are not local.

        Define this to let `Curve` learn a weighting along the curve.

        Parameters
        ----------
        grid : ndarray, shape (p,)
            The grid, ascending.
        """
        return None

    def doubt(self, curves: np.ndarray, grid: np.ndarray) -> str:
        """Say why this distance may mislead on some curves, or return an empty string.

        Parameters
        ----------
        curves, grid
            As for `learn`.
        """
        return ""

    def distances(
        self, curves: ArrayLike, grid: ArrayLike | None = None, response: ArrayLike | None = None
    ) -> np.ndarray:
        """Return the distances between all pairs of some curves.

        Parameters
        ----------
        curves : array_like, shape (n, p)
            Curves without gaps.
        grid : array_like, optional
            Their grid; by default evenly spaced on [0, 1].
        response : array_like, optional
            Needed by a supervised semi-metric.

        Returns
        -------
        ndarray, shape (n, n)
        """
        x = np.asarray(curves, float)
        t = np.linspace(0, 1, x.shape[-1]) if grid is None else np.asarray(grid, float)
        if x.ndim != 2 or t.shape != x.shape[1:] or not np.isfinite(x).all():
            raise DataError(
                "distances needs finite curves, one a row, and one grid point a column."
            )
        if self.supervised and response is None:
            raise DataError(f"{self!r} learns from the response. Pass response=.")
        x, t = x[:, np.argsort(t)], np.sort(t)
        features = self.learn(x, t, np.zeros(len(x)) if response is None else np.asarray(response))(
            x
        )
        return scipy.spatial.distance.cdist(features, features)


@dataclass(frozen=True, eq=False)
class Projection:
    """Features that are linear in the curve."""

    centre: np.ndarray
    matrix: Any  # dense or sparse

    def __call__(self, curves: np.ndarray) -> np.ndarray:
        if isinstance(self.matrix, np.ndarray):
            return (curves - self.centre) @ self.matrix
        return (self._transposed @ (curves - self.centre).T).T

    @cached_property
    def _transposed(self) -> Any:
        """SciPy would make this anew for each product, which takes longer than one row does."""
        return self.matrix.T


def root_weights(grid: np.ndarray) -> np.ndarray:
    """Return the square roots of the trapezoid rule's weights."""
    return np.sqrt(np.convolve(np.diff(grid), [0.5, 0.5]))


@dataclass(frozen=True)
class L2(SemiMetric):
    """The root of the integrated squared difference, by the trapezoid rule."""

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Weight each point by its share of the grid."""
        return partial(np.multiply, root_weights(grid))

    def positions(self, grid: np.ndarray) -> np.ndarray:
        """Return the grid: each point is a feature."""
        return grid


def check_semimetric(semimetric: object) -> None:
    """Refuse what is not a semi-metric."""
    if not isinstance(semimetric, SemiMetric):
        raise DataError(
            f"{semimetric!r} is not a semi-metric. Give one such as Derivative(2), PCA(5) or L2(), "
            "or an instance of your own subclass of SemiMetric."
        )

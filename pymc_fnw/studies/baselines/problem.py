"""A regression problem, checked and freed of its units, and the ways to split its rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pymc_fnw.exceptions import DataError

FEWEST_GROUPS = 10
FEWEST_POINTS = 5

Split = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Problem:
    """Centred curves and response, each with a mean square of one.

    Attributes
    ----------
    curves, y, new : ndarray
        The standardised data. One scale serves the whole grid, so curves keep their shape.
    groups : ndarray of shape (n,)
        Labels from 0 upwards, without gaps.
    centre, scale : float
        Of the original response.
    """

    curves: np.ndarray
    y: np.ndarray
    new: np.ndarray
    groups: np.ndarray
    centre: float
    scale: float

    def restore(self, prediction: np.ndarray) -> np.ndarray:
        """Put a prediction back in the units of the response."""
        return self.centre + self.scale * prediction

    def folds(self, count: int, seed: int) -> list[Split]:
        """Deal whole groups into folds; give the training and held-out rows of each."""
        fold = np.random.default_rng(seed).permutation(self.groups.max() + 1)[self.groups] % count
        return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(count)]

    def bootstraps(self, count: int, seed: int) -> list[Split]:
        """Draw whole groups with replacement; give the rows drawn and the rows missed."""
        size = self.groups.max() + 1
        draws = np.random.default_rng(seed).multinomial(size, np.full(size, 1 / size), count)
        rows = np.arange(len(self.y))
        return [(rows.repeat(times), rows[times == 0]) for times in draws[:, self.groups]]

    def best(
        self, path: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray], splits: list[Split]
    ) -> int:
        """Find the candidate with the least squared error on held-out rows.

        Parameters
        ----------
        path : callable
            ``path(curves, y, new)`` gives one column of predictions for each candidate.
        splits : list of (ndarray, ndarray)
            Training and held-out rows.
        """
        errors = [
            path(self.curves[train], self.y[train], self.curves[held]) - self.y[held, None]
            for train, held in splits
        ]
        # A split of low rank offers fewer components than the others.
        common = min(error.shape[1] for error in errors)
        return int(np.argmin(sum((error[:, :common] ** 2).sum(axis=0) for error in errors)))


def standardise(
    curves: np.ndarray, y: np.ndarray, new: np.ndarray, groups: np.ndarray | None
) -> Problem:
    """Check the arguments of a baseline and remove their units.

    Raises
    ------
    DataError
        If shapes disagree, a value is not finite, or the data are too few or constant.
    """
    curves, y, new = (np.asarray(values, dtype=float) for values in (curves, y, new))
    if curves.ndim != 2 or y.shape != curves.shape[:1] or new.shape[1:] != curves.shape[1:]:
        raise DataError(
            "curves, y and new must have shapes (n, p), (n,) and (m, p), "
            f"not {curves.shape}, {y.shape} and {new.shape}."
        )
    if groups is not None and np.shape(groups) != y.shape:
        raise DataError(f"groups must have shape {y.shape}, like y, not {np.shape(groups)}.")
    for name, values in {"curves": curves, "y": y, "new": new}.items():
        if not np.isfinite(values).all():
            raise DataError(f"{name} has missing or infinite values. Drop or fill them.")
    distinct, labels = np.unique(
        np.arange(len(y)) if groups is None else groups, return_inverse=True
    )
    if len(distinct) < FEWEST_GROUPS or curves.shape[1] < FEWEST_POINTS:
        raise DataError(
            f"A baseline needs at least {FEWEST_GROUPS} rows or groups and {FEWEST_POINTS} grid "
            f"points, not {len(distinct)} and {curves.shape[1]}."
        )
    if np.ptp(y) == 0 or not np.ptp(curves, axis=0).any():
        raise DataError("Both the curves and y must vary from row to row.")
    mean = curves.mean(axis=0)
    spread = (curves - mean).std()
    centre, scale = float(y.mean()), float(y.std())
    return Problem(
        (curves - mean) / spread, (y - centre) / scale, (new - mean) / spread, labels, centre, scale
    )

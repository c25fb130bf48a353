"""A regression problem, checked and freed of its units, and the ways to split its rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pymc_fnw.exceptions import DataError

FEWEST_GROUPS = 10
FEWEST_POINTS = 5

Split = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class CentredData:
    """Centred curves and response, each with a mean square of one.

    Attributes
    ----------
    curves, y, new : ndarray
        The standardised data. One scale serves the whole grid, so curves keep their shape.
    groups : ndarray of shape (n,)
        Labels from 0 upwards, without gaps.
    seed : int
        For the splits.
    """

    curves: np.ndarray
    y: np.ndarray
    new: np.ndarray
    groups: np.ndarray
    seed: int

    def folds(self, count: int) -> list[Split]:
        """Deal whole groups into folds; give the training and held-out rows of each."""
        rng = np.random.default_rng(self.seed)
        fold = rng.permutation(self.groups.max() + 1)[self.groups] % count
        return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(count)]

    def bootstraps(self, count: int) -> list[Split]:
        """Draw whole groups with replacement; give the rows drawn and the rows missed."""
        size, rng = self.groups.max() + 1, np.random.default_rng(self.seed)
        draws = rng.multinomial(size, np.full(size, 1 / size), count)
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


def solve(
    method: Callable[[CentredData], np.ndarray],
    curves: np.ndarray,
    y: np.ndarray,
    new: np.ndarray,
    *,
    groups: np.ndarray | None = None,
    seed: int = 0,
) -> np.ndarray:
    """Predict by a method, and put the result back in the units of the response.

    Parameters
    ----------
    method : callable
        Predicts for a `CentredData`.
    curves : ndarray of shape (n, p)
        Training curves on an evenly spaced grid.
    y : ndarray of shape (n,)
        Their responses.
    new : ndarray of shape (m, p)
        Curves to predict for.
    groups : ndarray of shape (n,), optional
        Labels of rows that are held out together.
    seed : int
        Seeds the splits.

    Returns
    -------
    ndarray of shape (m,)
    """
    problem = standardise(curves, y, new, groups, seed)
    return np.mean(y) + np.std(y) * method(problem)


def standardise(
    curves: np.ndarray, y: np.ndarray, new: np.ndarray, groups: np.ndarray | None, seed: int = 0
) -> CentredData:
    """Check the arguments of a baseline and remove their units."""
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
    return CentredData(
        (curves - mean) / spread, (y - y.mean()) / y.std(), (new - mean) / spread, labels, seed
    )

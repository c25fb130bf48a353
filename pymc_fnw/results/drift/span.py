"""The directions in which some rows vary, and how far other rows lie outside them.

A row's size is its squared Mahalanobis distance, with a ridge on the covariance. That joins
Hotelling's T² and the squared residual outside the leading components (Jackson and Mudholkar, 1979)
in one number. What is ordinary is learnt from rows that were held out, and from no formula.
"""

from collections.abc import Iterator

import numpy as np

from pymc_fnw.problem import Training
from pymc_fnw.runtime.decomposition import svd

_MOST_ROWS = 250  # more sharpen the limits little, and would slow the first prediction
_COMPONENTS = 15  # the variance beyond these is taken for noise, and sets the ridge
_FOLDS = 5
_FEWEST_GROUPS = 12  # with fewer, nothing shows what is ordinary
_ROW_DEVIATIONS = 3.5  # of the log sizes; real sizes have a heavier tail than a log-normal
_LEAST_SPREAD = 0.25  # of the log sizes, which is that of a chi-square on about 30 degrees


def ordinary_rows(problem: Training) -> np.ndarray:
    """Return the training rows that show what is ordinary, or none if they are too few."""
    rows = np.flatnonzero(~problem.table.broken)
    # Evenly spaced rows could fall in step with a design, such as three instruments in turn.
    rows = np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_ROWS])
    return rows if len(np.unique(problem.groups[rows])) >= _FEWEST_GROUPS else rows[:0]


class PrincipalAxes:
    """Some rows' centre and principal axes, with a ridge on the variances."""

    def __init__(self, rows: np.ndarray, ridge: float | None = None) -> None:
        self.centre = rows.mean(axis=0)
        _, sizes, self.axes = svd(rows - self.centre)
        self.variances = sizes**2 / len(rows)
        self.ridge = ridge or self._noise(min(_COMPONENTS, len(rows) // 3))

    def whitened(self, departures: np.ndarray) -> np.ndarray:
        """Scale (m, p) departures, so that an ordinary one is about as large in each direction."""
        kept = np.sqrt(self.ridge / (self.variances + self.ridge))
        return self._filtered(departures, kept) / np.sqrt(self.ridge)

    def unexplained(self, departures: np.ndarray, noisier: float = 1.0) -> np.ndarray:
        """Return the part of each departure that the rows' own variety does not account for."""
        ridge = noisier * self.ridge
        return self._filtered(departures, ridge / (self.variances + ridge))

    def sizes(self, rows: np.ndarray) -> np.ndarray:
        """Return each row's squared distance from the centre."""
        centred = rows - self.centre
        squares = (centred @ self.axes.T) ** 2
        outside = np.maximum(np.einsum("ij,ij->i", centred, centred) - squares.sum(axis=1), 0)
        return squares @ (1 / (self.variances + self.ridge)) + outside / self.ridge

    def _filtered(self, x: np.ndarray, kept: np.ndarray) -> np.ndarray:
        return x - (x @ self.axes.T * (1 - kept)) @ self.axes

    def _noise(self, components: int) -> float:
        real = self.variances[self.variances > 1e-12 * self.variances[0]]
        if len(real) > components:
            return float(real[components:].mean())
        # Curves without noise: a departure counts from a tenth of their faintest deviation.
        return float(0.01 * real[-1]) if len(real) else 1.0


class Span(PrincipalAxes):
    """Axes, with each row whitened as it would be had its group been held out."""

    def __init__(self, rows: np.ndarray, groups: np.ndarray) -> None:
        super().__init__(rows)
        # Held-out rows lie within the axes of all rows, so the folds need no more coordinates.
        self._scores = (rows - self.centre) @ self.axes.T
        self._folds = np.unique(groups, return_inverse=True)[1] % _FOLDS
        self._others = [
            PrincipalAxes(self._scores[self._folds != k], self.ridge) for k in range(_FOLDS)
        ]
        self.held = np.zeros(self._scores.shape)
        for out, others in self._each_fold():
            self.held[out] = others.whitened(self._scores[out] - others.centre)
        logs = np.log(np.sum(self.held**2, axis=1) + 1e-12)
        middle, high = np.quantile(logs, [0.5, 0.9])
        self.typical = float(np.exp(middle))
        self.spread = max(float(high - middle) / 1.28, _LEAST_SPREAD)  # as a normal's deviation
        self.limit = self.typical * float(np.exp(_ROW_DEVIATIONS * self.spread))

    def held_along(self, direction: np.ndarray) -> np.ndarray:
        """Return each held-out row's inner product with a direction, both being whitened."""
        found = np.zeros(len(self.held))
        for out, others in self._each_fold():
            found[out] = self.held[out] @ others.whitened(self.axes @ direction)
        return found

    def _each_fold(self) -> Iterator[tuple[np.ndarray, PrincipalAxes]]:
        return ((self._folds == k, others) for k, others in enumerate(self._others))

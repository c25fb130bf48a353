"""Put curves with gaps, or on other grids, onto the training grid.

A curve's observed points are fitted by the training curves' mean and leading principal
components, with ridge shrinkage, and what that leaves over is interpolated. So observed values
are kept, and a gap takes the shape that similar curves have there. Rows do not affect each other.
A grid that reaches past the training range is cropped to it, unless it seems to be in other units.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from pymc_fnw.data.curves import Curves
from pymc_fnw.exceptions import DataError, listing
from pymc_fnw.runtime.decomposition import svd

_COMPONENTS = 20
_ENOUGH_WHOLE_ROWS = 20
_ABSURD = 1e100  # no measurement is so large, and squares of far larger ones overflow
_PASSES = 3
_MOST_POINTS = 2000
_WIDEST = 50  # times the training range: minutes against hours are wider
_SPARSEST = 0.2  # of the training grid's points, within its range
_SHORTFALL = 0.05  # of the training range, at an end that a wider grid does not reach
_ROUNDING = 0.01  # of a grid step: labels are often printed with few digits


def training_grid(name: str, curves: Curves) -> np.ndarray:
    """Return the ascending grid that the training curves are put on."""
    grid = np.asarray(curves.grid)
    if grid.ndim == 1:
        if not np.isfinite(grid).all() or len(np.unique(grid)) < max(len(grid), 2):
            raise DataError(f"The grid of {name!r} needs two or more finite, distinct points.")
        return np.sort(grid)
    seen = np.isfinite(grid) & np.isfinite(curves.values)
    union, typical = np.unique(grid[seen]), int(np.median(seen.sum(axis=1)))
    if len(union) < 2:
        raise DataError(f"The grid of {name!r} needs two or more finite, distinct points.")
    if len(union) <= 2 * typical:
        return union
    return np.linspace(union[0], union[-1], int(np.clip(typical, 2, _MOST_POINTS)))


@dataclass(frozen=True, eq=False)
class Completer:
    """The training grid, and the training curves that the basis is learnt from."""

    name: str
    grid: np.ndarray
    max_gap: float
    examples: np.ndarray | None = None

    @classmethod
    def learn(cls, name: str, curves: Curves, max_gap: float, labels: np.ndarray) -> "Completer":
        """Learn from the whole curves if there are enough, and else from all of them in passes."""
        completer = cls(name, training_grid(name, curves), max_gap)
        values = completer._on_grid(curves)
        whole = np.isfinite(values).all(axis=1)
        if whole.all() or whole.sum() >= max(_ENOUGH_WHOLE_ROWS, len(whole) / 4):
            return completer._with_basis(values[whole])
        for _ in range(_PASSES):
            completer = completer._with_basis(completer(curves, labels))
        return completer

    def __call__(self, curves: Curves, labels: np.ndarray) -> np.ndarray:
        """Return every row's values on the training grid."""
        if self.is_whole(curves):
            return curves.values.copy()
        curves = self._cropped(curves, labels)
        infinite = np.isinf(curves.values).any(axis=1)
        if infinite.any():
            raise DataError(
                f"{self.name!r} is infinite in rows {listing(labels[infinite])}. "
                "Correct those values, or make them NaN to bridge them."
            )
        values = self._on_grid(curves)
        grids = np.broadcast_to(np.asarray(curves.grid), curves.values.shape)
        rows = np.flatnonzero(np.isnan(values).any(axis=1))
        points = [self._points(grids[i], curves.values[i], labels[i]) for i in rows]
        gaps = np.array([self._widest_gap(t) for t, _ in points])
        if (gaps > self.max_gap).any():
            raise DataError(
                f"{self.name!r} has a gap of up to {gaps.max():.0%} of its grid in rows "
                f"{listing(labels[rows[gaps > self.max_gap]])}, and at most {self.max_gap:.0%} is "
                f"bridged. Remove those rows, shorten the curve, or raise Curve(max_gap=...)."
            )
        for i, (t, x) in zip(rows, points, strict=True):
            values[i] = self._bridge(t, x)
        return values

    def is_whole(self, curves: Curves) -> bool:
        """Tell whether all rows are finite and on the very training grid, as they usually are."""
        return np.array_equal(np.asarray(curves.grid), self.grid) and bool(
            np.isfinite(curves.values).all()
        )

    def unusable(self, curves: Curves, labels: np.ndarray) -> np.ndarray:
        """Mark rows that are flat, infinite or absurd, or have a gap too wide to bridge."""
        curves, size = self._cropped(curves, labels), len(self.grid)
        low, high = np.fmin.reduce(curves.values, axis=1), np.fmax.reduce(curves.values, axis=1)
        marked = ~((low > -_ABSURD) & (low < high) & (high < _ABSURD))
        missing = np.isnan(curves.values)
        rows = np.flatnonzero(missing.any(axis=1) & ~marked)
        places = np.interp(np.asarray(curves.grid), self.grid, np.arange(size))
        places = np.broadcast_to(places, missing.shape)[rows]
        seen = np.sort(np.where(missing[rows], size, places), axis=1)
        gaps = np.diff(seen, prepend=-1, append=size).max(axis=1) - 1
        marked[rows] = gaps / size > self.max_gap
        return marked

    def _cropped(self, curves: Curves, labels: np.ndarray) -> Curves:
        """Blank the values that lie past the training range."""
        grid, slack = np.asarray(curves.grid), np.diff(self.grid).mean() / 2
        outside = (grid < self.grid[0] - slack) | (grid > self.grid[-1] + slack)
        rows = np.flatnonzero((outside & ~np.isnan(curves.values)).any(axis=1))
        for i in rows if curves.ragged else rows[:1]:
            t = grid[i] if curves.ragged else grid
            t = np.sort(t[~np.isnan(t)])
            if not self._is_wider(t):
                raise DataError(
                    f"Row {listing([labels[i]])} of {self.name!r} is on a grid from {t[0]:g} to "
                    f"{t[-1]:g}, which passes the training grid's {self.grid[0]:g} to "
                    f"{self.grid[-1]:g}, and seems shifted or in other units. Check its units, "
                    "or cut it to fit."
                )
        if not len(rows):
            return curves
        if curves.ragged:
            return Curves(np.where(outside, np.nan, curves.values), grid)
        return Curves(curves.values[:, ~outside], grid[~outside])

    def _is_wider(self, t: np.ndarray) -> bool:
        """Tell the same axis, measured further, from one that is shifted or rescaled."""
        start, end, span = self.grid[0], self.grid[-1], np.ptp(self.grid)
        short = max(_SHORTFALL * span, np.diff(self.grid).mean())
        covers = t[0] <= start + short and t[-1] >= end - short
        inside = ((t >= start) & (t <= end)).sum()
        rescaled = len(t) == len(self.grid) and np.ptp(t) > 1.5 * span
        dense = inside >= max(2, _SPARSEST * len(self.grid))
        return bool(covers and dense and not rescaled and np.ptp(t) < _WIDEST * span)

    def _on_grid(self, curves: Curves) -> np.ndarray:
        """Return the rows that are on the training grid as they are, and NaN for the others."""
        values = np.full((len(curves), len(self.grid)), np.nan)
        if curves.values.shape == values.shape:
            grid = np.atleast_2d(np.asarray(curves.grid))
            order = np.argsort(grid, axis=1)
            offsets = np.abs(np.take_along_axis(grid, order, axis=1) - self.grid)
            same = (offsets <= _ROUNDING * np.diff(self.grid).min()).all(axis=1, keepdims=True)
            values = np.where(same, np.take_along_axis(curves.values, order, axis=1), values)
        return values

    def _points(self, t: np.ndarray, x: np.ndarray, label: object) -> tuple[np.ndarray, np.ndarray]:
        seen = np.isfinite(x)
        t, first = np.unique(t[seen], return_index=True)
        where = f"Row {listing([label])} of {self.name!r}"
        if len(t) < max(seen.sum(), 2) or np.isnan(t).any():
            raise DataError(f"{where} needs two or more values, each at its own grid point.")
        return t, x[seen][first]

    def _widest_gap(self, t: np.ndarray) -> float:
        """Return the longest stretch without a value, as a share of the training grid's points."""
        places = np.interp(t, self.grid, np.arange(len(self.grid)))
        return float((np.diff([-1, *places, len(self.grid)]).max() - 1) / len(self.grid))

    def _bridge(self, t: np.ndarray, x: np.ndarray) -> np.ndarray:
        fitted = np.zeros(len(self.grid))
        if self.examples is not None:
            basis, noise = self._basis
            seen = basis(t)
            u, d, vt = svd(seen[:, 1:])
            shrunk = d / np.maximum(d**2 + noise, np.finfo(float).tiny)
            scores = np.append(1.0, vt.T @ (shrunk * (u.T @ (x - seen[:, 0]))))
            fitted, x = basis(self.grid) @ scores, x - seen @ scores
        return fitted + scipy.interpolate.PchipInterpolator(t, x)(np.clip(self.grid, t[0], t[-1]))

    def _with_basis(self, values: np.ndarray) -> "Completer":
        return replace(self, examples=values[:: -(-len(values) // _MOST_POINTS)])

    @cached_property
    def _basis(self) -> tuple["scipy.interpolate.CubicSpline", float]:
        """The mean, then the components times their deviations; and the noise's variance."""
        values = np.asarray(self.examples)
        mean = values.mean(axis=0)
        _, d, vt = svd((values - mean) / np.sqrt(len(values)))
        rank = max(1, min(_COMPONENTS, len(d) // 2))
        noise = np.sum(d[rank:] ** 2) / len(self.grid) + 1e-14 * d[0] ** 2
        return scipy.interpolate.CubicSpline(
            self.grid, np.column_stack([mean, vt[:rank].T * d[:rank]])
        ), float(noise)

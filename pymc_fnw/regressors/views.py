"""A view is one semi-metric's features of a curve: few, centred, and of unit variance in all."""

from contextlib import suppress
from typing import Any

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.regressors.principal import Unturned
from pymc_fnw.regressors.semimetrics import (
    L2,
    SNV,
    Convolutions,
    Quantiles,
    SavitzkyGolay,
    SemiMetric,
)
from pymc_fnw.regressors.semimetrics.base import UnfitCurves
from pymc_fnw.regressors.semimetrics.differenced import Differenced
from pymc_fnw.regressors.semimetrics.factors import Factors
from pymc_fnw.regressors.semimetrics.logged import Logged
from pymc_fnw.regressors.semimetrics.standardised import Standardised
from pymc_fnw.runtime.decomposition import svd

# Of a view. Coarser features lose narrow bands, and a fit's time grows with their number times the
# square of the rows, so from `_MANY_ROWS` the last two sizes are not offered.
_SIZES, _MANY_ROWS = (24, 36, 54, 80, 120, 180, 250), 200
_KEPT = 0.999  # the share of a view's variance that its features must keep, if those sizes allow
_PATTERNS = 128  # in a series' steps, which tell many kinds of series apart
_COMPONENTS = 40  # of a view whose features have no places, or a fifth of them if that is more
# Times the farthest training curve. Beyond it a curve's features grow only as their log, since a
# line cannot be trusted without end (a generalised spatial sign; Raymaekers and Rousseeuw, 2019).
_REACH = 2
_LEARNING_ROWS = 500  # are enough to learn a centre, a scale and a size


class _Usual(SemiMetric):
    """Stands, in a curve's list of semi-metrics, for the usual ones."""

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Any:
        raise NotImplementedError


USUAL = _Usual()


def usual_semimetrics(points: int) -> list[SemiMetric]:
    """Return the semi-metrics that a curve with so many points gets by default."""
    first, second = SavitzkyGolay(1), SavitzkyGolay(2)
    found = [L2(), first, SNV(), SNV(first)]
    found += map(Standardised, [second, SNV(second), Logged(), Logged(first), Logged(second)])
    if (window := max(points // 60, 5) | 1) < points // 20 - 2:
        fine = SavitzkyGolay(1, window)
        found += [fine, SNV(fine), Standardised(SavitzkyGolay(2, window))]
    return [*found, Quantiles(), Convolutions(), Factors()]


class View:
    """One semi-metric of one curve, as learnt from the training curves alone.

    Attributes
    ----------
    scale : float
        The root mean squared distance between training curves, over √2, in the data's units.
    places : ndarray or None
        Where each feature lies along the curve, from 0 to 1, if the features are local.
    """

    def __init__(self, name: str, semimetric: SemiMetric, values: np.ndarray, grid: np.ndarray):
        if semimetric.supervised:
            raise DataError(
                f"{semimetric!r} learns from the response, which would then be used twice. Give "
                f"{name!r} another semi-metric, or use it in a Model."
            )
        self.semimetric, self.places = semimetric, None
        values = values[learning_rows(len(values))]
        self._embedding = Unturned(name, semimetric, values, grid, np.zeros(len(values)))
        self.scale = self._embedding.scale
        centred = (self._embedding.features(values) - self._embedding.centre) / self.scale
        if (positions := semimetric.positions(grid)) is None:
            self._matrix = _leading_axes(centred)
        else:
            order = np.argsort(positions, kind="stable")
            self._matrix = _bins(centred[:, order])[np.argsort(order)]
            places = np.interp(positions, grid, (np.arange(len(grid)) + 0.5) / len(grid))
            self.places = places @ self._matrix / self._matrix.sum(axis=0)
        self._matrix /= self.scale * np.sqrt((centred @ self._matrix).var(axis=0, ddof=1).sum())
        self.size = self._matrix.shape[1]
        self._reach = _REACH * self.scale * np.linalg.norm(centred @ self._matrix, axis=1).max()

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Return (rows, size) features. A curve that has none, as a flat one under SNV, gets 0."""
        try:
            found = (self._embedding.features(values) - self._embedding.centre) @ self._matrix
        except UnfitCurves as refusal:
            found = np.zeros((len(values), self.size))
            if not refusal.rows.all():
                found[~refusal.rows] = self(values[~refusal.rows])
            return found
        far = np.maximum(np.linalg.norm(found, axis=1, keepdims=True) / self._reach, 1)
        return found * ((1 + np.log(far)) / far)


def learning_rows(count: int) -> np.ndarray:
    """Pick some rows at random, since evenly spaced ones could fall in step with a design."""
    return np.sort(np.random.default_rng(0).permutation(count)[:_LEARNING_ROWS])


def usual_views(
    name: str, values: np.ndarray, grid: np.ndarray, classes: bool = False
) -> list[View]:
    """Learn those of the usual semi-metrics that these curves can bear. All can bear the first."""
    first, *others = usual_semimetrics(len(grid))
    views = [View(name, first, values, grid)]
    for semimetric in others + [Differenced(Convolutions(_PATTERNS))] * classes:
        with suppress(DataError):
            views.append(View(name, semimetric, values, grid))
    return views


def _bins(centred: np.ndarray) -> np.ndarray:
    """Return the matrix that averages neighbouring features, as many as lose little by it."""
    points = centred.shape[1]
    for size in np.minimum(_SIZES[: -2 if len(centred) > _MANY_ROWS else None], points):
        matrix = np.eye(size)[np.arange(points) * size // points]
        matrix /= np.sqrt(matrix.sum(axis=0))
        if np.sum((centred @ matrix) ** 2) >= _KEPT * np.sum(centred**2):
            break
    return matrix


def _leading_axes(centred: np.ndarray) -> np.ndarray:
    axes = svd(centred)[2][: max(_COMPONENTS, centred.shape[1] // 5)]
    return axes.T * np.where(axes @ np.arange(1.0, axes.shape[1] + 1) < 0, -1, 1)

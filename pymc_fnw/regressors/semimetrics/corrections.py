"""Corrections for baseline and scatter, each of which wraps another semi-metric."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial.legendre import legvander

from pymc_fnw.exceptions import DataError
from pymc_fnw.regressors.semimetrics.base import (
    L2,
    Embedding,
    SemiMetric,
    UnfitCurves,
    check_semimetric,
)
from pymc_fnw.runtime.arguments import whole

_LEAST_GAIN = 1e-3  # dividing a curve by less than this would only magnify its noise


@dataclass(frozen=True, repr=False)
class Correction(SemiMetric):
    """Another semi-metric, on curves that were corrected point by point."""

    semimetric: SemiMetric = L2()

    def __post_init__(self) -> None:
        check_semimetric(self.semimetric)

    def __repr__(self) -> str:
        others = [f"{name}={value!r}" for name, value in vars(self).items() if name != "semimetric"]
        return f"{type(self).__name__}({', '.join([repr(self.semimetric), *others])})"

    @property
    def supervised(self) -> bool:
        """Whether the inner semi-metric looks at the response."""
        return self.semimetric.supervised

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Learn the correction, and then the inner semi-metric from the corrected curves."""
        correct = self._correction(curves, grid)
        return partial(_in_turn, correct, self.semimetric.learn(correct(curves), grid, response))

    def positions(self, grid: np.ndarray) -> np.ndarray | None:
        """Return the places of the inner semi-metric's features."""
        return self.semimetric.positions(grid)

    def doubt(self, curves: np.ndarray, grid: np.ndarray) -> str:
        """Return the inner semi-metric's doubt about the corrected curves."""
        return self.semimetric.doubt(self._correction(curves, grid)(curves), grid)

    @abstractmethod
    def _correction(self, curves: np.ndarray, grid: np.ndarray) -> Embedding:
        """Learn the map from curves to corrected curves."""


class SNV(Correction):
    """Another semi-metric, after the standard normal variate correction for scatter.

    Each curve is centred and divided by its own standard deviation.

    Parameters
    ----------
    semimetric : SemiMetric
        The distance between the corrected curves; `L2` by default.
    """

    def _correction(self, curves: np.ndarray, grid: np.ndarray) -> Embedding:
        return _standardise


class MSC(Correction):
    """Another semi-metric, after multiplicative scatter correction.

    Each curve is regressed on the mean training curve. The intercept is taken off it, and it is
    divided by the slope.

    Parameters
    ----------
    semimetric : SemiMetric
        The distance between the corrected curves; `L2` by default.
    """

    def _correction(self, curves: np.ndarray, grid: np.ndarray) -> Embedding:
        return _scatter_correction(curves, _polynomials(grid, 0))


@dataclass(frozen=True, repr=False)
class _WithBaseline(Correction):
    degree: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        whole(f"{type(self).__name__}'s degree", self.degree)


class EMSC(_WithBaseline):
    """Another semi-metric, after extended multiplicative scatter correction.

    It is `MSC` with a polynomial baseline in place of the intercept.

    Parameters
    ----------
    semimetric : SemiMetric
        The distance between the corrected curves; `L2` by default.
    degree : int
        The baseline's degree.
    """

    def _correction(self, curves: np.ndarray, grid: np.ndarray) -> Embedding:
        return _scatter_correction(curves, _polynomials(grid, self.degree))


class Detrend(_WithBaseline):
    """Another semi-metric, after each curve's least-squares polynomial is taken off it.

    Parameters
    ----------
    semimetric : SemiMetric
        The distance between the corrected curves; `L2` by default.
    degree : int
        The polynomial's degree.
    """

    def _correction(self, curves: np.ndarray, grid: np.ndarray) -> Embedding:
        return partial(_detrend, _polynomials(grid, self.degree))


def _in_turn(first: Embedding, second: Embedding, curves: np.ndarray) -> np.ndarray:
    return second(first(curves))


def _refuse(rows: np.ndarray, message: str) -> None:
    if rows.any():
        error = UnfitCurves(message)
        error.rows = rows
        raise error


def _standardise(curves: np.ndarray) -> np.ndarray:
    flat = np.ptp(curves, axis=1) == 0
    _refuse(flat, "SNV cannot scale a flat curve. Remove that row, or do without SNV.")
    return (curves - curves.mean(axis=1, keepdims=True)) / curves.std(axis=1, ddof=1, keepdims=True)


def _polynomials(grid: np.ndarray, degree: int) -> np.ndarray:
    """Return an orthonormal basis of the polynomials on the grid, as columns."""
    if len(grid) < degree + 3:
        raise DataError(
            f"Its {len(grid)} grid points are too few for a baseline of degree {degree}. Lower "
            "the degree."
        )
    return np.linalg.qr(legvander(2 * (grid - grid[0]) / np.ptp(grid) - 1, degree))[0]


def _detrend(basis: np.ndarray, curves: np.ndarray) -> np.ndarray:
    return curves - curves @ basis @ basis.T


def _scatter_correction(curves: np.ndarray, basis: np.ndarray) -> Embedding:
    mean = curves.mean(axis=0)
    shape = _detrend(basis, mean)
    if np.linalg.norm(shape) <= 1e-9 * np.abs(curves).max():
        raise DataError(
            "Scatter correction needs a mean curve with some shape. Use SNV or Detrend."
        )
    return partial(_descatter, basis, shape, mean - shape)


def _descatter(
    basis: np.ndarray, shape: np.ndarray, baseline: np.ndarray, curves: np.ndarray
) -> np.ndarray:
    gains = curves @ shape / (shape @ shape)
    _refuse(
        gains < _LEAST_GAIN,
        "Scatter correction cannot scale a curve that is flat, or opposite to the mean curve. "
        "Remove that row, or do without MSC and EMSC.",
    )
    return _detrend(basis, curves) / gains[:, None] + baseline

"""The distance between derivatives, from a polynomial fitted in a moving window."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pymc_fnw.exceptions import DataError
from pymc_fnw.regressors.semimetrics.base import Embedding, Projection, SemiMetric, root_weights
from pymc_fnw.regressors.semimetrics.ends import noisy_ends
from pymc_fnw.runtime.arguments import whole

_WINDOWS = 20  # by default, so many windows span the grid


@dataclass(frozen=True, repr=False)
class SavitzkyGolay(SemiMetric):
    """The `L2` distance between curves' Savitzky–Golay derivatives.

    The polynomials are fitted on the grid as it is, so it may be uneven.

    Parameters
    ----------
    order : int
        The derivative; 0 only smooths.
    window : int, optional
        An odd number of grid points. By default a twentieth of the grid, and at least 5.
    degree : int, optional
        The polynomial's degree. By default 2, or the order if that is higher.
    """

    order: int
    window: int | None = None
    degree: int | None = None

    def __post_init__(self) -> None:
        whole("SavitzkyGolay's order", self.order)
        if self.degree is not None:
            whole("SavitzkyGolay's degree", self.degree, self.order)
        if (
            self.window is not None
            and whole("SavitzkyGolay's window", self.window, self._degree + 1) % 2 == 0
        ):
            raise DataError(f"SavitzkyGolay's window must be odd, not {self.window}.")

    def __repr__(self) -> str:
        given = [f", {k}={v}" for k, v in vars(self).items() if k != "order" and v is not None]
        return f"SavitzkyGolay({self.order}{''.join(given)})"

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Build the filter, with each point weighted by its share of the grid."""
        return Projection(curves.mean(axis=0), self._filter(grid))

    def positions(self, grid: np.ndarray) -> np.ndarray:
        """Return the grid: there is a derivative at each point."""
        return grid

    def doubt(self, curves: np.ndarray, grid: np.ndarray) -> str:
        """Say so if the derivative is mostly noise at the ends."""
        return noisy_ends(curves, self._filter(grid)) if self.order else ""

    @property
    def _degree(self) -> int:
        return max(self.order, 2) if self.degree is None else self.degree

    def _filter(self, grid: np.ndarray) -> csr_array:
        size = len(grid)
        window = self.window or max(size // _WINDOWS, self._degree + 2) | 1
        if window > size:
            raise DataError(
                f"Its {size} grid points are too few for a window of {window}. Use a shorter "
                "window, or L2()."
            )
        # Near an end the window stays whole, and its polynomial is read off centre.
        inside = np.clip(np.arange(size) - window // 2, 0, size - window)[:, None] + np.arange(
            window
        )
        spans = np.ptp(grid[inside], axis=1)[:, None]
        if np.ptp(np.diff(grid)) < 1e-11 * spans.min():  # so the inner rows repeat
            _, first, places = np.unique(np.arange(size) - inside[:, 0], True, True)
        else:
            first = places = np.arange(size)
        offsets = (grid[inside] - grid[:, None])[first] / spans[first]
        taps = np.linalg.pinv(offsets[..., None] ** np.arange(self._degree + 1))[places, self.order]
        taps *= math.factorial(self.order) / spans**self.order
        cells = inside.ravel(), np.repeat(np.arange(size), window)
        return csr_array(((taps * root_weights(grid)[:, None]).ravel(), cells), (size, size))

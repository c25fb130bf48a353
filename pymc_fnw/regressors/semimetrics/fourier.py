"""The distance between periodic curves, through a least-squares Fourier fit."""

from dataclasses import dataclass

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.regressors.semimetrics.base import Embedding, Projection, SemiMetric
from pymc_fnw.runtime.arguments import whole


@dataclass(frozen=True)
class Fourier(SemiMetric):
    """The L2 distance between Fourier fits, or their derivatives. The period is the grid's span.

    Parameters
    ----------
    harmonics : int
        The sine and cosine pairs to fit, beside a constant.
    order : int
        The derivative to compare.
    """

    harmonics: int
    order: int = 0

    def __post_init__(self) -> None:
        whole("Fourier's harmonics", self.harmonics, 1)
        whole("Fourier's order", self.order)

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Fit an orthonormal basis; a derivative multiplies each harmonic by its frequency."""
        span = grid[-1] - grid[0]
        frequencies = 2 * np.pi * np.arange(1, self.harmonics + 1) / span
        angles = np.outer(grid - grid[0], frequencies)
        basis = np.column_stack([np.full(len(grid), 0.5**0.5), np.cos(angles), np.sin(angles)])
        if basis.shape[1] > len(grid) or np.linalg.cond(basis) > 1e8:
            raise DataError(
                f"Its {len(grid)} grid points cannot fit {self!r}. Use fewer harmonics."
            )
        gains = np.concatenate([[0.0], frequencies, frequencies]) ** self.order
        return Projection(curves.mean(axis=0), np.linalg.pinv(basis).T * gains * np.sqrt(span / 2))

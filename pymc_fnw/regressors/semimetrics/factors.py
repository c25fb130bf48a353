"""A distance in which a faint constituent counts as much as a strong one."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.regressors.semimetrics.base import Embedding, SemiMetric
from pymc_fnw.runtime.decomposition import svd

_MOST = 40  # factors; a smooth curve has no floor of noise that would end them
_FAINTEST = 1e-5  # of the first component's size, below which a file's rounding takes over
_EDGE = (0.56, -0.95, 1.82, 1.43)  # Gavish and Donoho's cubic in the matrix's aspect ratio


@dataclass(frozen=True)
class Factors(SemiMetric):
    """The expected latent factors of probabilistic principal components (Tipping and Bishop, 1999).

    Components above the noise get about the same variance, and those within it get none. The
    noise's edge comes from the median singular value (Gavish and Donoho, 2014).
    """

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Learn the axes, and how much of each is noise."""
        _, sizes, axes = svd(curves - curves.mean(axis=0))
        ratio = min(curves.shape) / max(curves.shape)
        edge = np.median(sizes) * np.polyval(_EDGE, ratio)
        edge = max(edge, _FAINTEST * sizes[0], *sizes[_MOST : _MOST + 1])
        if not (kept := sizes > edge).any():
            raise DataError("No component stands out from the noise. Use L2().")
        shares = 1 - (edge / sizes[kept]) ** 2
        return partial(_times, axes[kept].T * shares / sizes[kept])


def _times(matrix: np.ndarray, curves: np.ndarray) -> np.ndarray:
    return curves @ matrix

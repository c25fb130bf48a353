"""A semi-metric of the curves' logs, in which a reflectance becomes an absorbance."""

from functools import partial

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.regressors.semimetrics.base import Embedding
from pymc_fnw.regressors.semimetrics.corrections import Correction


class Logged(Correction):
    """Another semi-metric, of the logs of positive curves."""

    def _correction(self, curves: np.ndarray, grid: np.ndarray) -> Embedding:
        if curves.min() <= 0:
            raise DataError("Only curves that are above 0 everywhere have a log.")
        return partial(_log, curves.min(axis=0) / 2)


def _log(floor: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Go on along the tangent below the floor, so that every new curve has features."""
    return np.log(np.maximum(curves, floor)) + np.minimum(curves / floor - 1, 0)

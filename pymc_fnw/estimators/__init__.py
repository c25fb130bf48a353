"""Regression estimators on the product kernel's weights."""

from pymc_fnw.estimators.base import Estimator
from pymc_fnw.estimators.local_linear import LocalLinear
from pymc_fnw.estimators.nadaraya_watson import NadarayaWatson
from pymc_fnw.estimators.neighbours import NearestNeighbours
from pymc_fnw.exceptions import choose

__all__ = ["Estimator", "LocalLinear", "NadarayaWatson", "NearestNeighbours", "as_estimator"]

ESTIMATORS: dict[str, Estimator] = {
    "nw": NadarayaWatson(),
    "local_linear": LocalLinear(),
    "knn": NearestNeighbours(),
}


def as_estimator(estimator: str | Estimator) -> Estimator:
    """Return the estimator that a name stands for."""
    if isinstance(estimator, Estimator):
        return estimator
    return choose("estimator", estimator, ESTIMATORS)

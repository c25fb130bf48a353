"""Estimators: ways to turn the product kernel into a prediction.

Each is a linear smoother: its prediction is a weighted sum of the training responses, with weights
that depend only on the regressors and the parameters. It can also pull a gradient back.
"""

from pymc_fnw.exceptions import choose
from pymc_fnw.likelihood.estimators.base import Estimator
from pymc_fnw.likelihood.estimators.kernel_ridge import KernelRidge
from pymc_fnw.likelihood.estimators.local_linear import LocalLinear
from pymc_fnw.likelihood.estimators.nadaraya_watson import NadarayaWatson
from pymc_fnw.likelihood.estimators.neighbours import NearestNeighbours

__all__ = [
    "Estimator",
    "KernelRidge",
    "LocalLinear",
    "NadarayaWatson",
    "NearestNeighbours",
    "as_estimator",
]

ESTIMATORS: dict[str, Estimator] = {
    "nw": NadarayaWatson(),
    "local_linear": LocalLinear(),
    "knn": NearestNeighbours(),
    "kernel_ridge": KernelRidge(),
}


def as_estimator(estimator: str | Estimator) -> Estimator:
    """Return the estimator that a name stands for."""
    if isinstance(estimator, Estimator):
        return estimator
    return choose("estimator", estimator, ESTIMATORS)

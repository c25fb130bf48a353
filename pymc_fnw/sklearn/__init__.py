"""scikit-learn estimators, for pipelines and cross-validation. They need the extra ``sklearn``."""

from typing import TYPE_CHECKING

from pymc_fnw.exceptions import import_extra

if not TYPE_CHECKING:
    import_extra("sklearn", "sklearn")

from pymc_fnw.sklearn.classifier import KernelClassifier
from pymc_fnw.sklearn.regressor import KernelRegressor

__all__ = ["KernelClassifier", "KernelRegressor"]

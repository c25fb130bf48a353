"""Bayesian kernel regression on curves and mixed regressors, with an unknown error density.

Build a `Model`, call its `fit`, and ask the `Fit` for tables, plots and predictions. `select`
chooses the semi-metric and the estimator for you.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "0.1.0"

# Names load when first used, so that the command line's help does not wait for PyMC.
_HOMES = {
    "comparison": ["compare"],
    "cross_validation": ["CrossValidation"],
    "distributions": ["HalfCauchy", "InverseGamma", "Uniform"],
    "errors": ["KernelError"],
    "estimators": ["LocalLinear", "NadarayaWatson", "NearestNeighbours"],
    "evidence": ["Evidence"],
    "exceptions": ["ConvergenceWarning", "DataError", "DataWarning"],
    "fit": ["Fit"],
    "graph": ["kernel_likelihood"],
    "loading": ["load"],
    "model": ["Model"],
    "priors": ["Priors"],
    "reading": ["read_table"],
    "regressors": ["Continuous", "Curve", "Linear", "Ordered", "Unordered"],
    "samplers": ["AdaptiveMetropolis"],
    "selection": ["Selection", "select"],
    "semimetrics": ["L2", "PCA", "PLS", "SNV", "Derivative", "Fourier", "SemiMetric"],
    "sensitivity": ["Sensitivity", "prior_sensitivity"],
}
_MODULES = ["datasets", "diagnostics", "plots", "studies"]

__all__ = [
    "L2",
    "PCA",
    "PLS",
    "SNV",
    "AdaptiveMetropolis",
    "Continuous",
    "ConvergenceWarning",
    "CrossValidation",
    "Curve",
    "DataError",
    "DataWarning",
    "Derivative",
    "Evidence",
    "Fit",
    "Fourier",
    "HalfCauchy",
    "InverseGamma",
    "KernelError",
    "Linear",
    "LocalLinear",
    "Model",
    "NadarayaWatson",
    "NearestNeighbours",
    "Ordered",
    "Priors",
    "Selection",
    "SemiMetric",
    "Sensitivity",
    "Uniform",
    "Unordered",
    "compare",
    "datasets",
    "diagnostics",
    "kernel_likelihood",
    "load",
    "plots",
    "prior_sensitivity",
    "read_table",
    "select",
    "studies",
]

if _TYPE_CHECKING:
    from pymc_fnw import datasets, diagnostics, plots, studies
    from pymc_fnw.comparison import compare
    from pymc_fnw.cross_validation import CrossValidation
    from pymc_fnw.distributions import HalfCauchy, InverseGamma, Uniform
    from pymc_fnw.errors import KernelError
    from pymc_fnw.estimators import LocalLinear, NadarayaWatson, NearestNeighbours
    from pymc_fnw.evidence import Evidence
    from pymc_fnw.exceptions import ConvergenceWarning, DataError, DataWarning
    from pymc_fnw.fit import Fit
    from pymc_fnw.graph import kernel_likelihood
    from pymc_fnw.loading import load
    from pymc_fnw.model import Model
    from pymc_fnw.priors import Priors
    from pymc_fnw.reading import read_table
    from pymc_fnw.regressors import Continuous, Curve, Linear, Ordered, Unordered
    from pymc_fnw.samplers import AdaptiveMetropolis
    from pymc_fnw.selection import Selection, select
    from pymc_fnw.semimetrics import L2, PCA, PLS, SNV, Derivative, Fourier, SemiMetric
    from pymc_fnw.sensitivity import Sensitivity, prior_sensitivity
else:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return _import_module(f"{__name__}.{name}")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

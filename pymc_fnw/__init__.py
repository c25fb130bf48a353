"""Bayesian kernel regression on curves and mixed regressors, with an unknown error density.

Build a `Model`, which is the paper's, or a `GaussianProcess`. Call its `fit`, and ask the `Fit` for
tables, plots and predictions. `select` fits a Gaussian process with all the usual semi-metrics.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from pymc_fnw.runtime.version import __version__ as __version__

# Names load when first used, so that the command line's help does not wait for PyMC.
_HOMES = {
    "workflow.basis": ["KernelBasis"],
    "workflow.comparison": ["compare"],
    "workflow.cross_validation": ["CrossValidation"],
    "priors.distributions": ["HalfCauchy", "InverseGamma", "Uniform"],
    "likelihood.errors": ["KernelError"],
    "likelihood.estimators": ["KernelRidge", "LocalLinear", "NadarayaWatson", "NearestNeighbours"],
    "evidence": ["Evidence"],
    "exceptions": ["ConvergenceWarning", "DataError", "DataWarning", "DriftWarning", "FitWarning"],
    "workflow.fit": ["Fit"],
    "workflow.gaussian_process": ["GaussianProcess"],
    "workflow.own_model": ["kernel_likelihood"],
    "workflow.kernel_fit": ["KernelFit", "kernel_fit"],
    "workflow.loading": ["load"],
    "workflow.model": ["Model"],
    "problem.choices": ["Classes"],
    "priors.joint": ["Priors"],
    "data.reading": ["read_table"],
    "regressors": ["Continuous", "Curve", "Group", "Linear", "Ordered", "Unordered"],
    "samplers.adaptive": ["AdaptiveMetropolis"],
    "workflow.selection": ["Selection", "Selections", "select"],
    "regressors.semimetrics": [
        "EMSC",
        "MSC",
        "Convolutions",
        "Detrend",
        "Quantiles",
        "Ranges",
        "SavitzkyGolay",
        "L2",
        "PCA",
        "PLS",
        "SNV",
        "Derivative",
        "Fourier",
        "SemiMetric",
    ],
    "workflow.sensitivity": ["Sensitivity", "prior_sensitivity"],
}
_MODULES = ["datasets", "diagnostics", "plots", "studies"]

__all__ = [
    "EMSC",
    "L2",
    "MSC",
    "PCA",
    "PLS",
    "SNV",
    "AdaptiveMetropolis",
    "Classes",
    "Continuous",
    "ConvergenceWarning",
    "Convolutions",
    "CrossValidation",
    "Curve",
    "DataError",
    "DataWarning",
    "Derivative",
    "Detrend",
    "DriftWarning",
    "Evidence",
    "Fit",
    "FitWarning",
    "Fourier",
    "GaussianProcess",
    "Group",
    "HalfCauchy",
    "InverseGamma",
    "KernelBasis",
    "KernelError",
    "KernelFit",
    "KernelRidge",
    "Linear",
    "LocalLinear",
    "Model",
    "NadarayaWatson",
    "NearestNeighbours",
    "Ordered",
    "Priors",
    "Quantiles",
    "Ranges",
    "SavitzkyGolay",
    "Selection",
    "Selections",
    "SemiMetric",
    "Sensitivity",
    "Uniform",
    "Unordered",
    "compare",
    "datasets",
    "diagnostics",
    "kernel_fit",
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
    from pymc_fnw.data.reading import read_table
    from pymc_fnw.evidence import Evidence
    from pymc_fnw.exceptions import (
        ConvergenceWarning,
        DataError,
        DataWarning,
        DriftWarning,
        FitWarning,
    )
    from pymc_fnw.likelihood.errors import KernelError
    from pymc_fnw.likelihood.estimators import (
        KernelRidge,
        LocalLinear,
        NadarayaWatson,
        NearestNeighbours,
    )
    from pymc_fnw.priors.distributions import HalfCauchy, InverseGamma, Uniform
    from pymc_fnw.priors.joint import Priors
    from pymc_fnw.problem.choices import Classes
    from pymc_fnw.regressors import Continuous, Curve, Group, Linear, Ordered, Unordered
    from pymc_fnw.regressors.semimetrics import (
        EMSC,
        L2,
        MSC,
        PCA,
        PLS,
        SNV,
        Convolutions,
        Derivative,
        Detrend,
        Fourier,
        Quantiles,
        Ranges,
        SavitzkyGolay,
        SemiMetric,
    )
    from pymc_fnw.samplers.adaptive import AdaptiveMetropolis
    from pymc_fnw.workflow.basis import KernelBasis
    from pymc_fnw.workflow.comparison import compare
    from pymc_fnw.workflow.cross_validation import CrossValidation
    from pymc_fnw.workflow.fit import Fit
    from pymc_fnw.workflow.gaussian_process import GaussianProcess
    from pymc_fnw.workflow.kernel_fit import KernelFit, kernel_fit
    from pymc_fnw.workflow.loading import load
    from pymc_fnw.workflow.model import Model
    from pymc_fnw.workflow.own_model import kernel_likelihood
    from pymc_fnw.workflow.selection import Selection, Selections, select
    from pymc_fnw.workflow.sensitivity import Sensitivity, prior_sensitivity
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

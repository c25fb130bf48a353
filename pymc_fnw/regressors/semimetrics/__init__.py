"""Distances between curves, each the Euclidean distance between some features of them.

A semi-metric may call two different curves identical, and that is its use: a derivative ignores a
shifted baseline, for example. Some wrap another, and so correct the curves before it sees them.
"""

from pymc_fnw.regressors.semimetrics.base import L2, SemiMetric
from pymc_fnw.regressors.semimetrics.components import PCA, PLS
from pymc_fnw.regressors.semimetrics.corrections import EMSC, MSC, SNV, Detrend
from pymc_fnw.regressors.semimetrics.derivative import Derivative
from pymc_fnw.regressors.semimetrics.fourier import Fourier
from pymc_fnw.regressors.semimetrics.ranges import Ranges
from pymc_fnw.regressors.semimetrics.savitzky_golay import SavitzkyGolay
from pymc_fnw.regressors.semimetrics.series import Convolutions, Quantiles

__all__ = [
    "EMSC",
    "L2",
    "MSC",
    "PCA",
    "PLS",
    "SNV",
    "Convolutions",
    "Derivative",
    "Detrend",
    "Fourier",
    "Quantiles",
    "Ranges",
    "SavitzkyGolay",
    "SemiMetric",
]

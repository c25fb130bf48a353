"""Distances between curves, each the Euclidean distance between some features of them.

A semi-metric may call two different curves identical, and that is its use: a derivative ignores a
shifted baseline, for example. Some wrap another, and so correct the curves before it sees them.
"""

from pymc_fnw.regressors.semimetrics.base import L2, SNV, SemiMetric
from pymc_fnw.regressors.semimetrics.components import PCA, PLS
from pymc_fnw.regressors.semimetrics.derivative import Derivative
from pymc_fnw.regressors.semimetrics.fourier import Fourier

__all__ = ["L2", "PCA", "PLS", "SNV", "Derivative", "Fourier", "SemiMetric"]

"""Distances between curves, each the Euclidean distance between some features of them."""

from pymc_fnw.semimetrics.base import L2, SNV, SemiMetric
from pymc_fnw.semimetrics.components import PCA, PLS
from pymc_fnw.semimetrics.derivative import Derivative
from pymc_fnw.semimetrics.fourier import Fourier

__all__ = ["L2", "PCA", "PLS", "SNV", "Derivative", "Fourier", "SemiMetric"]

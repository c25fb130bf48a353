"""Plots. Each draws on the Matplotlib axes given as `ax`, or on a new figure, and returns them."""

from pymc_fnw.plots.classes import confusion, reliability
from pymc_fnw.plots.data import curves
from pymc_fnw.plots.drift import control_chart
from pymc_fnw.plots.errors import error_density, residuals
from pymc_fnw.plots.explanations import coefficient, effect, importance, outliers, relevance
from pymc_fnw.plots.models import comparison, sensitivity
from pymc_fnw.plots.posterior import prior_posterior, trace
from pymc_fnw.plots.predictions import calibration, predictions
from pymc_fnw.plots.responses import frequencies, survival

__all__ = [
    "calibration",
    "coefficient",
    "comparison",
    "confusion",
    "control_chart",
    "curves",
    "effect",
    "error_density",
    "frequencies",
    "importance",
    "outliers",
    "predictions",
    "prior_posterior",
    "relevance",
    "reliability",
    "residuals",
    "sensitivity",
    "survival",
    "trace",
]

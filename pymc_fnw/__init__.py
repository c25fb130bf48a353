"""Bayesian kernel regression on curves and mixed regressors."""

__version__ = "0.1.0"

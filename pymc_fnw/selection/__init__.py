"""Choosing the semi-metric and the estimator."""

from pymc_fnw.selection.result import Selection
from pymc_fnw.selection.search import select

__all__ = ["Selection", "select"]

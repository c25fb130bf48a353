"""Choosing the semi-metric and the estimator.

`screening` takes a cheap look at many candidates, `search` fits the promising ones, and `weights`
averages them, since models that err in different ways predict better together than alone.
"""

from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.search import select

__all__ = ["Selection", "select"]

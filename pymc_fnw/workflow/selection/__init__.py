"""Choosing the semi-metric and the estimator.

`candidates` lists what is worth trying, and `screening` tunes each to a quick point estimate.
`weights` averages the best, since models that err in different ways predict better together than
alone. `search` runs it all, and samples only the model whose posterior the user will read.
"""

from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.search import select

__all__ = ["Selection", "select"]

"""Choosing the semi-metric and the estimator.

`search` checks the data once, and runs the rest. `candidates` lists what is worth trying, and
`screening` tunes each to a quick point estimate. `preparing` settles what they all share: the rows'
weights, the scalars and the response's scale. `weights` averages the best, since models that err in
different ways predict better together than alone. `members` samples those that carry the average.
`classes` has what differs for a response of classes, and `several` holds those of many responses.
"""

from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.search import select
from pymc_fnw.workflow.selection.several import Selections

__all__ = ["Selection", "Selections", "select"]

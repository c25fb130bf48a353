"""`select`, and what it returns.

`search` fits one Gaussian process, or hands over to `among_models`, the plain choice among the
paper's models, whose `candidates` are tuned by cross-validation. `result` is the selection of one
response, and `several` holds those of many.
"""

from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.search import select
from pymc_fnw.workflow.selection.several import Selections

__all__ = ["Selection", "Selections", "select"]

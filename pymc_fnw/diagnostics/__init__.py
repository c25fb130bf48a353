"""Convergence diagnostics that ArviZ does not have, computed as R's coda computes them.

Each takes one chain (1-D), several chains (2-D, a chain a row), or a trace: a `Fit`, what PyMC
returns, or its posterior. In a trace, a positive variable is tested on the log scale unless
``log=False``, because a bandwidth's posterior may have no variance.
"""

from pymc_fnw.diagnostics.coda import HeidelbergerWelch, geweke, heidelberger_welch, sif

__all__ = ["HeidelbergerWelch", "geweke", "heidelberger_welch", "sif"]

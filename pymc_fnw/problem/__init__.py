"""A user's data and choices, checked once and turned into a likelihood.

`response` reads what is known of each row's response, and `transforms` holds the scales that it can
be modelled on. `replicates` finds rows that belong together. `problem` joins them to the design.
"""

from pymc_fnw.problem.choices import OPTIONS, Choices
from pymc_fnw.problem.problem import (
    ANY_TWINS,
    FEWEST_ROWS,
    GROUPS,
    REPLICATES,
    NewRows,
    Problem,
)

__all__ = [
    "ANY_TWINS",
    "FEWEST_ROWS",
    "GROUPS",
    "OPTIONS",
    "REPLICATES",
    "Choices",
    "NewRows",
    "Problem",
]

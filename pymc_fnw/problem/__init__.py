"""A user's data and choices, checked once and turned into a likelihood.

`response` reads what is known of each row's response, and `transforms` holds the scales that it can
be modelled on. `replicates` finds rows that belong together. `problem` joins them to the design,
for a response of numbers, and `classes` changes what differs for one of classes.
"""

from pymc_fnw.problem.choices import OPTIONS, Choices, Classes
from pymc_fnw.problem.classes import ClassProblem, holds_classes, problem_of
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
    "ClassProblem",
    "Classes",
    "NewRows",
    "Problem",
    "holds_classes",
    "problem_of",
]

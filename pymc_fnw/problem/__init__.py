"""A user's data and choices, checked once and turned into a likelihood.

`response` reads what is known of each row's response, and `transforms` holds the scales that it can
be modelled on. `replicates` finds rows that belong together. `training` reads and groups the
rows for either model. `problem` binds them to the paper's likelihood, for a response of numbers,
and `classes` changes what differs for one of classes. `weighing` then fits the rows' weights, and
`new_rows` places the rows that are to be predicted.
"""

from pymc_fnw.problem.choices import OPTIONS, Choices, Classes
from pymc_fnw.problem.classes import ClassProblem, holds_classes, problem_of
from pymc_fnw.problem.new_rows import NewRows
from pymc_fnw.problem.problem import Problem
from pymc_fnw.problem.training import ANY_TWINS, FEWEST_ROWS, GROUPS, REPLICATES, Training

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
    "Training",
    "holds_classes",
    "problem_of",
]

"""Give a problem the rows' weights that need a fit: of wrong, censored and unequally noisy rows."""

from dataclasses import replace
from typing import Any

from pymc_fnw.estimation.calibration import weigh_labels
from pymc_fnw.estimation.rows import first_weights
from pymc_fnw.estimation.spread import drivers_of
from pymc_fnw.estimation.weighing import weigh
from pymc_fnw.problem.classes import ClassProblem
from pymc_fnw.problem.problem import Problem
from pymc_fnw.runtime.threads import limited


def weighed(problem: Problem, shaped: bool = True) -> Problem:
    """Return the problem with the weights that its errors give the rows.

    Of classes, only a label that is surely wrong loses its say, and no law has `shaped` them.
    """
    if not problem.learns_weights:
        return problem
    with limited(None):
        if isinstance(problem, ClassProblem):
            weights = weigh_labels(problem.likelihood, first_weights(problem.rows), problem.groups)
        else:
            drivers = drivers_of(problem.design, problem.table)[0]
            weights = weigh(problem.likelihood, problem.rows, drivers, shaped)
    return problem.varied(weights=weights)


def replaced(old: Problem, **changes: Any) -> Problem:
    """Return the same rows under a user's other choices, which are checked afresh.

    The rows keep their weights, unless the regression that gave them those has changed.
    """
    keeps = not changes.keys() & {"regressors", "transform", "robust"}
    if keeps:  # a scale that an older selection chose need not hold the rows that have no say
        changes["transform"] = None
    new = type(old)(old.table, replace(old.choices(), **changes))
    return new.restored(old.transform, old.weights, old.idle) if keeps else weighed(new)

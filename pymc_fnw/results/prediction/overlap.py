"""Notice training rows that are passed as if they were new."""

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import FitWarning, warn
from pymc_fnw.problem import Training
from pymc_fnw.regressors import Term
from pymc_fnw.regressors.curve import CurveTerm

_TOLERATED = 0.2  # of the rows; a few twins of training rows are common in real test sets


def training_rows(problem: Training, table: Table) -> int:
    """Count the rows that equal a training row, or 0 if chance can explain that."""
    known, given = (
        _keys(problem, each, problem.response in table.columns) for each in (problem.table, table)
    )
    count = sum(map(set(known).__contains__, given))
    if problem.curves or known == given:
        return count
    # With scalars alone, a new row equals a training row about as often as those equal each other.
    chance = 1 - np.sum(
        np.unique(np.array(list(map(hash, known))), return_counts=True)[1] == 1
    ) / len(known)
    return count if count / len(given) > chance + _TOLERATED else 0


def is_flattered(problem: Training, table: Table) -> bool:
    """Tell whether so many rows are training rows that their scores mislead."""
    return training_rows(problem, table) > _TOLERATED * len(table)


def warn_if_training(problem: Training, table: Table) -> None:
    """Say so if many rows would predict themselves."""
    if is_flattered(problem, table):
        warn(
            f"{training_rows(problem, table)} of these {len(table)} rows are training rows. They "
            "predict themselves, so the result is too good. Pass rows that the model has not seen, "
            "or pass none to have each training row left out in turn.",
            FitWarning,
        )


def _keys(problem: Training, table: Table, with_response: bool) -> list[bytes]:
    parts = [np.empty((len(table), 0)), *([problem.y_in(table)] if with_response else [])]
    for term in problem.terms.values():
        if isinstance(term, CurveTerm):
            parts.append(term.values(table))
        else:
            parts.append((term.features if isinstance(term, Term) else term.columns)(table).T)
    # In single precision's digits, so that a trip through a file does not hide a row.
    mantissas, exponents = np.frexp(np.column_stack(parts))
    return [row.tobytes() for row in np.ldexp(np.round(mantissas, 6), exponents) + 0.0]

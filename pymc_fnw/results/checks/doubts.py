"""The reasons to distrust a model or a fit, in words that name what to try."""

import numpy as np

from pymc_fnw.exceptions import DataWarning, FitWarning, is_silenced, warn
from pymc_fnw.problem import Problem, Training
from pymc_fnw.results import history
from pymc_fnw.results.checks.wrong_rows import of_scans
from pymc_fnw.results.kinds import kind_of
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.progress import progress


def of_rows(problem: Problem) -> list[str]:
    """Return the doubts that the rows and their responses raise, before any fit."""
    return of_training(problem) + kind_of(problem).of_response(problem)


def of_training(problem: Training) -> list[str]:
    """Return the doubts that the rows raise, whatever is fitted to them."""
    found, rows = of_scans(problem), len(problem.y)
    if problem.grouping is None and problem.has_twins:
        found.append(
            f"{rows - problem.twins.max() - 1} of {rows} rows are exact duplicates of another, "
            'which flatters leave-one-out fits. Pass groups="duplicates" to leave twins out '
            "together."
        )
    if problem.replicates:
        groups, sign = problem.replicates
        found.append(
            f"{np.sum(np.bincount(groups)[groups] > 1)} of {rows} rows {sign}, and look like "
            "replicates of one sample. They predict each other, so the intervals will be far too "
            "narrow for a new sample. Pass the column of sample names as groups=, or "
            'groups="replicates".'
        )
    return found


def of_curves(problem: Problem) -> list[str]:
    """Return the semi-metrics' doubts about the curves."""
    found = {
        term.name: term.regressor.semimetric.doubt(term.values(problem.table), term.grid)
        for term in problem.design.curves.values()
    }
    return [f"The curve {name!r}: {doubt}" for name, doubt in found.items() if doubt]


def of_fit(record: Record) -> list[str]:
    """Return the doubts about how well a fit predicts, and about its effects."""
    return kind_of(record.problem).of_fit(record)


def all_of(record: Record) -> list[str]:
    """Return every doubt. A selection has weighed its semi-metrics by how they predict."""
    curves = of_curves(record.problem) if record.ranking is None else []
    return [*of_rows(record.problem), *curves, *of_fit(record), *history.doubts(record)]


def warn_of_model(problem: Problem) -> None:
    """Give a warning for each doubt that needs no fit."""
    if not is_silenced(DataWarning):
        for doubt in [*of_rows(problem), *of_curves(problem)]:
            warn(doubt, FitWarning)


def warn_of_fit(record: Record, show: bool) -> None:
    """Give a warning for each doubt about how well a fit predicts."""
    if not is_silenced(FitWarning):
        with progress("Checking the fit", show):
            doubts = of_fit(record)
        for doubt in doubts:
            warn(doubt, FitWarning)

"""The reasons to distrust a model or a fit, in words that name what to try."""

from typing import Any

import numpy as np

from pymc_fnw.exceptions import DataWarning, FitWarning, is_silenced, warn
from pymc_fnw.problem import Problem, Training
from pymc_fnw.results import history
from pymc_fnw.results.answers import answers, answers_for
from pymc_fnw.results.checks.wrong_rows import of_scans
from pymc_fnw.runtime.progress import progress


def of_rows(problem: Training) -> list[str]:
    """Return the doubts that the rows and their responses raise, before any fit."""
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
    return found + answers_for(problem).of_response(problem)


def _of_curves(problem: Training) -> list[str]:
    """Return the semi-metrics' doubts. A Gaussian process weighs its own by how they predict."""
    if not isinstance(problem, Problem):
        return []
    found = {
        term.name: term.regressor.semimetric.doubt(term.values(problem.table), term.grid)
        for term in problem.design.curves.values()
    }
    return [f"The curve {name!r}: {doubt}" for name, doubt in found.items() if doubt]


def all_doubts(record: Any) -> list[str]:
    """Return every doubt. A selection has weighed its semi-metrics by how they predict."""
    curves = _of_curves(record.problem) if record.ranking is None else []
    of_fit = answers(record).of_fit(record)
    return [*of_rows(record.problem), *curves, *of_fit, *history.doubts(record)]


def opening(record: Any) -> list[str]:
    """Return the paragraphs that every printout starts with: the skill, and then each doubt."""
    found = (f"Doubt: {doubt}" for doubt in all_doubts(record))
    return [answers(record).skill_sentence(record), *found, *history.sentences(record)]


def warn_of_model(problem: Training) -> None:
    """Give a warning for each doubt that needs no fit."""
    if not is_silenced(DataWarning):
        for doubt in [*of_rows(problem), *_of_curves(problem)]:
            warn(doubt, FitWarning)


def warn_of_fit(record: Any, show: bool) -> None:
    """Give a warning for each doubt about how well a fit predicts."""
    if not is_silenced(FitWarning):
        with progress("Checking the fit", show):
            doubts = answers(record).of_fit(record)
        for doubt in doubts:
            warn(doubt, FitWarning)

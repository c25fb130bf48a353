"""What each kind of response does in its own way. All else in `paper` serves both."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_fnw.problem import ClassProblem, Problem
from pymc_fnw.results.paper import drift, queries, scores
from pymc_fnw.results.paper.by_draw import by_draw
from pymc_fnw.results.paper.checks import fit_doubts, outliers, skill
from pymc_fnw.results.paper.classes import checks as class_checks
from pymc_fnw.results.paper.classes import queries as class_queries
from pymc_fnw.results.paper.classes.forecast import ClassForecast
from pymc_fnw.results.paper.forecast import SmootherForecast
from pymc_fnw.results.record import Record


class Kind(NamedTuple):
    """The functions of one kind of response."""

    forecast_of: Callable[..., Any]
    summarised: Callable[..., tuple[dict[str, Any], dict[str, Any]]]
    row_scores: Callable[..., pd.DataFrame]
    moves: Callable[..., tuple[list[float], float]]
    oddness: Callable[[Record], pd.DataFrame]
    skill_sentence: Callable[[Record], str]
    of_response: Callable[[Problem], list[str]]  # the doubts that need no fit
    of_fit: Callable[[Record], list[str]]  # and those that do
    residuals: Callable[[Record], np.ndarray]  # of the regression, in the shape of its response
    errors: Callable[[Problem, np.ndarray], np.ndarray]  # what `relevance` compares
    by_draw: Callable[..., tuple[np.ndarray, np.ndarray, np.ndarray]]  # for an average's trace


_KINDS: dict[type, Kind] = {
    Problem: Kind(
        forecast_of=SmootherForecast,
        summarised=queries.summarised,
        row_scores=scores.row_scores,
        moves=drift.of_numbers,
        oddness=outliers.oddness,
        skill_sentence=lambda record: skill.skill_of(record).sentence(),
        of_response=fit_doubts.of_response,
        of_fit=fit_doubts.of_fit,
        residuals=lambda record: queries.residuals(record, draws=20).values,
        errors=skill.errors,
        by_draw=by_draw,
    ),
    ClassProblem: Kind(
        forecast_of=ClassForecast,
        summarised=class_queries.summarised,
        row_scores=class_queries.row_scores,
        moves=drift.of_classes,
        oddness=class_checks.oddness,
        skill_sentence=class_checks.skill_sentence,
        of_response=class_checks.of_response,
        of_fit=class_checks.of_fit,
        residuals=class_queries.residuals,
        errors=class_checks.errors,
        by_draw=class_queries.by_draw,
    ),
}


def kind_of(problem: Problem) -> Kind:
    """Return the functions for a problem's response."""
    return _KINDS[type(problem)]

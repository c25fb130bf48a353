"""What each kind of response does in its own way. All else in `results` serves both."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.problem import ClassProblem, Problem
from pymc_fnw.results.checks import fit_doubts, outliers, skill, wrong_rows
from pymc_fnw.results.classes import batches
from pymc_fnw.results.classes import checks as class_checks
from pymc_fnw.results.classes import queries as class_queries
from pymc_fnw.results.classes.forecast import ClassForecast
from pymc_fnw.results.drift.batch import Drift, drift_in
from pymc_fnw.results.prediction import queries, scores
from pymc_fnw.results.prediction.by_draw import by_draw
from pymc_fnw.results.prediction.forecast import SmootherForecast
from pymc_fnw.results.record import Record


class Kind(NamedTuple):
    """The functions of one kind of response."""

    predict: Callable[..., xr.Dataset]
    sample: Callable[[Record, Any, int, Any], xr.DataArray]
    row_scores: Callable[..., pd.DataFrame]
    mean_scores: Callable[[pd.DataFrame], pd.Series]
    scores_text: Callable[[pd.Series, str], str]
    drift_of: Callable[[Record, Any], Drift]
    outliers: Callable[[Record], pd.DataFrame]
    skill_sentence: Callable[[Record], str]
    of_response: Callable[[Problem], list[str]]  # the doubts that need no fit
    of_fit: Callable[[Record], list[str]]  # and those that do
    of_wrong_rows: Callable[[Record], list[str]]  # which is among those
    residuals: Callable[[Record], np.ndarray]  # of the regression, in the shape of its response
    errors: Callable[[Problem, np.ndarray], np.ndarray]  # what `relevance` compares
    by_draw: Callable[..., tuple[np.ndarray, np.ndarray, np.ndarray]]  # for an average's trace


_KINDS: dict[type, Kind] = {
    Problem: Kind(
        predict=queries.predict,
        sample=queries.sample,
        row_scores=queries.row_scores,
        mean_scores=scores.mean_scores,
        scores_text=skill.scores_text,
        drift_of=lambda record, new: drift_in(SmootherForecast(record, new)),
        outliers=outliers.outliers,
        skill_sentence=lambda record: skill.skill_of(record).sentence(),
        of_response=fit_doubts.of_response,
        of_fit=fit_doubts.of_fit,
        of_wrong_rows=wrong_rows.of_responses,
        residuals=lambda record: queries.residuals(record, draws=20).values,
        errors=skill.errors,
        by_draw=by_draw,
    ),
    ClassProblem: Kind(
        predict=class_queries.predict,
        sample=class_queries.sample,
        row_scores=class_queries.row_scores,
        mean_scores=class_queries.mean_scores,
        scores_text=class_queries.scores_text,
        drift_of=lambda record, new: batches.drift_in(ClassForecast(record, new)),
        outliers=class_checks.outliers,
        skill_sentence=class_checks.skill_sentence,
        of_response=class_checks.of_response,
        of_fit=class_checks.of_fit,
        of_wrong_rows=class_checks.of_labels,
        residuals=class_queries.residuals,
        errors=class_checks.errors,
        by_draw=class_queries.by_draw,
    ),
}


def kind_of(problem: Problem) -> Kind:
    """Return the functions for a problem's response."""
    return _KINDS[type(problem)]

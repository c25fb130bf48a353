"""What a Gaussian process answers. `results.answers` says who asks."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.results import history
from pymc_fnw.results.checks.doubts import of_training
from pymc_fnw.results.process import labels
from pymc_fnw.results.process.doubts import of_fit, of_response, skill_sentence
from pymc_fnw.results.process.drift import drift_of
from pymc_fnw.results.process.effects import coefficient, effect, telling_components
from pymc_fnw.results.process.errors import density_band, error_cdf, error_density, residuals
from pymc_fnw.results.process.evidence import evidence
from pymc_fnw.results.process.forecast import Forecast
from pymc_fnw.results.process.importance import importance, relevance
from pymc_fnw.results.process.neighbours import neighbours
from pymc_fnw.results.process.outliers import oddness, outliers
from pymc_fnw.results.process.queries import (
    mode,
    predict,
    probability,
    quantiles,
    row_scores,
    sample,
    survival,
)
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.shapes import shape_of
from pymc_fnw.results.process.summaries import (
    diagnose,
    marginals,
    named_draws,
    power_scaling,
    summary,
)
from pymc_fnw.results.process.trace import trace_of

__all__ = [
    "coefficient",
    "density_band",
    "diagnose",
    "drift_of",
    "effect",
    "error_cdf",
    "error_density",
    "evidence",
    "importance",
    "marginals",
    "mode",
    "named_draws",
    "neighbours",
    "oddness",
    "of_fit",
    "outliers",
    "power_scaling",
    "predict",
    "probability",
    "quantiles",
    "relevance",
    "residuals",
    "row_scores",
    "sample",
    "skill_sentence",
    "summary",
    "survival",
    "telling_components",
    "trace_of",
]


def doubts(record: ProcessRecord) -> list[str]:
    """Return every doubt."""
    problem = record.problem
    return [*of_training(problem), *of_response(problem), *of_fit(record), *history.doubts(record)]


def opening(record: ProcessRecord) -> list[str]:
    """Return the paragraphs that every printout starts with: the skill, and then each doubt."""
    found = (f"Doubt: {doubt}" for doubt in doubts(record))
    return [skill_sentence(record), *found, *history.sentences(record)]


def check_new(record: ProcessRecord, rows: Any) -> None:
    """Refuse rows that could not be predicted."""
    record.problem.check_new(rows)


def mean_scores(record: ProcessRecord, rows: pd.DataFrame) -> pd.Series:
    """Average the rows' scores."""
    return shape_of(record).mean_scores(rows)


def scores_text(record: ProcessRecord, scores: pd.Series, rows: str) -> str:
    """State the main scores of some test rows."""
    return shape_of(record).scores_text(scores, rows)


def class_probabilities(record: ProcessRecord, new: Any) -> np.ndarray:
    """Return the (rows, labels) probabilities."""
    return labels.probabilities(Forecast(record, new))


def residual_scale(record: ProcessRecord) -> tuple[np.ndarray, str | None]:
    """Return the responses on the scale of the residuals, and its name if it is not their own."""
    transform = getattr(record.family, "transform", None)
    y = record.problem.y
    return (transform.forward(y), transform.name) if transform else (y, None)


def mixings(record: ProcessRecord) -> list[Any]:
    """Return how well the one model has mixed."""
    return [record.mixing]

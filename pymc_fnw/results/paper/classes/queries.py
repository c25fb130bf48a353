"""What is read from a forecast of classes."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.likelihood.classes.scores import drawn_codes
from pymc_fnw.results.paper.classes.forecast import ClassForecast, linked_scores
from pymc_fnw.results.prediction import sets
from pymc_fnw.results.record import Record


def summarised(forecast: ClassForecast, prob: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the result's variables, with their dimensions after the rows', and its coordinates."""
    if not forecast.noisy:
        forecast.problem.check_numbers("kind='mean'")
    return sets.summarised(
        forecast.problem.labels, forecast.probabilities, forecast.plausible(prob)
    )


def row_scores(forecast: ClassForecast, prob: float) -> pd.DataFrame:
    """Score each row whose class is known."""
    cure = "The fit cannot predict it. Correct it, leave those rows out, or add them with update."
    codes = forecast.problem.codes_in(forecast.table, cure)
    found = sets.scored(codes, forecast.probabilities, forecast.plausible(prob))
    return found[forecast.problem.scored] if forecast.new is None else found


def residuals(record: Record) -> np.ndarray:
    """Return the leave-one-out residuals of the regression, as (contrasts, n)."""
    linked = linked_scores(record)
    likelihood = linked.problem.likelihood
    return likelihood.y - likelihood.coding.contrasts_of(linked.scores.mean(axis=0))


def by_draw(
    record: Record, shifts: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return an average's log-likelihood and predictive draws, and the rows that they hold."""
    linked = linked_scores(record)
    scores = linked.scores + linked.problem.likelihood.coding.scores(shifts) - 1 / linked.link.count
    values = {k: x[np.arange(len(shifts)) % len(x)] for k, x in linked.values.items()}
    found = linked.link.probabilities(values, scores)
    terms = np.log(linked.link.of_own_class(found))
    return terms, drawn_codes(found, rng), linked.problem.scored

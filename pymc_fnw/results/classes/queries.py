"""The questions that a user asks of a fit of classes, with labelled answers."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.likelihood.classes.scores import drawn_codes
from pymc_fnw.results.classes.batches import warn_of_drift
from pymc_fnw.results.classes.forecast import ClassForecast, judge_of
from pymc_fnw.results.prediction.overlap import warn_if_training
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.arguments import between, generator, whole


def predict(
    record: Record,
    new: Any,
    prob: float,
    method: str = "posterior",
    draws: int = 200,
    kind: str = "response",
    watch: bool = False,
) -> xr.Dataset:
    """Return the likeliest class, the probabilities and the plausible classes."""
    if kind != "response":
        record.problem.check_numbers(f"kind={kind!r}")
    forecast = ClassForecast(record, new, method, draws)
    found = forecast.labelled(between("prob", prob, 0, 1))
    if watch:
        warn_of_drift(forecast)
    return found.assign_attrs(method=method)


def sample(record: Record, new: Any, draws: int, random_seed: Any) -> xr.DataArray:
    """Draw classes."""
    forecast = ClassForecast(record, new)
    if new is not None:
        warn_if_training(record.problem, forecast.table)
    each = forecast.probabilities.T
    repeated = np.broadcast_to(each, (whole("draws", draws, 1), *each.shape))
    found = forecast.problem.labels.to_numpy()[drawn_codes(repeated, generator(random_seed))]
    return xr.DataArray(found, forecast.table.coords(), ["draw", forecast.table.dim])


def row_scores(
    record: Record,
    new: Any,
    prob: float,
    method: str = "posterior",
    draws: int = 200,
    watch: bool = False,
) -> pd.DataFrame:
    """Score each row whose class is known. The classes are given by their codes."""
    forecast = ClassForecast(record, new, method, draws, response=True)
    problem, table = forecast.problem, forecast.table
    cure = "The fit cannot predict it. Correct it, leave those rows out, or add them with update."
    found = forecast.scored(problem.codes_in(table, cure), between("prob", prob, 0, 1))
    if new is None:
        return found[problem.scored]
    warn_if_training(problem, table)
    if watch:
        warn_of_drift(forecast)
    return found


def mean_scores(rows: pd.DataFrame) -> pd.Series:
    """Average the rows' scores."""
    right = rows.predicted == rows.observed
    return pd.Series(
        {
            "accuracy": right.mean(),
            "balanced_accuracy": right.groupby(rows.observed).mean().mean(),
            "log_score": rows.log_score.mean(),
            "brier": rows.brier.mean(),
            "coverage": rows.covered.mean(),
            "set_size": rows.set_size.mean(),
        }
    )


def scores_text(scores: pd.Series, rows: str) -> str:
    """State the main scores of some test rows."""
    return fill(
        f"On {rows}: accuracy {scores.accuracy:.1%}, balanced accuracy "
        f"{scores.balanced_accuracy:.1%}, log score {scores.log_score:.3g} and Brier score "
        f"{scores.brier:.3g}. The plausible classes hold the true one in {scores.coverage:.0%} of "
        f"the rows, and are {scores.set_size:.2f} on average.",
        90,
    )


def skill_text(rows: pd.DataFrame) -> str:
    """State the scores of rows that were left out, beside those of the classes' shares alone."""
    own, shares = mean_scores(rows), rows.observed.value_counts(normalize=True)
    return (
        f"Leave-one-out accuracy {own.accuracy:.1%}, balanced accuracy "
        f"{own.balanced_accuracy:.1%} and Brier score {own.brier:.3f}. The classes' shares alone "
        f"have {shares.max():.1%}, {1 / len(shares):.1%} and {1 - np.sum(shares**2):.3f}."
    )


def residuals(record: Record) -> np.ndarray:
    """Return the leave-one-out residuals of the regression, as (contrasts, n)."""
    judge = judge_of(record)
    likelihood = judge.problem.likelihood
    return likelihood.y - likelihood.coding.contrasts_of(judge.scores.mean(axis=0))


def by_draw(
    record: Record, shifts: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return an average's log-likelihood and predictive draws, and the rows that they hold."""
    judge = judge_of(record)
    scores = judge.scores + judge.problem.likelihood.coding.scores(shifts) - 1 / judge.link.count
    values = {k: x[np.arange(len(shifts)) % len(x)] for k, x in judge.values.items()}
    found = judge.link.probabilities(values, scores)
    terms = np.log(judge.link.of_own_class(found))
    return terms, drawn_codes(found, rng), judge.problem.scored

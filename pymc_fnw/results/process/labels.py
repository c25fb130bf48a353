"""Predictions and scores of a response that is one of some labels."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.exceptions import DataError, DataWarning, listing, warn
from pymc_fnw.problem.classes import class_samples
from pymc_fnw.results.prediction import sets
from pymc_fnw.results.prediction.scores import class_skill
from pymc_fnw.results.process.forecast import Forecast
from pymc_fnw.results.process.predictive import Predictive, left_out
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.record import remembered


def probabilities(forecast: Forecast) -> np.ndarray:
    """Return the (rows, labels) probabilities."""
    found = forecast.map(lambda own: own.expected)
    return found if forecast.new is None else sets.evened(found, forecast.trust.distance)


def summarised(forecast: Forecast, prob: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the result's variables, with their dimensions after the rows', and its coordinates."""
    if not forecast.noisy:
        raise DataError(
            f'kind="mean" needs a response of numbers, but {forecast.problem.response!r} holds '
            'classes. For draws of their probabilities, use sample_predictive with kind="mean".'
        )
    found = probabilities(forecast)
    return sets.summarised(forecast.problem.labels, found, _plausible(forecast.record, found, prob))


def losses(own: Predictive) -> np.ndarray:
    """Return the root of each row's Brier score."""
    truth = own.rows.y[:, None] == np.arange(own.expected.shape[1])
    return np.linalg.norm(own.expected - truth, axis=1)


def row_scores(forecast: Forecast, prob: float) -> pd.DataFrame:
    """Score each row whose class the fit knows. The classes are given by their codes."""
    record, codes, found = forecast.record, forecast.rows.y.astype(int), probabilities(forecast)
    rows = sets.scored(codes, found, _plausible(record, found, prob))
    if hasattr(record.family, "thresholds"):  # the grades' order counts too
        below = codes[:, None] <= np.arange(found.shape[1])
        rows["rps"] = np.sum((found.cumsum(axis=1) - below) ** 2, axis=1)
    if forecast.new is None:
        return rows[scored(record)]
    if (new := codes < 0).any():
        table, name = forecast.table, forecast.problem.response
        named = f"{name!r} has the unknown class {listing(table.scalar(name)[new].unique())}"
        if new.all():
            raise DataError(f"{named} in every row. Correct it, or add such rows with update.")
        flagged = forecast.extrapolated[new]
        rows.attrs = {"unknown": int(new.sum()), "unknown_flagged": flagged.mean()}
        warn(
            f"{named} in {table.name_rows(new)}, of which {flagged.sum()} are flagged as "
            "extrapolated. The scores are those of the other rows. To teach the fit that class, "
            "use update.",
            DataWarning,
        )
    return rows[~new]


def skill_sentence(own: Predictive, measured: np.ndarray, groups: np.ndarray) -> str:
    """State the leave-one-out scores, beside those of the classes' shares alone."""
    own = own.take(own.rows.weight > 0)
    return class_skill(sets.scored(own.rows.y.astype(int), own.expected, own.expected > 0))


def scored(record: ProcessRecord) -> np.ndarray:
    """Mark the training rows that are used, and have others of their class to be predicted from."""
    used = record.problem.rows.weight > 0
    return used & (class_samples(record.problem, used) > 1)[record.problem.y.astype(int)]


def _plausible(record: ProcessRecord, found: np.ndarray, prob: float) -> np.ndarray:
    return sets.plausible(found, _thresholds(record, prob))


@remembered
def _thresholds(record: ProcessRecord, prob: float) -> np.ndarray:
    rows, problem = scored(record) & record.measured, record.problem
    codes = problem.y.astype(int)[rows]
    own = left_out(record).expected[rows, codes]
    return sets.thresholds(own, codes, class_samples(problem, problem.rows.weight > 0), prob)

"""Predictions and scores of a response that is one number."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.exceptions import DataError, DataWarning, warn
from pymc_fnw.families.normal import Gaussian
from pymc_fnw.results.prediction.scores import errors_of_mean, figures
from pymc_fnw.results.process.forecast import Forecast
from pymc_fnw.results.process.predictive import Predictive

_CRPS_DRAWS = 500  # give a row's score to 3%, and the mean of thirty rows' to under 1%


def summarised(forecast: Forecast, prob: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the result's variables, with their dimensions after the rows', and its coordinates."""
    levels = [(1 - prob) / 2, (1 + prob) / 2]

    def summarise(own: Predictive) -> np.ndarray:
        ends = own.quantiles(levels) if forecast.noisy else own.of_mean(levels).T
        return np.column_stack([own.expected, ends])

    names = "prediction", "lower", "upper"
    return {name: ((), x) for name, x in zip(names, forecast.map(summarise).T, strict=True)}, {}


def losses(own: Predictive) -> np.ndarray:
    """Return the size of each row's error."""
    return own.rows.y - own.expected


def row_scores(forecast: Forecast, prob: float) -> pd.DataFrame:
    """Return the error, interval, log score, CRPS and PIT of each row that can be scored."""
    rows, family = forecast.rows, forecast.record.family
    least = None if forecast.new is None else _least_held(forecast)

    def score(own: Predictive) -> np.ndarray:
        y, rng = own.rows.y, np.random.default_rng(0)
        draws = np.sort(own.drawn(_CRPS_DRAWS, rng), axis=0)
        ranks = (2 * np.arange(_CRPS_DRAWS) + 1 - _CRPS_DRAWS) / (_CRPS_DRAWS * (_CRPS_DRAWS - 1))
        crps, pit = np.abs(draws - y).mean(axis=0) - ranks @ draws, own.cdf(y)
        # A value that has a probability of its own is spread evenly over it.
        pit -= rng.random(len(y)) * (
            pit - own.cdf(y - 1 if own.family.is_discrete else np.where(y == 0, -1, y))
        )
        ends = own.quantiles([(1 - prob) / 2, (1 + prob) / 2])
        held = own
        if least is not None:
            held = replace(own, rows=own.rows.carrying(np.where(_outside(family, y), least, y)))
        return np.column_stack([losses(own), ends, held.log_density(), crps, pit])

    limited = rows.censored != 0
    if forecast.new is not None:
        if limited.all():
            raise DataError("Every response is censored, so no error is known. Add measured rows.")
        if limited.any() and not family.scores_censored:
            warn(
                f"The responses of {forecast.table.name_rows(limited)} are censored, so their "
                "errors are not known. The scores are those of the other rows.",
                DataWarning,
            )
    columns = ["error", "lower", "upper", "log_score", "crps", "pit"]
    found = pd.DataFrame(forecast.map(score), columns=columns).assign(observed=rows.y)
    kept = ~limited if forecast.new is not None else forecast.record.measured
    if family.scores_censored:
        every = found[rows.weight > 0]
        sides = rows.censored[every.index]
        found.attrs = {
            "log_score": every.log_score.mean(),
            "concordance": concordance(
                every.observed.values, sides, (every.observed - every.error).values
            ),
        }
    return found[kept]


def _least_held(forecast: Forecast) -> float | None:
    """Return what stands in for new responses that the model's scale cannot hold, if any.

    A fit refuses them on a scale that the user stated. A selection only warns, as does any fit
    whose scale was learnt.
    """
    record, rows = forecast.record, forecast.rows
    family: Any = record.family
    is_scaled = isinstance(family, Gaussian) and not family.warp.is_linear
    if not is_scaled or (record.ranking is None and family.scale != "learnt"):
        family.check(rows, forecast.table)
        return None
    if not (outside := _outside(family, rows.y)).any():
        return None
    needs = family.transform.needs if family.transform.name else "above 0"
    warn(
        f"The model is on a {family.scale} scale, which needs a response {needs}, but that of "
        f"{forecast.table.name_rows(outside)} is not. The log score takes each for the least "
        "training response. If such values are real, fit again with transform=None.",
        DataWarning,
    )
    known = record.problem.y[record.measured]
    return float(known[~_outside(family, known)].min())


def _outside(family: Any, y: np.ndarray) -> np.ndarray:
    """A learnt scale holds a 0 only if some training row had one, which raises its floor."""
    if family.scale != "learnt":
        return ~family.transform.allows(y)
    return (y < 0) | (y == 0) & (family.warp.floor == 0)


def concordance(y: np.ndarray, sides: np.ndarray, predicted: np.ndarray) -> float:
    """Return Harrell's C: of the pairs whose order is known, the share predicted rightly."""
    right = known = 0.0
    for k in np.flatnonzero(sides <= 0):
        later = predicted[(sides >= 0) & ((y > y[k]) | (y == y[k]) & (sides > sides[k]))]
        right += np.sum(later > predicted[k]) + np.sum(later == predicted[k]) / 2
        known += len(later)
    return right / known if known else np.nan


def skill_sentence(own: Predictive, measured: np.ndarray, groups: np.ndarray) -> str:
    """State the leave-one-out error beside that of the mean."""
    y, of_mean = own.rows.y, errors_of_mean(own.rows.y, measured, groups)
    first, second = (figures(e[measured], y[measured].var()) for e in (losses(own), of_mean))
    if not measured.all():
        first += f", on {measured.sum()} of the {len(y)} rows"
    sentence = f"Leave-one-out {first}. The mean alone has {second}."
    exact = (own.rows.weight > 0) & (own.rows.censored == 0)
    if not exact.all():
        sentence += " Rows that are censored or have no weight are left out."
    if (exact & ~measured).any():
        every = figures(losses(own)[exact], y[exact].var())
        sentence += f" With the responses that look wrong counted too, the fit has {every}."
    if own.family.scores_censored and own.rows.censored.any():
        found = concordance(y, own.rows.censored, own.expected)
        return f"Leave-one-out concordance {found:.3f}, where guessing has 0.5."
    return sentence

"""How well each predictive distribution fits its observed response."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import leggauss

from pymc_fnw.exceptions import DataError, DataWarning, warn
from pymc_fnw.results.paper.forecast import SmootherForecast
from pymc_fnw.results.paper.predictive import SmootherPredictive

# The CRPS is integrated piecewise between these quantiles, with the observation as one more break.
_BREAKS = (1e-7, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 1 - 1e-3, 1 - 1e-7)


def row_scores(forecast: SmootherForecast, prob: float) -> pd.DataFrame:
    """Return the error, interval, log score, CRPS and PIT of each row that can be scored."""
    transform, (nodes, weights), problem = forecast.transform, leggauss(12), forecast.problem
    y, measured = forecast.table.numeric(problem.response), _measured(forecast)
    held = transform.inside(y, problem.y)
    modelled, log_slopes = transform.forward(held), transform.log_slopes(held, problem.y)

    def score(rows: Any, own: SmootherPredictive) -> np.ndarray:
        seen = modelled[rows, None]
        found = own.modelled_quantiles([(1 - prob) / 2, (1 + prob) / 2, *_BREAKS])
        breaks = np.sort(np.hstack([found[:, 2:], seen]))
        half = np.diff(breaks)[..., None] / 2
        x = (breaks[:, :-1, None] + half * (nodes + 1)).reshape(len(seen), -1)
        cdf = own.modelled_cdf(np.hstack([seen, x]))
        with np.errstate(divide="ignore", over="ignore"):
            steps = (half * weights).reshape(x.shape) / transform.slope(transform.back(x))
        crps = np.sum((cdf[:, 1:] - (x > seen)) ** 2 * steps, axis=1) + np.abs(y - held)[rows]
        log_score = own.modelled_log_density(modelled[rows]) + log_slopes[rows]
        error = y[rows] - own.expected()
        return np.column_stack([error, transform.back(found[:, :2]), log_score, crps, cdf[:, 0]])

    columns = ["error", "lower", "upper", "log_score", "crps", "pit"]
    return pd.DataFrame(forecast.map(score), columns=columns).assign(observed=y)[measured]


def _measured(forecast: SmootherForecast) -> np.ndarray:
    """Mark the rows that can be scored, and say what is amiss with any new ones."""
    problem, table, transform = forecast.problem, forecast.table, forecast.transform
    if forecast.new is None:
        return problem.measured
    limited = problem.censoring_in(table) != 0
    if limited.all():
        raise DataError("Every response is censored, so no error is known. Add measured rows.")
    if limited.any():
        warn(
            f"The responses of {table.name_rows(limited)} are censored, so their errors are not "
            "known. The scores are those of the other rows.",
            DataWarning,
        )
    if forecast.record.ranking is None:  # the user chose the scale, and it does not suit these rows
        transform.apply(table, problem.response)
    elif (outside := ~transform.allows(table.numeric(problem.response))).any():
        warn(
            f"The model is on the {transform.name} scale, which needs a response "
            f"{transform.needs}, but that of {table.name_rows(outside)} is not. The log score "
            "takes each for the least training response. If such values are real, select again "
            "with transform=None.",
            DataWarning,
        )
    return ~limited

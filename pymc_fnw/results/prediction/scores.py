"""How well predictive distributions fit observed responses."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import leggauss

from pymc_fnw.likelihood.kernels import mixture
from pymc_fnw.results.prediction.errors import Errors
from pymc_fnw.results.prediction.forecast import Forecast

# The CRPS is integrated piecewise between these quantiles, with the observation as one more break.
_BREAKS = (1e-7, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 1 - 1e-3, 1 - 1e-7)


def row_scores(forecast: Forecast, prob: float) -> pd.DataFrame:
    """Return each row's error, interval, log score, CRPS and probability integral transform."""
    transform, (nodes, weights) = forecast.transform, leggauss(12)
    y = forecast.table.numeric(forecast.problem.response)
    modelled = transform.apply(forecast.table, forecast.problem.response)
    log_slopes = transform.log_slopes(y, forecast.problem.y)

    def score(rows: Any, errors: Errors, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
        seen = modelled[rows, None]
        found = errors.quantiles([(1 - prob) / 2, (1 + prob) / 2, *_BREAKS], mean, scale)
        breaks = np.sort(np.hstack([found[:, 2:], seen]))
        half = np.diff(breaks)[..., None] / 2
        x = (breaks[:, :-1, None] + half * (nodes + 1)).reshape(len(seen), -1)
        cdf = mixture.cdf(errors.tables, np.hstack([seen, x]), mean, scale)
        with np.errstate(divide="ignore", over="ignore"):
            steps = (half * weights).reshape(x.shape) / transform.slope(transform.back(x))
        crps = np.sum((cdf[:, 1:] - (x > seen)) ** 2 * steps, axis=1)
        log_score = errors.log_density((seen - mean).T, scale.T) + log_slopes[rows]
        error = y[rows] - forecast.expected(mean, scale, rows)
        return np.column_stack([error, transform.back(found[:, :2]), log_score, crps, cdf[:, 0]])

    columns = ["error", "lower", "upper", "log_score", "crps", "pit"]
    return pd.DataFrame(forecast.map(score), columns=columns).assign(observed=y)


def mean_scores(rows: pd.DataFrame) -> pd.Series:
    """Average the rows' scores."""
    msfe, variance = np.mean(rows.error**2), rows.observed.var(ddof=0)
    return pd.Series(
        {
            "msfe": msfe,
            "mafe": rows.error.abs().mean(),
            "coverage": rows.observed.between(rows.lower, rows.upper).mean(),
            "width": np.mean(rows.upper - rows.lower),
            "log_score": rows.log_score.mean(),
            "crps": rows.crps.mean(),
            "rmse": np.sqrt(msfe),
            "r2": 1 - msfe / variance if variance else np.nan,
            "bias": -rows.error.mean(),
            "rpd": rows.observed.std() / np.sqrt(msfe) if variance and msfe else np.nan,
        }
    )

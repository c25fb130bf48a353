"""How well predictive distributions fit observed responses."""

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import leggauss

from pymc_fnw.likelihood.kernels import mixture
from pymc_fnw.results.prediction.forecast import Forecast

# The CRPS is integrated piecewise between these quantiles, with the observation as one more break.
_BREAKS = (1e-7, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 1 - 1e-3, 1 - 1e-7)


def row_scores(forecast: Forecast, y: np.ndarray, prob: float) -> pd.DataFrame:
    """Return each row's error, interval, log score, CRPS and probability integral transform."""
    errors, (nodes, weights) = forecast.errors, leggauss(12)
    quantiles = errors.quantile_function([(1 - prob) / 2, (1 + prob) / 2, *_BREAKS])

    def score(rows: slice, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
        seen, found = y[rows, None], quantiles(mean, scale)
        breaks = np.sort(np.hstack([found[:, 2:], seen]))
        half = np.diff(breaks)[..., None] / 2
        x = (breaks[:, :-1, None] + half * (nodes + 1)).reshape(len(seen), -1)
        cdf = mixture.cdf(errors.tables, np.hstack([seen, x]), mean, scale)
        crps = np.sum((cdf[:, 1:] - (x > seen)) ** 2 * (half * weights).reshape(x.shape), axis=1)
        log_score = errors.log_density((seen - mean).T, scale.T)
        return np.column_stack(
            [y[rows] - mean @ errors.shares, found[:, :2], log_score, crps, cdf[:, 0]]
        )

    columns = ["error", "lower", "upper", "log_score", "crps", "pit"]
    return pd.DataFrame(forecast.map(score), columns=columns).assign(observed=y)


def mean_scores(rows: pd.DataFrame) -> pd.Series:
    """Average the rows' scores."""
    return pd.Series(
        {
            "msfe": np.mean(rows.error**2),
            "mafe": rows.error.abs().mean(),
            "coverage": rows.observed.between(rows.lower, rows.upper).mean(),
            "width": np.mean(rows.upper - rows.lower),
            "log_score": rows.log_score.mean(),
            "crps": rows.crps.mean(),
        }
    )

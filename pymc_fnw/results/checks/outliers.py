"""Training rows that are odd in their regressors, or in their response."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pymc_fnw.results.prediction.forecast import Forecast
from pymc_fnw.results.record import Record

_LEAST_LIMIT = 3.5  # robust deviations


def residual_limit(rows: int) -> float:
    """Return the size that any of so many normal residuals passes about one time in twenty."""
    # A deviation from the median absolute error is as precise as an ordinary one from 37% of the
    # rows.
    return max(_LEAST_LIMIT, -float(stdtrit(0.37 * rows, 0.025 / rows)))


def oddness(record: Record) -> pd.DataFrame:
    """Return all training rows, each with its distance, its residual and what is odd about it."""
    problem, forecast = record.problem, Forecast(record, None)
    mean, scale = forecast.left_out()
    z = (problem.likelihood.y[:, None] - mean) / scale @ forecast.errors.shares
    z -= np.median(z)
    z /= max(1.4826 * np.median(np.abs(z)), 0.2 * z.std(), 1e-300)
    far, large = forecast.trust.distance > 1, np.abs(z) > residual_limit(len(z))
    columns = {
        "observed": problem.y,
        "prediction": forecast.expected(mean, scale),
        "residual_z": z,
        "distance": forecast.trust.distance,
        "odd_in": np.array(["", "regressors", "response", "both"])[far + 2 * large],
    }
    return pd.DataFrame(columns, problem.table.labels)


def outliers(record: Record) -> pd.DataFrame:
    """Return the odd rows, the oddest first."""
    table = oddness(record)
    excess = np.maximum(
        table.distance.to_numpy(), np.abs(table.residual_z.to_numpy()) / residual_limit(len(table))
    )
    return table.iloc[np.argsort(-excess, kind="stable")[: np.sum(excess > 1)]]

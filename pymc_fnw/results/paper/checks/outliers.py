"""Training rows that are odd in their regressors, or in their response."""

import numpy as np
import pandas as pd

from pymc_fnw.results.checks.outliers import odd_in, residual_limit
from pymc_fnw.results.paper.forecast import SmootherForecast
from pymc_fnw.results.record import Record


def oddness(record: Record) -> pd.DataFrame:
    """Return all training rows, each with its distance, its residual and what is odd about it."""
    problem, forecast = record.problem, SmootherForecast(record, None)
    own, measured = forecast.left_out(), problem.measured
    z = (problem.modelled[:, None] - own.mean) / own.scale @ forecast.errors.shares
    z -= np.median(z[measured])
    z /= max(1.4826 * np.median(np.abs(z[measured])), 0.2 * z[measured].std(), 1e-300)
    z = np.where(problem.censored * z < 0, 0, z)  # a prediction beyond a limit agrees with it
    large = ((np.abs(z) > residual_limit(len(z))) & ~problem.table.broken) | problem.wrong
    columns = {
        "observed": problem.y,
        "prediction": own.expected(),
        "residual_z": z,
        "distance": forecast.trust.distance,
        "odd_in": odd_in(problem.table, forecast.trust.distance, large),
        "weight": problem.likelihood.learnt * problem.rows.stated,
    }
    return pd.DataFrame(columns, problem.table.labels)

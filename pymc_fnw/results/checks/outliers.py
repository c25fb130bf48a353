"""Training rows that are odd in their regressors, or in their response."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pymc_fnw.results.prediction.forecast import SmootherForecast
from pymc_fnw.results.record import Record

_LEAST_LIMIT = 3.5  # robust deviations


def residual_limit(rows: int) -> float:
    """Return the size that any of so many normal residuals passes about one time in twenty."""
    # A deviation from the median absolute error is as precise as an ordinary one from 37% of the
    # rows.
    return max(_LEAST_LIMIT, -float(stdtrit(0.37 * rows, 0.025 / rows)))


def oddness(record: Record) -> pd.DataFrame:
    """Return all training rows, each with its distance, its residual and what is odd about it."""
    problem, forecast = record.problem, SmootherForecast(record, None)
    own, measured = forecast.left_out(), problem.measured
    z = (problem.modelled[:, None] - own.mean) / own.scale @ forecast.errors.shares
    z -= np.median(z[measured])
    z /= max(1.4826 * np.median(np.abs(z[measured])), 0.2 * z[measured].std(), 1e-300)
    z = np.where(problem.censored * z < 0, 0, z)  # a prediction beyond a limit agrees with it
    broken = np.isin(problem.table.places, [fault.place for fault in problem.table.faults or ()])
    far = (forecast.trust.distance > 1) | broken
    large = ((np.abs(z) > residual_limit(len(z))) & ~problem.table.broken) | problem.wrong
    columns = {
        "observed": problem.y,
        "prediction": own.expected(),
        "residual_z": z,
        "distance": forecast.trust.distance,
        "odd_in": np.array(["", "regressors", "response", "both"])[far + 2 * large],
        "weight": problem.likelihood.learnt * problem.rows.stated,
    }
    return pd.DataFrame(columns, problem.table.labels)


def outliers(record: Record) -> pd.DataFrame:
    """Return the odd rows, the oddest first."""
    table = oddness(record)
    excess = np.maximum(table.distance, np.abs(table.residual_z) / residual_limit(len(table)))
    order = np.argsort(-excess.to_numpy(), kind="stable")
    return table.iloc[order[(table.odd_in != "").to_numpy()[order]]]

"""What is read from a forecast of numbers, besides its scores."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pymc_fnw.results.paper.components import components_of
from pymc_fnw.results.paper.effects import regression_function
from pymc_fnw.results.paper.forecast import SmootherForecast
from pymc_fnw.results.paper.pooling import pool_of, pooled
from pymc_fnw.results.paper.predictive import SmootherPredictive
from pymc_fnw.results.prediction.arguments import checked_points
from pymc_fnw.results.record import Record


def summarised(forecast: SmootherForecast, prob: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the result's variables, with their dimensions after the rows', and its coordinates."""
    if forecast.noisy:
        found = forecast.summarise([(1 - prob) / 2, (1 + prob) / 2])
    else:
        found = regression_function(forecast, prob)
    names = "prediction", "lower", "upper"
    return {name: ((), x) for name, x in zip(names, found.T, strict=True)}, {}


def quantiles(forecast: SmootherForecast, levels: list[float]) -> np.ndarray:
    """Return the (rows, levels) quantiles."""
    return forecast.summarise(levels)[:, 1:]


def chances(forecast: SmootherForecast, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Return each row's chances of lying above some (rows, k) limits, and below its upper one."""

    def between(rows: Any, own: SmootherPredictive) -> np.ndarray:
        return np.transpose(own.cdf(most[rows]) - np.array([own.cdf(x) for x in least[rows].T]))

    return forecast.map(between)


def residuals(
    record: Record, method: str = "posterior", draws: int = 200, standardised: bool = False
) -> xr.DataArray:
    """Return the leave-one-out residuals, averaged over the draws."""
    components, problem = components_of(record, method, draws), record.problem
    table, own, pool = problem.table, pooled(record), pool_of(record)
    if own and pool:
        mean = (problem.modelled - own.mean) / own.scale if standardised else pool.residuals.copy()
    else:
        parts = (
            c.standardised[0][-1]
            if standardised
            else c.regressed[:, 0] + (problem.modelled - c.likelihood.observed)
            for c in components
        )
        mean = sum(c.weight * part.mean(axis=0) for c, part in zip(components, parts, strict=True))
    return xr.DataArray(mean, table.coords(), [table.dim], "residual")


def of_errors(
    record: Record,
    function: Callable[..., np.ndarray],
    x: ArrayLike,
    at: Any,
    method: str,
    draws: int,
) -> xr.DataArray:
    """Evaluate the errors' log density or CDF, on the scale of some rows if they are given."""
    points = checked_points(x)
    forecast = SmootherForecast(record, at, method, draws)
    if at is None:
        found = xr.DataArray(function(forecast.errors, points), dims="x")
    else:
        table = forecast.table
        by_row = forecast.map(
            lambda _, own: np.array([function(own.errors, points, s[:, None]) for s in own.scale])
        )
        found = xr.DataArray(by_row, table.coords(), [table.dim, "x"])
    found = found.assign_coords(x=points)
    return found if np.ndim(x) else found.isel(x=0)

"""The questions that a user asks of a record's predictive distributions, with labelled answers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pymc_fnw.data.curves import numbers
from pymc_fnw.exceptions import DataError
from pymc_fnw.results.prediction import neighbourhood, scores
from pymc_fnw.results.prediction.forecast import Component, Errors, Forecast, components_of
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.arguments import between, generator, whole


def predict(
    record: Record, new: Any, prob: float, method: str = "posterior", draws: int = 200
) -> xr.Dataset:
    """Return predictions with their intervals."""
    prob = between("prob", prob, 0, 1)
    forecast = Forecast(components_of(record, method, draws), new)
    found = forecast.summarise([(1 - prob) / 2, (1 + prob) / 2])
    dim = forecast.table.dim
    columns = {name: (dim, found[:, k]) for k, name in enumerate(["prediction", "lower", "upper"])}
    each = zip(forecast.components, forecast.new, strict=True)
    far = np.any([neighbourhood.extrapolated(c.problem, rows) for c, rows in each], axis=0)
    result = xr.Dataset(columns, forecast.table.coords(), {"prob": prob, "method": method})
    return result.assign_coords(extrapolated=(dim, far))


def quantiles(record: Record, new: Any, q: ArrayLike, method: str, draws: int) -> xr.DataArray:
    """Return conditional quantiles."""
    levels = np.array([between("q", level, 0, 1) for level in np.ravel(q).tolist()])
    if not len(levels):
        raise DataError("q is empty. Give one or more levels between 0 and 1.")
    if method == "weights":
        found = conditional(record, new, neighbourhood.weighted_quantiles(levels))
    else:
        forecast = Forecast(components_of(record, method, draws), new)
        table = forecast.table
        found = xr.DataArray(
            forecast.summarise(list(levels))[:, 1:], table.coords(), [table.dim, "quantile"]
        )
    found = found.assign_coords(quantile=levels)
    return found if np.ndim(q) else found.isel(quantile=0)


def sample(record: Record, new: Any, draws: int, random_seed: Any) -> xr.DataArray:
    """Draw responses."""
    forecast = Forecast(components_of(record, "posterior", 200), new)
    found = forecast.sample(whole("draws", draws, 1), generator(random_seed))
    return xr.DataArray(found.T, forecast.table.coords(), ["draw", forecast.table.dim])


def residuals(
    record: Record, method: str = "posterior", draws: int = 200, standardised: bool = False
) -> xr.DataArray:
    """Return the leave-one-out residuals, averaged over the draws."""
    components = components_of(record, method, draws)
    mean = sum(c.weight * c.stages[-1 if standardised else 0].mean(axis=0) for c in components)
    table = components[0].problem.table
    return xr.DataArray(mean, table.coords(), [table.dim], "residual")


def row_scores(
    record: Record, new: Any, prob: float, method: str = "posterior", draws: int = 200
) -> pd.DataFrame:
    """Score each row whose response is known."""
    forecast = Forecast(components_of(record, method, draws), new, response=True)
    y = forecast.table.numeric(forecast.components[0].problem.response)
    return scores.row_scores(forecast, y, between("prob", prob, 0, 1))


def conditional(record: Record, data: Any, statistic: neighbourhood.Statistic) -> xr.DataArray:
    """Apply a statistic to each row's kernel-weighted responses, at the median parameters."""
    total: Any = 0.0
    for member in record.predicting:
        problem, weight = member.problem, member.weight
        component = Component(problem, np.median(member.pooled, axis=0, keepdims=True), weight)
        new = problem.new_rows(data)
        total = total + weight * neighbourhood.conditional(component, new, statistic)
    return xr.DataArray(total, new.table.coords(), [new.table.dim, "quantile"])


def of_errors(
    record: Record,
    function: Callable[..., np.ndarray],
    x: ArrayLike,
    at: Any,
    method: str,
    draws: int,
) -> xr.DataArray:
    """Evaluate the errors' log density or CDF, on the scale of some rows if they are given."""
    points = np.atleast_1d(numbers("x", x))
    if points.ndim > 1 or np.isnan(points).any():
        raise DataError("x must be a number or a 1-D array of numbers, without NaN.")
    components = components_of(record, method, draws)
    if at is None:
        found = xr.DataArray(function(Errors.of(components), points), dims="x")
    else:
        forecast = Forecast(components, at)
        errors, table = forecast.errors, forecast.table
        by_row = forecast.map(
            lambda _, __, scales: np.array([function(errors, points, s[:, None]) for s in scales])
        )
        found = xr.DataArray(by_row, table.coords(), [table.dim, "x"])
    found = found.assign_coords(x=points)
    return found if np.ndim(x) else found.isel(x=0)

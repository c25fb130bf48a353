"""The questions that a user asks of a record's predictive distributions, with labelled answers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pymc_fnw.data.curves import numbers
from pymc_fnw.exceptions import DataError, unknown
from pymc_fnw.results.prediction import neighbourhood, scores
from pymc_fnw.results.prediction.components import at_medians, components_of
from pymc_fnw.results.prediction.effects import regression_function
from pymc_fnw.results.prediction.forecast import Forecast
from pymc_fnw.results.prediction.overlap import warn_if_training
from pymc_fnw.results.prediction.pooling import pooled
from pymc_fnw.results.prediction.rows import locate
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.arguments import between, generator, whole


def predict(
    record: Record,
    new: Any,
    prob: float,
    method: str = "posterior",
    draws: int = 200,
    kind: str = "response",
) -> xr.Dataset:
    """Return predictions with their intervals."""
    prob = between("prob", prob, 0, 1)
    if kind not in ("response", "mean"):
        raise unknown("kind of interval", kind, ["response", "mean"])
    forecast = Forecast(record, new, method, draws)
    if kind == "mean":
        found = regression_function(record, forecast.table, prob, method, draws)
    else:
        found = forecast.summarise([(1 - prob) / 2, (1 + prob) / 2])
    dim, trust = forecast.table.dim, forecast.trust
    columns = {name: (dim, found[:, k]) for k, name in enumerate(["prediction", "lower", "upper"])}
    result = xr.Dataset(
        columns, forecast.table.coords(), {"prob": prob, "method": method, "kind": kind}
    )
    return result.assign_coords(
        extrapolated=(dim, trust.extrapolated), distance=(dim, trust.distance)
    )


def quantiles(record: Record, new: Any, q: ArrayLike, method: str, draws: int) -> xr.DataArray:
    """Return conditional quantiles."""
    levels = np.array([between("q", level, 0, 1) for level in np.ravel(q).tolist()])
    if not len(levels):
        raise DataError("q is empty. Give one or more levels between 0 and 1.")
    if method == "weights":
        found = conditional(record, new, neighbourhood.weighted_quantiles(levels))
    else:
        forecast = Forecast(record, new, method, draws)
        table = forecast.table
        found = xr.DataArray(
            forecast.summarise(list(levels))[:, 1:], table.coords(), [table.dim, "quantile"]
        )
    found = found.assign_coords(quantile=levels)
    return found if np.ndim(q) else found.isel(quantile=0)


def sample(record: Record, new: Any, draws: int, random_seed: Any) -> xr.DataArray:
    """Draw responses."""
    forecast = Forecast(record, new)
    if new is not None:
        warn_if_training(record.problem, forecast.table)
    found = forecast.sample(whole("draws", draws, 1), generator(random_seed))
    return xr.DataArray(found.T, forecast.table.coords(), ["draw", forecast.table.dim])


def residuals(
    record: Record, method: str = "posterior", draws: int = 200, standardised: bool = False
) -> xr.DataArray:
    """Return the leave-one-out residuals, averaged over the draws."""
    components, own, table = (
        components_of(record, method, draws),
        pooled(record),
        record.problem.table,
    )
    if own and record.pool:
        mean = (
            (record.problem.likelihood.y - own.mean) / own.scale
            if standardised
            else record.pool.residuals.copy()
        )
    else:
        parts = (c.standardised[0][-1] if standardised else c.regressed[:, 0] for c in components)
        mean = sum(c.weight * part.mean(axis=0) for c, part in zip(components, parts, strict=True))
    return xr.DataArray(mean, table.coords(), [table.dim], "residual")


def row_scores(
    record: Record, new: Any, prob: float, method: str = "posterior", draws: int = 200
) -> pd.DataFrame:
    """Score each row whose response is known."""
    forecast = Forecast(record, new, method, draws, response=True)
    if new is not None:
        warn_if_training(record.problem, forecast.table)
    return scores.row_scores(forecast, between("prob", prob, 0, 1))


def conditional(record: Record, data: Any, statistic: neighbourhood.Statistic) -> xr.DataArray:
    """Apply a statistic to each row's kernel-weighted responses, at the median parameters."""
    table, *each = locate(record, at_medians(record), data)
    parts = [
        share[:, None] * neighbourhood.conditional(c, new, statistic)
        for c, new, share in zip(*each, strict=True)
    ]
    return xr.DataArray(sum(parts), table.coords(), [table.dim, "quantile"])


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
    forecast = Forecast(record, at, method, draws)
    if at is None:
        found = xr.DataArray(function(forecast.errors, points), dims="x")
    else:
        table = forecast.table
        by_row = forecast.map(
            lambda _, errors, __, scales: np.array(
                [function(errors, points, s[:, None]) for s in scales]
            )
        )
        found = xr.DataArray(by_row, table.coords(), [table.dim, "x"])
    found = found.assign_coords(x=points)
    return found if np.ndim(x) else found.isel(x=0)

"""The questions that a user asks of a record's predictive distributions, with labelled answers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pymc_fnw.data.curves import numbers
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, unknown
from pymc_fnw.results.drift.batch import warn_of_drift
from pymc_fnw.results.prediction import neighbourhood, scores
from pymc_fnw.results.prediction.components import at_medians, components_of
from pymc_fnw.results.prediction.effects import regression_function
from pymc_fnw.results.prediction.forecast import SmootherForecast
from pymc_fnw.results.prediction.overlap import warn_if_training
from pymc_fnw.results.prediction.pooling import pool_of, pooled
from pymc_fnw.results.prediction.rows import locate
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.arguments import between, generator, whole
from pymc_fnw.runtime.threads import limited


def predict(
    record: Record,
    new: Any,
    prob: float,
    method: str = "posterior",
    draws: int = 200,
    kind: str = "response",
    watch: bool = False,
) -> xr.Dataset:
    """Return predictions with their intervals. To `watch` is to warn of drift."""
    prob = between("prob", prob, 0, 1)
    if kind not in ("response", "mean"):
        raise unknown("kind of interval", kind, ["response", "mean"])
    with limited(None):  # once, since setting the limit takes as long as a row's kernels do
        forecast = SmootherForecast(record, new, method, draws)
        if kind == "mean":
            found = regression_function(record, forecast.table, prob, method, draws)
        else:
            found = forecast.summarise([(1 - prob) / 2, (1 + prob) / 2])
        if watch:
            warn_of_drift(forecast)
    dim, names = forecast.table.dim, ["prediction", "lower", "upper"]
    columns = {name: (dim, found[:, k]) for k, name in enumerate(names)}
    notes = {"prob": prob, "method": method, "kind": kind}
    return xr.Dataset(columns, forecast.table.coords(), notes).assign_coords(
        extrapolated=(dim, forecast.extrapolated), distance=(dim, forecast.trust.distance)
    )


def quantiles(record: Record, new: Any, q: ArrayLike, method: str, draws: int) -> xr.DataArray:
    """Return conditional quantiles."""
    levels = checked_levels(q)
    if method == "weights":
        found = conditional(record, new, neighbourhood.weighted_quantiles(levels))
    else:
        forecast = SmootherForecast(record, new, method, draws)
        table = forecast.table
        found = xr.DataArray(
            forecast.summarise(list(levels))[:, 1:], table.coords(), [table.dim, "quantile"]
        )
    found = found.assign_coords(quantile=levels)
    return found if np.ndim(q) else found.isel(quantile=0)


def probability(
    record: Record, new: Any, above: Any, below: Any, method: str, draws: int
) -> xr.DataArray:
    """Return the chance that each response lies above one limit and below the other."""
    forecast = SmootherForecast(record, new, method, draws)
    table, (least, most) = forecast.table, checked_limits(above, below, forecast.table)
    found = forecast.map(lambda rows, own: own.cdf(most[rows]) - own.cdf(least[rows]))
    result = xr.DataArray(np.maximum(found, 0), table.coords(), [table.dim], "probability")
    return result.assign_coords(extrapolated=(table.dim, forecast.extrapolated))


def checked_levels(q: ArrayLike) -> np.ndarray:
    """Return the levels of quantiles that a user gave."""
    levels = np.array([between("q", level, 0, 1) for level in np.ravel(q).tolist()])
    if not len(levels):
        raise DataError("q is empty. Give one or more levels between 0 and 1.")
    return levels


def checked_points(x: ArrayLike, name: str = "x") -> np.ndarray:
    """Return the points at which a user wants a function."""
    points = np.atleast_1d(numbers(name, x))
    if points.ndim > 1 or np.isnan(points).any():
        raise DataError(f"{name} must be a number or a 1-D array of numbers, without NaN.")
    return points


def checked_limits(above: Any, below: Any, table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's lower and upper limit."""
    if above is None and below is None:
        raise DataError("probability needs a limit. Give above=, below=, or both.")
    least, most = _limits("above", above, -np.inf, table), _limits("below", below, np.inf, table)
    if (least > most).any():
        raise DataError(
            "above is greater than below, so no response could lie between them. Swap them. For "
            "the chance of lying outside two limits, take that of lying between them from 1."
        )
    return least, most


def _limits(name: str, given: Any, default: float, table: Table) -> np.ndarray:
    values = numbers(name, default if given is None else given)
    if values.shape not in [(), (len(table),)] or np.isnan(values).any():
        raise DataError(
            f"{name} must be a number, or one for each of {len(table)} rows, and not NaN."
        )
    return values + np.zeros(len(table))


def sample(record: Record, new: Any, draws: int, random_seed: Any) -> xr.DataArray:
    """Draw responses."""
    forecast = SmootherForecast(record, new)
    if new is not None:
        warn_if_training(record.problem, forecast.table)
    found = forecast.sample(whole("draws", draws, 1), generator(random_seed))
    return xr.DataArray(found.T, forecast.table.coords(), ["draw", forecast.table.dim])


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


def row_scores(
    record: Record,
    new: Any,
    prob: float,
    method: str = "posterior",
    draws: int = 200,
    watch: bool = False,
) -> pd.DataFrame:
    """Score each row whose response is known."""
    forecast = SmootherForecast(record, new, method, draws, response=True)
    if new is not None:
        warn_if_training(record.problem, forecast.table)
    found = scores.row_scores(forecast, between("prob", prob, 0, 1))
    if watch:
        warn_of_drift(forecast)
    return found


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

"""The questions that a user asks of the predictive distributions, with labelled answers."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pymc_fnw.exceptions import unknown
from pymc_fnw.results.prediction import neighbourhood
from pymc_fnw.results.prediction.overlap import warn_if_training
from pymc_fnw.results.prediction.queries import checked_levels, checked_limits, checked_points
from pymc_fnw.results.process.drift import warn_of_drift
from pymc_fnw.results.process.forecast import Forecast
from pymc_fnw.results.process.neighbours import of_neighbourhood
from pymc_fnw.results.process.predictive import Predictive
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.shapes import shape_of
from pymc_fnw.runtime.arguments import between, generator, whole
from pymc_fnw.runtime.threads import limited

_MODE_POINTS = 81


def predict(
    record: ProcessRecord,
    new: Any,
    prob: float,
    method: str = "posterior",
    draws: int = 200,
    kind: str = "response",
    watch: bool = False,
) -> xr.Dataset:
    """Return predictions with their intervals. To `watch` is to warn of drift."""
    prob = between("prob", prob, 0, 1)
    with limited(None):
        forecast = Forecast(record, new, method, draws, noisy=_is_noisy(kind))
        columns, coords = shape_of(record).summarised(forecast, prob)
        if watch:
            warn_of_drift(forecast)
    dim, notes = forecast.table.dim, {"prob": prob, "method": method, "kind": kind}
    variables = {name: ((dim, *dims), values) for name, (dims, values) in columns.items()}
    found = xr.Dataset(variables, forecast.table.coords(), notes).assign_coords(coords)
    return found.assign_coords(
        extrapolated=(dim, forecast.extrapolated), distance=(dim, forecast.trust.distance)
    )


def quantiles(
    record: ProcessRecord, new: Any, q: ArrayLike, method: str, draws: int
) -> xr.DataArray:
    """Return conditional quantiles."""
    levels = checked_levels(q)
    if method == "weights":
        table, found = of_neighbourhood(record, new, neighbourhood.weighted_quantiles(levels))
    else:
        forecast = Forecast(record, new, method, draws)
        table, found = forecast.table, forecast.map(lambda own: own.quantiles(list(levels)))
    result = xr.DataArray(found, table.coords(), [table.dim, "quantile"])
    result = result.assign_coords(quantile=levels)
    return result if np.ndim(q) else result.isel(quantile=0)


def probability(
    record: ProcessRecord, new: Any, above: Any, below: Any, method: str, draws: int
) -> xr.DataArray:
    """Return the chance that each response lies above one limit and below the other."""
    forecast = Forecast(record, new, method, draws)
    table, (least, most) = forecast.table, checked_limits(above, below, forecast.table)
    if getattr(record.family, "is_discrete", False):
        most = np.ceil(most) - 1
    # The limits travel as the rows' responses, since the rows are worked on in runs.
    forecast.rows = forecast.rows.carrying(np.column_stack([least, most]))
    found = forecast.map(_between)
    result = xr.DataArray(np.maximum(found, 0), table.coords(), [table.dim], "probability")
    return result.assign_coords(extrapolated=(table.dim, forecast.extrapolated))


def survival(record: ProcessRecord, new: Any, times: ArrayLike) -> xr.DataArray:
    """Return the chance that each response passes each of some values."""
    forecast, times = Forecast(record, new), checked_points(times, "times")
    found = forecast.map(
        lambda own: np.column_stack([1 - own.cdf(np.full(len(own.rows), t)) for t in times])
    )
    table, dim = forecast.table, "time_" if forecast.table.dim == "time" else "time"
    return xr.DataArray(found, table.coords(), [table.dim, dim], "survival").assign_coords(
        {dim: times}
    )


def mode(record: ProcessRecord, new: Any) -> xr.DataArray:
    """Return the peak of each row's predictive distribution, to a fiftieth of its interval."""

    def peak(own: Predictive) -> np.ndarray:
        low, high = own.quantiles([0.005, 0.995]).T
        tried = np.linspace(low, high, _MODE_POINTS)
        tried = np.round(tried) if own.family.is_discrete else tried
        heights = [own.pooled.given(y).log_density() for y in tried]
        return np.take_along_axis(tried, np.argmax(heights, axis=0)[None], 0)[0]

    forecast = Forecast(record, new, draws=50)
    return xr.DataArray(forecast.map(peak), forecast.table.coords(), [forecast.table.dim])


def sample(
    record: ProcessRecord, new: Any, draws: int, random_seed: Any, kind: str = "response"
) -> xr.DataArray:
    """Draw responses or true means, jointly over the rows."""
    forecast, family = Forecast(record, new, noisy=_is_noisy(kind)), record.family
    if new is not None and forecast.noisy:
        warn_if_training(record.problem, forecast.table)
    found = forecast.joint(whole("draws", draws, 1), generator(random_seed))
    table, more = forecast.table, family.mean_coords() if found.ndim > 2 else {}
    found = record.problem.spelt(found) if forecast.noisy else found
    return xr.DataArray(found, table.coords(), ["draw", table.dim, *more]).assign_coords(more)


def row_scores(
    record: ProcessRecord,
    new: Any,
    prob: float,
    method: str = "posterior",
    draws: int = 200,
    watch: bool = False,
) -> pd.DataFrame:
    """Score each row whose response is known."""
    forecast = Forecast(record, new, method, draws, response=True)
    if new is not None:
        warn_if_training(record.problem, forecast.table)
    found = shape_of(record).row_scores(forecast, between("prob", prob, 0, 1))
    if watch:
        warn_of_drift(forecast)
    return found


def _between(own: Predictive) -> np.ndarray:
    least, most = own.rows.y.T
    return own.cdf(most) - own.cdf(least)


def _is_noisy(kind: str) -> bool:
    if kind not in ("response", "mean"):
        raise unknown("kind of interval", kind, ["response", "mean"])
    return kind == "response"

"""What is read from a forecast, besides its predictions and its scores."""

from typing import Any

import numpy as np
import xarray as xr

from pymc_fnw.results.process.forecast import Forecast
from pymc_fnw.results.process.predictive import Predictive
from pymc_fnw.results.process.record import ProcessRecord

_MODE_POINTS = 81


def quantiles(forecast: Forecast, levels: list[float]) -> np.ndarray:
    """Return the (rows, levels) quantiles."""
    return forecast.map(lambda own: own.quantiles(levels))


def chances(forecast: Forecast, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Return each row's chances of lying above some (rows, k) limits, and below its upper one."""

    def between(own: Predictive) -> np.ndarray:
        upper, *lower = (own.cdf(limit) for limit in own.rows.y.T)
        return np.transpose(upper - np.array(lower))

    if getattr(forecast.record.family, "is_discrete", False):
        most = np.ceil(most) - 1
    # The limits travel as the rows' responses, since the rows are worked on in runs.
    forecast.rows = forecast.rows.carrying(np.column_stack([most, least]))
    return forecast.map(between)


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


def drawn(forecast: Forecast, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw responses or true means, jointly over the rows."""
    found = forecast.joint(count, rng)
    return forecast.problem.spelt(found) if forecast.noisy else found

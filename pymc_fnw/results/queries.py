"""The questions that a user asks of either model's predictive distributions, with labelled answers.

A model makes a forecast of some rows, and reads bare arrays from it. The checks of the arguments,
the warnings and the labels are here, and so are the same for both models and for every response.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pymc_fnw.exceptions import DataWarning, DriftWarning, is_silenced, silenced, unknown
from pymc_fnw.results.answers import answers
from pymc_fnw.results.drift.batch import Drift, drift_in
from pymc_fnw.results.prediction.arguments import checked_levels, checked_limits, checked_points
from pymc_fnw.results.prediction.chunks import LONG_RUN
from pymc_fnw.results.prediction.neighbourhood import weighted_quantiles
from pymc_fnw.results.prediction.overlap import warn_if_training
from pymc_fnw.results.prediction.scores import mean_scores
from pymc_fnw.runtime.arguments import between, generator, whole
from pymc_fnw.runtime.tasks import check_executor, run_all
from pymc_fnw.runtime.threads import limited

_BLOCKS = 16  # of rows, at most, since each takes the fit to its worker


def predict(
    record: Any,
    new: Any,
    prob: float,
    method: str = "posterior",
    draws: int = 200,
    kind: str = "response",
    watch: bool = False,
) -> xr.Dataset:
    """Return predictions with their intervals. To `watch` is to warn of drift."""
    own, prob = answers(record), between("prob", prob, 0, 1)
    with limited(None):  # once, since setting the limit takes as long as a row's kernels do
        forecast = own.forecast_of(record, new, method, draws, noisy=_is_noisy(kind))
        columns, coords = own.summarised(forecast, prob)
        if watch:
            _warn_of_drift(forecast)
    dim, notes = forecast.table.dim, {"prob": prob, "method": method, "kind": kind}
    variables = {name: ((dim, *dims), values) for name, (dims, values) in columns.items()}
    found = xr.Dataset(variables, forecast.table.coords(), notes).assign_coords(coords)
    return found.assign_coords(
        extrapolated=(dim, forecast.extrapolated), distance=(dim, forecast.trust.distance)
    )


def predict_on(executor: Any, record: Any, new: Any, **options: Any) -> xr.Dataset:
    """Return what `predict` does, with blocks of the rows on an executor's workers."""
    if new is None:  # the left-out predictions are there already
        return predict(record, new, **options)
    table = record.problem.new_table(new)
    size = LONG_RUN * -(-len(table) // (LONG_RUN * _BLOCKS))
    runs = (slice(start, min(start + size, len(table))) for start in range(0, len(table), size))
    jobs = [partial(_quietly, record, table.run(run), options) for run in runs]
    blocks = run_all(jobs, check_executor(executor), "Predicting", True)
    drift_of(record, table).warn()  # here, since a worker's warnings would reach nobody
    return xr.concat(blocks, table.dim, data_vars="all", coords="minimal", compat="override")


def _quietly(record: Any, table: Any, options: dict[str, Any]) -> xr.Dataset:
    with silenced(DataWarning):
        return predict(record, table, **options)


def quantiles(record: Any, new: Any, q: ArrayLike, method: str, draws: int) -> xr.DataArray:
    """Return conditional quantiles."""
    own, levels = answers(record), checked_levels(q)
    if method == "weights":
        table, found = own.of_neighbourhood(record, new, weighted_quantiles(levels))
    else:
        forecast = own.forecast_of(record, new, method, draws)
        table, found = forecast.table, own.quantiles(forecast, list(levels))
    result = xr.DataArray(found, table.coords(), [table.dim, "quantile"])
    result = result.assign_coords(quantile=levels)
    return result if np.ndim(q) else result.isel(quantile=0)


def probability(
    record: Any, new: Any, above: Any, below: Any, method: str, draws: int
) -> xr.DataArray:
    """Return the chance that each response lies above one limit and below the other."""
    forecast = answers(record).forecast_of(record, new, method, draws)
    table, (least, most) = forecast.table, checked_limits(above, below, forecast.table)
    found = answers(record).chances(forecast, least[:, None], most)[:, 0]
    result = xr.DataArray(np.maximum(found, 0), table.coords(), [table.dim], "probability")
    return result.assign_coords(extrapolated=(table.dim, forecast.extrapolated))


def survival(record: Any, new: Any, times: ArrayLike) -> xr.DataArray:
    """Return the chance that each response passes each of some values."""
    forecast, times = answers(record).forecast_of(record, new), checked_points(times, "times")
    table, dim = forecast.table, "time_" if forecast.table.dim == "time" else "time"
    least, most = np.tile(times, (len(table), 1)), np.full(len(table), np.inf)
    found = answers(record).chances(forecast, least, most)
    result = xr.DataArray(found, table.coords(), [table.dim, dim], "survival")
    return result.assign_coords({dim: times})


def sample(
    record: Any, new: Any, draws: int, random_seed: Any, kind: str = "response"
) -> xr.DataArray:
    """Draw responses or true means."""
    forecast = answers(record).forecast_of(record, new, noisy=_is_noisy(kind))
    if new is not None and forecast.noisy:
        warn_if_training(record.problem, forecast.table)
    found = answers(record).drawn(forecast, whole("draws", draws, 1), generator(random_seed))
    table, more = forecast.table, record.family.mean_coords() if found.ndim > 2 else {}
    return xr.DataArray(found, table.coords(), ["draw", table.dim, *more]).assign_coords(more)


def row_scores(
    record: Any,
    new: Any,
    prob: float,
    method: str = "posterior",
    draws: int = 200,
    watch: bool = False,
) -> pd.DataFrame:
    """Score each row whose response is known. Classes are given by their codes."""
    forecast = answers(record).forecast_of(record, new, method, draws, response=True)
    if new is not None:
        warn_if_training(record.problem, forecast.table)
    found = answers(record).row_scores(forecast, between("prob", prob, 0, 1))
    if watch:
        _warn_of_drift(forecast)
    return found


def score(record: Any, new: Any, prob: float = 0.95, **options: Any) -> pd.Series:
    """Average the rows' scores."""
    return mean_scores(row_scores(record, new, prob, **options))


def drift_of(record: Any, new: Any) -> Drift:
    """Compare new rows with the training rows."""
    own = answers(record)
    return drift_in(own.forecast_of(record, new, draws=own.DRIFT_DRAWS), own.moves)


def _warn_of_drift(forecast: Any) -> None:
    if forecast.new is not None and not is_silenced(DriftWarning):
        drift_in(forecast, answers(forecast.record).moves).warn()


def _is_noisy(kind: str) -> bool:
    if kind not in ("response", "mean"):
        raise unknown("kind of interval", kind, ["response", "mean"])
    return kind == "response"

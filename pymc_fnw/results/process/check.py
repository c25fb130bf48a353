"""The whole account of a batch: its curves, its rows in order, and any reference values."""

from typing import Any

import xarray as xr

from pymc_fnw.exceptions import DataError
from pymc_fnw.results.drift.check import account, curves_verdict
from pymc_fnw.results.process.drift import drift_in
from pymc_fnw.results.process.forecast import Forecast
from pymc_fnw.results.process.queries import predict
from pymc_fnw.results.process.record import ProcessRecord


def check(
    record: ProcessRecord, new: Any, prob: float = 0.95, time: str | None = None
) -> xr.Dataset:
    """Return what `Predictor.check` describes."""
    if new is None:
        raise DataError("check needs rows to compare with the calibration. Give a batch.")
    forecast: Any = Forecast(record, new)
    drift, result = (
        drift_in(forecast),
        predict(record, new, prob).reset_coords(["distance", "extrapolated"]),
    )
    return account(result, forecast, drift, new, time).assign_attrs(
        verdict=curves_verdict(forecast.problem, drift),
        passed=int(not drift.matters),
        move=drift.move,
        rmse=drift.rmse,
    )

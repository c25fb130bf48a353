"""The regression function with its band: at some rows, or along one regressor."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.curves import Curves
from pymc_fnw.exceptions import choose
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.results.prediction.bands import band, reference_of
from pymc_fnw.results.prediction.components import components_of
from pymc_fnw.results.prediction.forecast import Forecast
from pymc_fnw.results.prediction.rows import Located, locate
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.arguments import between, whole

_BACKGROUND = 300  # rows whose other regressors are averaged over
_ROWS_BY_DRAWS = 3000  # the average of many rows varies little between draws


def regression_function(
    record: Record, new: Any, prob: float, method: str, draws: int
) -> np.ndarray:
    """Return each row's fitted mean, and the ends of its band."""
    located = locate(record, components_of(record, method, draws), new)
    return _with_band(record, located, 1, prob).T


def effect(
    record: Record, name: str, prob: float, points: int = 25, draws: int = 100
) -> xr.Dataset:
    """Return the partial dependence on a regressor, with its band."""
    points, prob, problem = whole("points", points, 2), between("prob", prob, 0, 1), record.problem
    term = choose("regressor", name, problem.design.by_name)
    places, column = term.sweep(problem.table, points)
    # Spread evenly over the fitted values, so that their mean is close to that of all rows.
    ranked = np.argsort(reference_of(record, record.predicting[0]).fitted)
    count = min(len(ranked), _BACKGROUND)
    others = ranked[((np.arange(count) + 0.5) * len(ranked) / count).astype(int)]
    swept = column if isinstance(column, Curves) else pd.Series(column)
    rows = problem.table.take(np.tile(others, len(places)))
    rows = replace(
        rows, columns=rows.columns | {name: swept.take(np.repeat(np.arange(len(places)), count))}
    )
    components = components_of(
        record, "posterior", min(whole("draws", draws, 1), _ROWS_BY_DRAWS // count)
    )
    found = _with_band(record, locate(record, components, rows), count, prob)
    label = f"{name}: first principal score" if isinstance(term, CurveTerm) else name
    return xr.Dataset(
        {
            key: ("value", part)
            for key, part in zip(["effect", "lower", "upper"], found, strict=True)
        },
        {"value": ("value", places, {"long_name": label})},
        {"prob": prob},
    )


def _with_band(record: Record, located: Located, together: int, prob: float) -> np.ndarray:
    """Return the (3, runs) fitted mean and band, averaged over runs of so many rows."""
    each = list(zip(located.components, located.new, located.shares, strict=True))
    fitted = np.sum([share * c.regression(new) for c, new, share in each], axis=0).reshape(
        -1, together
    )
    # An average's band is from its members' processes, while they make up most of its weight.
    heavy = [
        (c, new, share[::together]) for c, new, share in each if share.max() >= 0.5 / len(each)
    ][:3]
    parts = np.array([reference_of(record, c.member).at(new, together) for c, new, _ in heavy])
    weights = np.array([share + 1e-12 for *_, share in heavy])
    centre, deviation = (np.average(parts[..., k], axis=0, weights=weights) for k in (0, 1))
    estimate = fitted.mean(axis=1)
    shifts = np.vstack([estimate, band(record, estimate, centre, deviation, prob)]) - estimate
    moved = fitted + shifts[..., None]
    if record.problem.transform.name:
        left_out = Forecast(record, None, draws=1)
        means = np.repeat(moved.reshape(-1, 1), len(left_out.errors.shares), axis=1)
        moved = left_out.expected(means, np.ones(means.shape)).reshape(moved.shape)
    return moved.mean(axis=2)

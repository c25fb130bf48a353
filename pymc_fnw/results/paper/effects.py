"""The regression function with its band: at some rows, or along one regressor."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from pymc_fnw.results.checks.probing import evenly_among
from pymc_fnw.results.paper.bands import band, reference_of
from pymc_fnw.results.paper.components import components_of
from pymc_fnw.results.paper.forecast import SmootherForecast
from pymc_fnw.results.paper.rows import Located, locate
from pymc_fnw.results.prediction.chunks import over_chunks
from pymc_fnw.results.record import Record

# An error scale's relative error from one row, and the fewest rows that a local one rests on.
_SCALE_ERROR, _SCALE_ROWS = 0.8, 25
_BACKGROUND = 300  # rows whose other regressors are averaged over
_ROWS_BY_DRAWS = 3000  # the average of many rows varies little between draws


def regression_function(forecast: SmootherForecast, prob: float) -> np.ndarray:
    """Return each row's fitted mean, and the ends of its band."""
    located = locate(forecast.record, forecast.components, forecast.table)
    return _with_band(forecast.record, located, 1, prob).T


def fitted_values(record: Record) -> np.ndarray:
    """Return the training rows' left-out means, by the heaviest member's Gaussian process."""
    return reference_of(record, record.predicting[0]).fitted


def partial_dependence(
    record: Record, name: str, column: Any, prob: float, draws: int
) -> np.ndarray:
    """Return the (3, places) mean and band, as a regressor takes each value of a column."""
    count, places = min(len(record.problem.y), _BACKGROUND), np.arange(len(column))
    rows = record.problem.table.take(
        np.tile(evenly_among(fitted_values(record), count), len(places))
    )
    rows = replace(rows, columns=rows.columns | {name: column.take(np.repeat(places, count))})
    components = components_of(record, "posterior", min(draws, _ROWS_BY_DRAWS // count))
    return _with_band(record, locate(record, components, rows), count, prob)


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
        moved = _untransformed(record, located, moved.reshape(3, -1), prob).reshape(moved.shape)
    return moved.mean(axis=2)


def _untransformed(record: Record, located: Located, means: np.ndarray, prob: float) -> np.ndarray:
    """Undo the transform of (3, rows) means, which takes each row's error scale and its doubt."""
    forecast = SmootherForecast(record, None, draws=1)
    ceiling = record.problem.transform.back(np.array(np.inf))
    timeless = [new._replace(horizons=0 * new.horizons) for new in located.new]
    rows_used = (
        _SCALE_ROWS if record.problem.error.heteroscedastic else record.problem.groups.max() + 1
    )
    doubt = np.exp(ndtri((1 + prob) / 2) * _SCALE_ERROR / np.sqrt(rows_used))
    for each in located.components:  # once, and not in every thread
        _ = each.standardised

    def work(rows: slice) -> np.ndarray:
        log_scale, own = np.zeros(rows.stop - rows.start), means[:, rows, None]
        for c, new, share in zip(located.components, timeless, located.shares, strict=True):
            scales = c.carried(new, rows, c.pairs(new, rows))[1] + np.zeros((1, len(log_scale)))
            log_scale += share[rows] * np.log(scales).mean(axis=0)
        scale, by_draw = np.exp(log_scale), np.zeros(len(forecast.errors.shares))
        if forecast.pooled:
            scale = forecast.pooled.scale_at(
                means[0, rows], scale, located.table.take(np.arange(rows.start, rows.stop))
            )
        expected = partial(forecast.errors.expected, record.problem.transform)
        middle, *ends = expected(own + by_draw, scale[:, None])
        others = [expected(own[0] + by_draw, scale[:, None] * doubt**k) for k in (-1, 1)]
        below, above = np.hypot(ends - middle, others - middle)
        lower = np.maximum(middle - below, np.minimum(ends[0], others[0]) / 2)
        return np.column_stack([middle, lower, np.minimum(middle + above, ceiling)])

    return over_chunks(work, means.shape[1], len(record.problem.y)).T

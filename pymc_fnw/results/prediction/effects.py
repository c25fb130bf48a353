"""The regression function with its band: at some rows, or along one regressor."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from pymc_fnw.data.curves import Curves
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, choose
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.results.prediction.bands import band, reference_of
from pymc_fnw.results.prediction.components import components_of, over_chunks
from pymc_fnw.results.prediction.forecast import SmootherForecast
from pymc_fnw.results.prediction.rows import Located, locate
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.arguments import between, whole

# An error scale's relative error from one row, and the fewest rows that a local one rests on.
_SCALE_ERROR, _SCALE_ROWS = 0.8, 25
_COMPONENTS, _TELLING = 10, 0.15  # those looked at, and the share of the fit that one must explain
_BACKGROUND = 300  # rows whose other regressors are averaged over
_ROWS_BY_DRAWS = 3000  # the average of many rows varies little between draws


def regression_function(
    record: Record, new: Any, prob: float, method: str, draws: int
) -> np.ndarray:
    """Return each row's fitted mean, and the ends of its band."""
    located = locate(record, components_of(record, method, draws), new)
    return _with_band(record, located, 1, prob).T


def telling_components(record: Record, name: str) -> list[int]:
    """Number the components of a curve that the predictions follow, the most telling first."""
    fitted = reference_of(record, record.predicting[0]).fitted
    return most_telling(record.problem.terms[name], record.problem.table, fitted)


def most_telling(term: CurveTerm, table: Table, fitted: np.ndarray) -> list[int]:
    """Number the components that some fitted values follow."""
    scores = term.features(table)[:-1][:_COMPONENTS]
    with np.errstate(all="ignore"):  # a square finds an effect that bends back on itself
        shares = np.nansum(
            [np.corrcoef(x, fitted)[-1, :-1] ** 2 for x in (scores, scores**2)], axis=0
        )
    order = np.argsort(-shares, kind="stable")
    return [int(k) + 1 for k in order if k == order[0] or shares[k] > _TELLING]


def effect(
    record: Record,
    name: str,
    prob: float,
    points: int = 25,
    draws: int = 100,
    component: int | None = None,
) -> xr.Dataset:
    """Return the partial dependence on a regressor, with its band."""
    points, prob, problem = whole("points", points, 2), between("prob", prob, 0, 1), record.problem
    term = choose("regressor", name, problem.design.by_name)
    if isinstance(term, CurveTerm) and component is None:
        component = telling_components(record, name)[0]
    places, column, label = swept(term, problem.table, points, component)
    notes = {"prob": prob} | ({} if component is None else {"component": component})
    # Spread evenly over the fitted values, so that their mean is close to that of all rows.
    ranked = np.argsort(reference_of(record, record.predicting[0]).fitted)
    count = min(len(ranked), _BACKGROUND)
    others = ranked[((np.arange(count) + 0.5) * len(ranked) / count).astype(int)]
    column = column if isinstance(column, Curves) else pd.Series(column)
    rows = problem.table.take(np.tile(others, len(places)))
    rows = replace(
        rows, columns=rows.columns | {name: column.take(np.repeat(np.arange(len(places)), count))}
    )
    components = components_of(
        record, "posterior", min(whole("draws", draws, 1), _ROWS_BY_DRAWS // count)
    )
    found = _with_band(record, locate(record, components, rows), count, prob)
    return xr.Dataset(
        {
            key: ("value", part)
            for key, part in zip(["effect", "lower", "upper"], found, strict=True)
        },
        {"value": ("value", places, {"long_name": label})},
        notes,
    )


def swept(term: Any, table: Table, points: int, component: int | None) -> tuple[Any, Any, str]:
    """Return places along a regressor, a column with their values, and a name for their axis."""
    if isinstance(term, CurveTerm) and component is not None:
        label = f"{term.name}: score on principal component {component}"
        return *term.sweep(table, points, component), label
    if component is not None:
        raise DataError(
            f"{term.name!r} is not a curve, and so has no components. Leave component= out."
        )
    return *term.sweep(table, points), term.name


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

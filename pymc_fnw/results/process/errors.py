"""The errors: the training rows' own, and their density."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pymc_fnw.exceptions import DataError
from pymc_fnw.families import Latent, Observed
from pymc_fnw.families.normal import Gaussian
from pymc_fnw.results.prediction.arguments import checked_points
from pymc_fnw.results.process.predictive import Predictive, left_out
from pymc_fnw.results.process.record import ProcessRecord


def residuals(
    record: ProcessRecord, method: str = "posterior", draws: int = 200, standardised: bool = False
) -> xr.DataArray:
    """Return the leave-one-out residuals: on a stated scale, and else in the response's units."""
    record.surfaces(method, 1)  # which checks the method
    own, table = left_out(record, method), record.problem.table
    found = own.rows.y - own.expected
    if isinstance(own.family, Gaussian) and (own.family.transform.name or standardised):
        z = own.family.standardised(own.x, own.family.sides(own.rows)[0])[0]
        errors = own.family.unit * (z - own.latent.mean[:, 0])
        if standardised:
            errors /= own.family.deviations(own.x, own.rows) / own.x["noise"][:, None]
        found = own.averaged(errors)
    return xr.DataArray(found, table.coords(), [table.dim], "residual")


def error_density(record: ProcessRecord, x: ArrayLike, at: Any, method: str, draws: int) -> Any:
    """Return the density of the sound errors, on the model's scale."""
    return _of_errors(record, _density, x, at, method, draws)


def error_cdf(record: ProcessRecord, x: ArrayLike, at: Any, method: str, draws: int) -> Any:
    """Return their CDF."""
    return _of_errors(record, lambda t, _: ndtr(t), x, at, method, draws)


def density_band(record: ProcessRecord, x: np.ndarray, prob: float) -> np.ndarray:
    """Return the density of a prediction's standardised error, with its pointwise band."""
    own = left_out(record).take(record.measured)
    relative = _normal(record).deviations(own.x, own.rows) / own.x["noise"][:, None]
    variances = np.quantile(own.latent.variance[:, 0] / relative**2, [0.1, 0.3, 0.5, 0.7, 0.9], 1)
    found = np.mean([_by_draw(record, own.x, _usual(record), v, _density, x) for v in variances], 0)
    return np.vstack(
        [found.mean(axis=0), np.quantile(found[:, 0], [(1 - prob) / 2, (1 + prob) / 2], 0)]
    )


def _of_errors(
    record: ProcessRecord, function: Any, x: ArrayLike, at: Any, method: str, draws: int
) -> xr.DataArray:
    _normal(record), record.surfaces(method, 1)
    points, problem = checked_points(x), record.problem
    u = (
        record.central.u[None]
        if method == "plugin"
        else record.draws.flat("u")[record.thinned(draws)]
    )
    values, table = record.process.values(u), None if at is None else problem.new_table(at)
    rows = _usual(record) if table is None else problem.observed_in(table)
    shared = record.process.covariance.error_variance(values) + np.zeros(len(u))
    each = [
        _by_draw(record, values, rows.take([k]), shared, function, points) for k in range(len(rows))
    ]
    found = np.concatenate(each, axis=1).mean(axis=0)
    if table is None:
        result = xr.DataArray(found[0], {"x": points}, "x")
    else:
        result = xr.DataArray(found, table.coords(), [table.dim, "x"]).assign_coords(x=points)
    return result if np.ndim(x) else result.isel(x=0)


def _by_draw(
    record: ProcessRecord,
    x: Any,
    row: Observed,
    variance: np.ndarray,
    function: Any,
    at: np.ndarray,
) -> np.ndarray:
    """Evaluate one row's errors, with a normal one added, as (draws, 1, points)."""
    family, latent = _normal(record), Latent(0 * variance[:, None, None], variance[:, None, None])
    each = [
        share * function((at / family.unit - mean) / deviation, deviation * family.unit)
        for share, mean, deviation in family.components(x, row, latent)
    ]
    return np.sum(each, axis=0)[:, None]


def _density(t: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    return np.exp(-(t**2) / 2) / (deviation * np.sqrt(2 * np.pi))


def _usual(record: ProcessRecord) -> Observed:
    """Return a row of average weight and average drivers."""
    one, rows = np.ones(1), record.problem.rows
    return Observed(0 * one, 0 * rows.censored[:1], one, one, 0 * rows.drivers[:1])


def _normal(record: ProcessRecord) -> Gaussian:
    if not isinstance(record.family, Gaussian):
        raise DataError(
            f'family="{record.family.name}" has no errors apart from its response, and so no error '
            "density. Use probability, quantiles or sample_predictive."
        )
    return record.family


def normal_scores(own: Predictive) -> np.ndarray:
    """Return each response's distance from its prediction, in predictive standard deviations."""
    family, y = own.family, own.rows.y
    if y.ndim > 1:  # of a curve's scores, by Wilson and Hilferty's cube root
        mean, variance = family.scores_given(own.x, own.rows, own.latent, True)
        size = own.averaged(np.mean((family.scores_of(own.rows) - mean) ** 2 / variance, axis=1))
        spread = np.sqrt(2 / (9 * family.columns))
        return np.maximum(size ** (1 / 3) - 1 + spread**2, 0) / spread
    if isinstance(family, Gaussian):
        (y, sides), size = family.sides(own.rows), family.deviations(own.x, own.rows)
        errors = family.standardised(own.x, y)[0] - own.latent.mean[:, 0]
        z = own.averaged(errors / np.sqrt(own.latent.variance[:, 0] + size**2))
        return np.where(sides * z < 0, 0, z)  # a prediction beyond a limit agrees with it

    middle = (own.cdf(y) + own.cdf(y - family.is_discrete)) / 2
    return ndtri(np.clip(middle, 1e-15, 1 - 1e-15))

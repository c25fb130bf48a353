"""The mean along one regressor, and its slope along a curve."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pymc_fnw.data.table import Table
from pymc_fnw.families import Latent
from pymc_fnw.process.conditioning import normal_draws
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.semimetrics.base import root_weights
from pymc_fnw.results.checks.probing import evenly_among
from pymc_fnw.results.drift.baseline import with_curves
from pymc_fnw.results.process.predictive import Predictive, left_out, stacked
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.record import remembered
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import limited

_BACKGROUND, _DRAWS = 100, 30  # rows that are averaged over, and the draws that this then needs
_DIRECTIONS, _FAINTEST = 100, 1e-4  # the most, and the least deviation over the first's
_PROBES, _NUDGE = (
    12,
    0.5,
)  # rows whose features are moved along each direction, by so many deviations
_SLOPES = 2000  # that are drawn, over all draws of the parameters


def fitted_values(record: ProcessRecord) -> np.ndarray:
    """Return the training rows' left-out latent values."""
    own = left_out(record)
    return own.averaged(own.latent.mean[:, 0])


def partial_dependence(
    record: ProcessRecord, name: str, column: Any, prob: float, draws: int
) -> np.ndarray:
    """Return the (3, places) mean and band, as a regressor takes each value of a column."""
    problem, count = record.problem, min(len(record.problem.y), _BACKGROUND)
    others = evenly_among(left_out(record).expected, count)
    table, rows, found = problem.table.take(others), problem.rows.take(others), []
    surfaces = record.conditioned(min(draws, _DRAWS))
    x, weights = (
        stacked([s.x for s in surfaces]),
        np.full((len(surfaces), count), 1 / len(surfaces)),
    )
    with limited(None), progress("Averaging over the other regressors") as update:
        for k in range(len(column)):
            moved = replace(table, columns=table.columns | {name: column.take(np.full(count, k))})
            located = record.process.covariance.locate(moved)
            means, covariances = zip(*(s.joint(located, False) for s in surfaces), strict=True)
            # The rows move together by the error of their average.
            shared = np.maximum(np.mean(covariances, axis=(2, 3)), 0)[..., None] + 0 * means[0]
            each = Predictive(record.family, x, rows, Latent(np.array(means), shared), weights)
            band = each.of_mean([(1 - prob) / 2, (1 + prob) / 2], lambda y: y.mean(axis=1))
            found.append([each.expected.mean(), *band])
            update(k / len(column))
    return np.transpose(found)


def coefficient(
    record: ProcessRecord, term: CurveTerm, prob: float, components: int | None
) -> xr.Dataset:
    """Return the mean's average derivative with respect to a curve, with its pointwise band."""
    family, (slopes, directions) = record.family, _slopes(record, term.name)
    dim, labels = term.axis
    more: dict[str, Any] = family.effect_coords()
    if dim in more:  # the regressor and the response lie along one axis
        more = {f"{record.problem.response}_{dim}": more[dim]}
    found = np.empty((3, *slopes.shape[1:-1], len(term.grid)))
    for k in np.ndindex(slopes.shape[1:-1]):
        curves = slopes[:, *k, :components] @ directions[:components]
        found[:, *k] = (
            curves.mean(axis=0),
            *np.quantile(curves, [(1 - prob) / 2, (1 + prob) / 2], 0),
        )
    parts = zip(["coefficient", "lower", "upper"], found, strict=True)
    return xr.Dataset(
        {key: ((*more, dim), part) for key, part in parts},
        more | {dim: (dim, term.grid, labels)},
        {"prob": prob, "curve": term.name, "scale": family.scale},
    )


def directions_of(term: CurveTerm, table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Return the curves' deviations along their orthonormal principal components, and those."""
    sizes = term.features(table)[:-1].std(axis=1) * term.unit
    sizes = sizes[sizes > _FAINTEST * sizes[0]][:_DIRECTIONS]
    return sizes, term.embedding.axes[: len(sizes)] / root_weights(term.grid)


@remembered
def _slopes(record: ProcessRecord, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Draw the slopes along a curve's orthonormal principal components, and return those too."""
    problem, rng, metric = (
        record.problem,
        np.random.default_rng(0),
        record.process.covariance.metric,
    )
    term = problem.terms[name]
    sizes, directions = directions_of(term, problem.table)
    probes = problem.table.take(rng.permutation(np.flatnonzero(~problem.table.broken))[:_PROBES])
    values, moves, found = term.values(probes), [], []
    with limited(None):
        for size, direction in zip(_NUDGE * sizes, directions, strict=True):
            up, down = (with_curves(probes, {term: values + k * size * direction}) for k in (1, -1))
            moves.append((metric.features(up) - metric.features(down)).mean(axis=0) / (2 * size))
        surfaces = record.conditioned(2 * _DRAWS)
        for surface in surfaces:
            mean, covariances = surface.slopes(np.array(moves) * sizes[:, None])
            count = _SLOPES // len(surfaces)
            drawn = mean + np.stack([normal_draws(c, count, rng) for c in covariances], axis=1)
            found.append(record.family.effects(stacked([surface.x] * count), drawn / sizes))
    return np.concatenate(found), directions

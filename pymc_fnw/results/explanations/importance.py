"""Which part of a curve the predictions rest on.

One stretch of each row's curve is swapped for another row's, and the row is predicted again, still
left out. The importance is the rise in the squared error. Where a semi-metric follows the grid, the
swap is made in its features, since a splice in the curve itself would put spikes in a derivative.
"""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from pymc_fnw.exceptions import DataError, choose
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.principal import Principal
from pymc_fnw.results.checks.paired import units
from pymc_fnw.results.kinds import kind_of
from pymc_fnw.results.prediction.components import Component, at_medians
from pymc_fnw.results.record import Record, remembered
from pymc_fnw.runtime.arguments import between, whole
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import map_chunks, threaded

_SWAPS = 500  # for each stretch, shared among the rows
_LEAST_WEIGHT = 0.03  # of a member; a lighter one would change nothing that can be seen


def curve_named(record: Any, name: str | None) -> CurveTerm:
    """Return a curve's term. The name may be left out if there is only one."""
    curves = {term.name: term for term in record.problem.curves}
    if not curves:
        raise DataError(
            "This model has no curve. For its other regressors, see relevance and effect."
        )
    return choose(
        "curve", next(iter(curves)) if name is None and len(curves) == 1 else name, curves
    )


def importance(
    record: Record, name: str | None, prob: float, windows: int = 30, random_seed: int = 0
) -> xr.Dataset:
    """Return the importance along a curve's own grid, with its pointwise interval."""
    term, prob = curve_named(record, name), between("prob", prob, 0, 1)
    count = min(whole("windows", windows, 2), len(term.grid))
    mean, se, freedom = _rises(record, term.name, count, whole("random_seed", random_seed))
    return along_grid(term, mean, stdtrit(freedom, (1 + prob) / 2) * se, prob)


def swaps_at(places: np.ndarray, count: int) -> np.ndarray:
    """Return the share of each place that is swapped, for no swap at all and for each stretch.

    A swap is whole in its stretch, and fades beside it.
    """
    return np.vstack([0 * places, np.clip(1.5 - np.abs(places - np.arange(count)[:, None]), 0, 1)])


def along_grid(term: CurveTerm, mean: np.ndarray, half: np.ndarray, prob: float) -> xr.Dataset:
    """Spread the stretches' importances, and their intervals, along a curve's grid."""
    count = len(mean)
    places = np.linspace(0, count - 1, len(term.grid))
    parts = {"importance": mean, "lower": mean - half, "upper": mean + half}
    dim, labels = term.axis
    return xr.Dataset(
        {
            key: (dim, np.interp(places, np.arange(count), np.maximum(part, 0)))
            for key, part in parts.items()
        },
        {dim: (dim, term.grid, labels)},
        {"prob": prob, "curve": term.name},
    )


@remembered
def _rises(record: Record, name: str, count: int, seed: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Return each stretch's rise as a share of the response's variance, with its error."""
    problem, rng = record.problem, np.random.default_rng(seed)
    n = len(problem.y)
    rows = np.resize(rng.permutation(n), _SWAPS if n > _SWAPS // 2 else _SWAPS // n * n)
    donors = (rows + rng.integers(1, n, len(rows))) % n
    components, changes = [c for c in at_medians(record) if c.weight >= _LEAST_WEIGHT], 0.0
    with threaded(), progress("Swapping parts of the curves") as update:
        for k, component in enumerate(components):
            changes = changes + component.weight * _changes(component, name, rows, donors, count)
            update((k + 1) / len(components))
    e, measured = kind_of(problem).residuals(record)[..., rows], problem.measured[rows]
    rises = np.sum(changes * (changes - 2 * e), axis=1) * measured / measured.mean()
    rises /= problem.likelihood.y.var(axis=-1).sum()
    sets = np.unique(units(problem)[rows], return_inverse=True)[1]
    pulls = np.array([np.bincount(sets, rise - rise.mean()) for rise in rises]) / len(rows)
    return rises.mean(axis=1), np.sqrt(np.sum(pulls**2, axis=1)), max(sets.max(), 1)


def _changes(
    component: Component, name: str, rows: np.ndarray, donors: np.ndarray, count: int
) -> np.ndarray:
    """Return how each swap moves the leave-one-out fits, as (stretches, columns, rows)."""
    problem, smoother = component.problem, component.smoother
    design, changes = problem.design, np.zeros((count, problem.likelihood.columns, len(rows)))
    k, term = next((k, term) for k, term in design.curves.items() if term.name == name)
    values, positions = term.values(problem.table), term.regressor.semimetric.positions(term.grid)
    places = np.interp(
        term.grid if positions is None else positions,
        term.grid,
        np.linspace(0, count - 1, len(term.grid)),
    )
    swaps = swaps_at(places, count)
    for fold in design.folds:
        own = np.isin(rows, fold.rows)
        embedding = (
            term.embedding_without(problem.table, problem.taught, fold.rows)
            if term.supervised
            else term.embedding
        )
        source = values if positions is None else embedding.features(values)

        def predict(
            run: slice,
            fold: Pairs = fold,
            own: np.ndarray = own,
            source: np.ndarray = source,
            embedding: Principal = embedding,
        ) -> np.ndarray:
            mixed = source[rows[own]] + swaps[run] * (source[donors[own]] - source[rows[own]])
            blocks = term.blocks(
                embedding.features(mixed) if positions is None else mixed, embedding
            )
            targets = design.with_blocks(fold.sources.take(rows[own]), k, blocks)
            pairs = Pairs(targets, fold.sources, rows[own], fold.leave_out)
            return smoother.predict(pairs, False)[0]

        if own.any():
            fitted = np.array(map_chunks(predict, len(swaps), 1))
            changes[..., own] = fitted[1:] - fitted[0]
    return changes

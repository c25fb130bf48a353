"""Which part of a curve the predictions rest on.

One stretch of each row's curve is swapped for another row's, and the row is predicted again, still
left out. The importance is the rise in the squared error. Where a semi-metric follows the grid, the
swap is made in its features, since a splice in the curve itself would put spikes in a derivative.
"""

import numpy as np

from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.regressors.principal import Principal
from pymc_fnw.results.checks.paired import units
from pymc_fnw.results.checks.probing import swap_pairs, swaps_at, variance_of_mean
from pymc_fnw.results.paper.components import Component, at_medians
from pymc_fnw.results.paper.kinds import kind_of
from pymc_fnw.results.record import Record, remembered
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import map_chunks, threaded

_SWAPS = 500  # for each stretch, shared among the rows
_LEAST_WEIGHT = 0.03  # of a member; a lighter one would change nothing that can be seen


@remembered
def rises(record: Record, name: str, count: int, seed: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Return each stretch's rise as a share of the response's variance, its error and freedom."""
    problem, (rows, donors) = record.problem, swap_pairs(len(record.problem.y), _SWAPS, seed)
    components, changes = [c for c in at_medians(record) if c.weight >= _LEAST_WEIGHT], 0.0
    with threaded(), progress("Swapping parts of the curves") as update:
        for k, component in enumerate(components):
            changes = changes + component.weight * _changes(component, name, rows, donors, count)
            update((k + 1) / len(components))
    e, measured = kind_of(problem).residuals(record)[..., rows], problem.measured[rows]
    found = np.sum(changes * (changes - 2 * e), axis=1) * measured / measured.mean()
    found /= problem.likelihood.y.var(axis=-1).sum()
    sets = units(problem)[rows]
    return found.mean(axis=1), np.sqrt(variance_of_mean(found, sets)), max(len(set(sets)) - 1, 1)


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

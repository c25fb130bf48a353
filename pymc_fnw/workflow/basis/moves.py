"""Small moves of the training curves, from which an average derivative follows."""

from dataclasses import replace

import numpy as np

from pymc_fnw.data.curves import Curves
from pymc_fnw.data.table import Table
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.semimetrics.base import root_weights
from pymc_fnw.runtime.decomposition import svd

_ROWS, _AXES = 60, 30  # at most, since the kernel of all moved rows is held at once
_KEPT = 0.9999  # of the curves' variance; the rest is as a rule their noise
_STEP = 0.25  # deviations along an axis, which is enough for features that change in jumps


def moves(term: CurveTerm, table: Table) -> tuple[list[list[Table]], np.ndarray]:
    """Return some rows, moved back and forth along each of their curves' principal axes.

    With them comes the (axes, points) map from the changes that follow to a coefficient curve.
    """
    values, roots = term.values(table), root_weights(term.grid)
    _, sizes, axes = svd((values - values.mean(axis=0)) * roots)
    count = min(int(np.searchsorted(np.cumsum(sizes**2), _KEPT * np.sum(sizes**2))) + 1, _AXES)
    axes, steps = axes[:count] / roots, _STEP * sizes[:count, None] / np.sqrt(len(values))
    some = np.random.default_rng(0).permutation(len(table))[:_ROWS]
    rows, grid = table.take(some), term.sweep(table, 1)[1].grid

    def moved(change: np.ndarray) -> Table:
        curves = Curves(values[some] + change, grid)
        return replace(rows, columns=rows.columns | {term.name: curves})

    return [[moved(-change), moved(change)] for change in steps * axes], axes / (2 * steps)

"""A quick ridge regression, as the baseline that a kernel regression should at least meet."""

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.likelihood.design import Design

_PENALTIES = np.geomspace(1e-9, 1e2, 23)  # each regressor has variance 1
_MOST_POINTS = 200  # of a curve, which is averaged down to so many


def ridge_residuals(
    design: Design, table: Table, y: np.ndarray, sets: np.ndarray, linear: bool = True
) -> np.ndarray:
    """Return the best errors with each set left out, on the curves or on their slopes.

    Unless `linear`, only the kernel's regressors are used.
    """
    orders = [0, 1] if design.curves else [0]
    found = [_best(_columns(design, table, order, linear), y, sets) for order in orders]
    return min(found, key=lambda e: e @ e)


def _columns(design: Design, table: Table, order: int, linear: bool) -> np.ndarray:
    blocks = [x[:, None] for x in design.linear if linear]
    for k, term in enumerate(design.terms):
        if k in design.curves:
            values = design.curves[k].values(table)
            step = -(-values.shape[1] // _MOST_POINTS)
            short = values[:, : values.shape[1] // step * step].reshape(len(values), -1, step)
            blocks.append(np.diff(short.mean(axis=2), order))
        else:
            blocks.append(term.slopes(design.points.blocks[k], 1).T)
    centred = [block - block.mean(axis=0) for block in blocks]
    return np.hstack([np.empty((design.size, 0)), *(x / (np.linalg.norm(x) or 1) for x in centred)])


def _best(x: np.ndarray, y: np.ndarray, sets: np.ndarray) -> np.ndarray:
    squares, axes = np.linalg.eigh(x.T @ x)
    kept = squares > 1e-13
    basis = np.column_stack(
        [np.full(len(y), len(y) ** -0.5), x @ axes[:, kept] / np.sqrt(squares[kept])]
    )
    sizes, order = np.bincount(sets)[sets], np.argsort(sets, kind="stable")
    alike = [order[sizes[order] == size].reshape(-1, size) for size in np.unique(sizes)]
    found = []
    for penalty in _PENALTIES:
        root = basis * np.sqrt(np.append(1, squares[kept] / (squares[kept] + penalty)))
        e = y - root @ (root.T @ y)
        for rows in alike:
            e[rows] = _without_own(root[rows], e[rows])
        found.append(e)
    return min(found, key=lambda e: e @ e)


def _without_own(root: np.ndarray, e: np.ndarray) -> np.ndarray:
    """Return (I - R Rᵀ)⁻¹ e for each set, by whichever of its two forms is smaller."""
    if root.shape[1] <= root.shape[2]:
        return np.linalg.solve((1 + 1e-12) * np.eye(root.shape[1]) - root @ root.mT, e[..., None])[
            ..., 0
        ]
    inner = (1 + 1e-12) * np.eye(root.shape[2]) - root.mT @ root
    return e + (root @ np.linalg.solve(inner, root.mT @ e[..., None]))[..., 0]

"""Local linear regression on the few grid points that predict best.

Points are added one at a time, then deleted one at a time, for as long as that lowers the
leave-one-group-out error times a charge for each point.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from pymc_fnw.studies.baselines.problem import CentredData

MOST_POINTS = 8
SHORTLIST = 5
SHARES = (0.15, 0.25, 0.4, 0.65, 1.0)
CHARGE = 1 / 6


class PointChoice(NamedTuple):
    """Grid points, the share of rows in a neighbourhood, and their penalised error."""

    error: float
    points: tuple[int, ...]
    share: float


def local_linear(
    x: np.ndarray, y: np.ndarray, at: np.ndarray, share: float, hidden: np.ndarray | None = None
) -> np.ndarray:
    """Predict by local linear regression with an Epanechnikov kernel on the nearest rows.

    Parameters
    ----------
    x : ndarray of shape (n, d)
    y : ndarray of shape (n,)
    at : ndarray of shape (m, d)
    share : float
        The part of the rows that the kernel reaches.
    hidden : boolean ndarray of shape (m, n), optional
        The rows that each prediction may not use.

    Returns
    -------
    ndarray of shape (m,)
    """
    squares = cdist(at, x, "sqeuclidean")
    usable = len(x)
    if hidden is not None:
        squares[hidden] = np.inf
        usable -= hidden.sum(axis=1).max()
    last = int(np.ceil(share * usable)) - 1
    # Slightly past the last neighbour, so that some weight remains when all of them tie.
    reach = 1.001 * np.partition(squares, last, axis=1)[:, last, None] + 1e-12
    weights = np.maximum(1 - squares / reach, 0)
    size = x.shape[1] + 1
    rows = np.column_stack([np.ones(len(x)), x, y])
    products = rows[:, :size, None] * rows[:, None, :]
    moments = (weights @ products.reshape(len(x), -1)).reshape(len(at), size, size + 1)
    # Repeated rows can leave a neighbourhood with too few distinct ones to fix the slopes.
    ridge = 1e-8 * np.diag(np.arange(size) > 0)
    planes = np.linalg.solve(moments[..., :size] + ridge, moments[..., size:])[..., 0]
    return planes[:, 0] + (planes[:, 1:] * at).sum(axis=1)


def _unit_variance(problem: CentredData) -> tuple[np.ndarray, np.ndarray]:
    spread = np.maximum(problem.curves.std(axis=0), 1e-8)
    return problem.curves / spread, problem.new / spread


def select_points(problem: CentredData) -> PointChoice:
    """Choose grid points by forward addition, then backward deletion."""
    x, y = _unit_variance(problem)[0], problem.y
    hidden = problem.groups[:, None] == problem.groups
    charge = CHARGE / np.log(len(y))

    def judge(points: tuple[int, ...], share: float) -> PointChoice:
        chosen = x[:, points]
        error = np.mean((y - local_linear(chosen, y, chosen, share, hidden)) ** 2)
        return PointChoice(error * (1 + charge * len(points)), points, share)

    def additions(points: tuple[int, ...]) -> list[tuple[int, ...]]:
        spare = [point for point in range(x.shape[1]) if point not in points]
        return [(*points, point) for point in spare if len(points) < MOST_POINTS]

    def deletions(points: tuple[int, ...]) -> list[tuple[int, ...]]:
        return [points[:k] + points[k + 1 :] for k in range(len(points)) if len(points) > 1]

    best = PointChoice(np.inf, (), SHARES[2])
    for moves in (additions, deletions):
        while candidates := moves(best.points):
            # Tuning the neighbourhood for every candidate would cost five times as much.
            leaders = sorted(judge(points, best.share) for points in candidates)[:SHORTLIST]
            found = min(judge(leader.points, share) for leader in leaders for share in SHARES)
            if found.error >= best.error:
                break
            best = found
    return best


def design_points(problem: CentredData) -> np.ndarray:
    """Predict by local linear regression on the most predictive grid points."""
    _, points, share = select_points(problem)
    x, at = _unit_variance(problem)
    return local_linear(x[:, points], problem.y, at[:, points], share)

"""Covariances from costs, for kernel ridge regression."""

import numpy as np

from pymc_fnw.likelihood.kernels.compiling import compiled
from pymc_fnw.likelihood.kernels.lanes import decay


def radial(
    costs: np.ndarray, matern: bool, linear: float, rows: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return shape(cost) + 1 + linear * (row + column - cost), and its slope in the cost.

    The shape is exp(-cost), or else Matérn's of order 3/2 at the same distance, sqrt(2 cost).
    """
    matrix, slopes = np.empty(costs.shape), np.empty(costs.shape)
    _fill(costs, matern, linear, rows, columns, matrix, slopes)
    return matrix, slopes


@compiled
def _fill(
    costs: np.ndarray,
    matern: bool,
    linear: float,
    rows: np.ndarray,
    columns: np.ndarray,
    matrix: np.ndarray,
    slopes: np.ndarray,
) -> None:
    for i in range(costs.shape[0]):
        cost, value, slope = costs[i], matrix[i], slopes[i]
        if matern:
            for j in range(cost.size):
                reach = np.sqrt(6 * cost[j])
                fading = decay(reach)
                value[j], slope[j] = (1 + reach) * fading, -3 * fading - linear
        else:
            for j in range(cost.size):
                fading = decay(cost[j])
                value[j], slope[j] = fading, -fading - linear
        for j in range(cost.size):
            value[j] += 1 + linear * (rows[i] + columns[j] - cost[j])

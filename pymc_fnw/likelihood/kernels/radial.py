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


def upper_half(costs: np.ndarray, matern: bool, linear: float, means: np.ndarray) -> np.ndarray:
    """Return `radial`'s matrix for rows among themselves, with zeros below the diagonal."""
    matrix = np.empty(costs.shape)
    _fill_upper(costs, matern, linear, means, matrix)
    return matrix


@compiled
def _fill_upper(
    costs: np.ndarray, matern: bool, linear: float, means: np.ndarray, matrix: np.ndarray
) -> None:
    for i in range(len(costs)):
        cost, value, later = costs[i, i:], matrix[i, i:], means[i:]
        for j in range(i):
            matrix[i, j] = 0.0
        if matern:
            for j in range(cost.size):
                reach = np.sqrt(6 * cost[j])
                value[j] = (1 + reach) * decay(reach)
        else:
            for j in range(cost.size):
                value[j] = decay(cost[j])
        for j in range(cost.size):
            value[j] += 1 + linear * (means[i] + later[j] - cost[j])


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

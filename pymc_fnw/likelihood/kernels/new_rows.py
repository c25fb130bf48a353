"""Loops over new rows that keep no matrix of all pairs, so that a row's work stays in the cache."""

import numpy as np

from pymc_fnw.likelihood.kernels.compiling import compiled, smallest
from pymc_fnw.likelihood.kernels.lanes import WIDTH, decay, load, padded, store, total, zeros
from pymc_fnw.likelihood.kernels.weights import PairArrays, add_distance

_SHAPES = ("flat", "gaussian", "matern")


def least_costs(p: PairArrays, coefficients: np.ndarray) -> np.ndarray:
    """Return each target's cost to its nearest source, at finite coefficients."""
    out = np.empty(p.targets.shape[1])
    _fill_least(p, coefficients, np.empty(p.sources.shape[1]), out)
    return out


@compiled
def _fill_least(p: PairArrays, c: np.ndarray, row: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        for j in range(row.size):
            row[j] = 0.0
        for k in range(c.size):
            add_distance(p, k, i, np.int64(0), c[k], row)
        out[i] = smallest(row)


def radial_sums(
    p: PairArrays, shape: str, coefficients: np.ndarray, weights: np.ndarray, slopes: np.ndarray
) -> np.ndarray:
    """Sum weight * shape(cost) + slope * cost over the sources, for each draw and target.

    The shapes are those of `radial`. The weights and slopes are `padded`, by draw and source.
    """
    sums = np.empty((len(weights), p.targets.shape[1]))
    scratch = padded(len(p.terms) + 1, p.sources.shape[1])
    _fill_sums(p, _SHAPES.index(shape), coefficients, weights, slopes, scratch, sums)
    return sums


@compiled
def _fill_sums(
    p: PairArrays,
    shape: int,
    c: np.ndarray,
    weights: np.ndarray,
    slopes: np.ndarray,
    scratch: np.ndarray,
    sums: np.ndarray,
) -> None:
    n, factors, cost = p.sources.shape[1], c.shape[1], scratch[-1]
    for i in range(sums.shape[1]):
        for k in range(factors):  # the draws share the distances
            distance, is_used = scratch[k, :n], False
            for draw in range(len(c)):
                is_used |= c[draw, k] != 0
            for j in range(n):
                distance[j] = 0.0
            add_distance(p, k, i, np.int64(0), 1.0 if is_used else 0.0, distance)
        for draw in range(len(c)):
            weight, slope, found = weights[draw], slopes[draw], zeros()
            for j in range(0, cost.size, WIDTH):
                own = zeros()
                for k in range(factors):
                    own += c[draw, k] * load(scratch[k], j)
                store(cost, j, own)
                found += load(slope, j) * own
            if shape == 1:
                for j in range(0, cost.size, WIDTH):
                    found += load(weight, j) * decay(load(cost, j))
            elif shape == 2:
                for j in range(cost.size):
                    cost[j] = np.sqrt(6 * cost[j])
                for j in range(0, cost.size, WIDTH):
                    reach = load(cost, j)
                    found += load(weight, j) * (1.0 + reach) * decay(reach)
            sums[draw, i] = total(found)

"""Leave-one-out weighted means of many rows, for a batch of bandwidths at once.

The rows are sorted so that each tile of them fills a small box. A row's distances to a tile are
computed once for the whole batch, and not at all if the box is so far that every weight vanishes.
A row whose total weight is not 1e9 times what may have been skipped is done exactly instead.
"""

import math

import numpy as np

from pymc_fnw.likelihood.kernels.compiling import compiled, decay, inner
from pymc_fnw.likelihood.kernels.weights import PairArrays, add_distance, leave_out, row_average
from pymc_fnw.regressors.distances import MISMATCH, SQUARED

TILE = 96
LEADING = 6  # of a factor's features, those that bound its distance
_VANISHING = 35.0  # a cost
_TRUSTED_WEIGHT = 1e9 * math.exp(-_VANISHING)  # for each row


@inner
def _least_distances(
    p: PairArrays, i: int, low: np.ndarray, high: np.ndarray, out: np.ndarray
) -> None:
    for k in range(out.size):
        kind, first, end = p.terms[k, 0], p.terms[k, 1], p.terms[k, 2]
        out[k] = 0.0
        for f in range(first, min(end, first + LEADING)):
            gap = max(low[f] - p.targets[f, i], p.targets[f, i] - high[f], 0.0)
            out[k] += gap * gap if kind == SQUARED else min(gap, 1.0) if kind == MISMATCH else gap


@inner
def _add_pairs(
    row: np.ndarray, y: np.ndarray, totals: np.ndarray, sums: np.ndarray, i: int, start: int
) -> None:
    """Add the weights that a row's costs stand for, to both ends of each pair."""
    own, later, later_totals, later_sums = y[i], y[start:], totals[start:], sums[start:]
    for j in range(row.size):
        row[j] = decay(row[j])
    total = total_y = 0.0
    for j in range(row.size):
        w = row[j]
        total += w
        total_y += w * later[j]
        later_totals[j] += w
        later_sums[j] += w * own
    totals[i] += total
    sums[i] += total_y


@inner
def _add_tile(
    p: PairArrays,
    c: np.ndarray,
    y: np.ndarray,
    first: int,
    low: np.ndarray,
    high: np.ndarray,
    totals: np.ndarray,
    sums: np.ndarray,
    shared: np.ndarray,
    least: np.ndarray,
) -> None:
    end, factors = min(first + TILE, y.shape[1]), c.shape[1]
    for i in range(end - 1):
        start, known = max(first, i + 1), False
        size = end - start
        base, row = shared[factors, :size], shared[factors + 1, :size]
        _least_distances(p, i, low, high, least)
        for b in range(len(c)):
            bound = 0.0
            for k in range(factors):
                bound += c[b, k] * least[k]
            if bound > _VANISHING:
                continue
            if not known:
                known = True
                shared.fill(0.0)
                leave_out(p, i, start, base)
                for k in range(factors):
                    add_distance(p, k, i, start, 1.0, shared[k, :size])
            for k in range(factors):
                coefficient, distances = c[b, k], shared[k]
                if k:
                    for j in range(size):
                        row[j] += coefficient * distances[j]
                else:
                    for j in range(size):
                        row[j] = base[j] + coefficient * distances[j]
            _add_pairs(row, y[b], totals[b], sums[b], i, start)


@compiled
def tiled_averages(
    p: PairArrays, c: np.ndarray, y: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Return each row's weighted mean of y, given finite coefficients and each tile's box."""
    totals, out = np.zeros(y.shape), np.zeros(y.shape)
    shared, least = np.empty((c.shape[1] + 2, TILE)), np.empty(c.shape[1])
    for tile in range(len(low)):
        _add_tile(p, c, y, tile * TILE, low[tile], high[tile], totals, out, shared, least)
    row = np.empty(y.shape[1])
    for b in range(len(y)):
        for i in range(row.size):
            if totals[b, i] > _TRUSTED_WEIGHT * row.size:
                out[b, i] /= totals[b, i]
            else:
                out[b, i] = row_average(p, c[b], i, y[b], row)
    return out

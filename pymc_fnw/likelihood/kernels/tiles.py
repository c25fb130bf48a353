"""Leave-one-out weighted means, for a batch of bandwidths at once.

One weight serves both ends of a pair. A row's distances to a tile of rows are computed once for the
whole batch, and not at all if the tile's box is so far that every weight vanishes.
"""

from typing import NamedTuple

import numpy as np

from pymc_fnw.likelihood.kernels.compiling import compiled, inner
from pymc_fnw.likelihood.kernels.lanes import (
    WIDTH,
    decay,
    load,
    magnitude,
    padded,
    store,
    total,
    zeros,
)
from pymc_fnw.likelihood.kernels.weights import PairArrays, leave_out
from pymc_fnw.regressors.distances import MISMATCH, SQUARED

TILE = 8 * WIDTH
LEADING = 6  # of a factor's features, those that bound its distance
VANISHING = 35.0  # a cost
_FACTORS = 3  # in one pass over a tile
_LOT = 16  # of a batch; the sums of so many, on one tile, stay in the processor's first cache
_MARGIN = 1e9  # of a row's total weight, over all that may have been lost from it


class Tiles(NamedTuple):
    """The rows in a new order, and each tile's least and greatest features."""

    order: np.ndarray
    low: np.ndarray
    high: np.ndarray
    lost: float  # the greatest weight that may be taken as 0


def tiled_averages(p: PairArrays, tiles: Tiles, c: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the means in the rows' own order, from pairs in the tiles' with padded sources.

    NaN marks a row to be done exactly: its weights are too small, or a coefficient is infinite.
    """
    out, (count, factors) = np.empty(y.shape), c.shape
    whole = np.zeros((count, max(-(-factors // _FACTORS), 1) * _FACTORS))
    whole[:, :factors] = c
    rows, room = padded(3, min(count, _LOT), y.shape[1]), padded(3 + whole.shape[1], TILE)
    _averages(p, tiles, whole, y, out, rows, room, np.empty(factors))
    return out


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
def _write_distances(p: PairArrays, k: int, i: int, start: int, out: np.ndarray) -> None:
    """Write one factor's distances from row i to the rows from `start` on."""
    kind, first, end, slot = p.terms[k, 0], p.terms[k, 1], p.terms[k, 2], p.terms[k, 3]
    if slot >= 0:
        known = p.stored[slot, i, start:]
        for j in range(min(out.size, known.size)):
            out[j] = known[j]
        return
    for f in range(first, end):
        x, source = p.targets[f, i], p.sources[f, start:]
        for j in range(0, TILE, WIDTH):
            if j < out.size:
                gap = load(source, j) - x
                gap = gap * gap if kind == SQUARED else magnitude(gap, kind == MISMATCH)
                store(out, j, gap + load(out, j) if f > first else gap)


@inner
def _add_costs(base: np.ndarray, shared: np.ndarray, c: np.ndarray, out: np.ndarray) -> None:
    """Write the base plus coefficients × distances, taking three of them in each pass."""
    k = 0
    while k < c.size:
        so_far, d0, d1, d2 = out if k else base, shared[k], shared[k + 1], shared[k + 2]
        c0, c1, c2 = c[k], c[k + 1], c[k + 2]
        for j in range(0, TILE, WIDTH):
            if j < out.size:
                store(
                    out, j, load(so_far, j) + c0 * load(d0, j) + c1 * load(d1, j) + c2 * load(d2, j)
                )
        k += _FACTORS


@inner
def _add_pairs(
    costs: np.ndarray, y: np.ndarray, totals: np.ndarray, sums: np.ndarray, i: int, start: int
) -> None:
    """Add the weights that row i's costs stand for, to both ends of each pair."""
    own, own_total, own_sum = y[i], zeros(), zeros()
    for j in range(start, start + costs.size, WIDTH):
        w = decay(load(costs, j - start))
        own_total += w
        own_sum += w * load(y, j)
        store(totals, j, load(totals, j) + w)
        store(sums, j, load(sums, j) + w * own)
    totals[i] += total(own_total)
    sums[i] += total(own_sum)


@inner
def _add_tile(
    p: PairArrays,
    c: np.ndarray,
    tiles: Tiles,
    tile: int,
    rows: np.ndarray,
    room: np.ndarray,
    least: np.ndarray,
) -> None:
    """Add the pairs between a tile and all earlier rows to the totals and sums in `rows`."""
    first, end = tile * TILE, min((tile + 1) * TILE, rows.shape[2])
    real, mates = min(end, p.rows.size), p.block > 0 or p.groups.size > 0
    later, shared = room[0], room[3:]  # `later` costs inf for the earlier rows, and for padding
    for j in range(TILE):
        later[j] = 0.0 if first + j < real else np.inf
    for i in range(real - 1):
        if i >= first:
            later[i - first] = np.inf
        start, known = max(first, (i + 1) // WIDTH * WIDTH), False
        costs, base = room[1, : end - start], room[2] if mates else later[start - first :]
        _least_distances(p, i, tiles.low[tile], tiles.high[tile], least)
        for b in range(len(c)):
            bound = 0.0
            for k in range(least.size):
                bound += c[b, k] * least[k]
            if not bound <= VANISHING:  # it is inf or NaN at an infinite coefficient
                continue
            if not known:
                known = True
                for k in range(least.size):
                    _write_distances(p, k, i, start, shared[k, : costs.size])
                if mates:
                    for j in range(0, costs.size, WIDTH):
                        store(base, j, load(later, start - first + j))
                    leave_out(p, i, start, base[: real - start])
            _add_costs(base, shared, c[b], costs)
            _add_pairs(costs, rows[0, b], rows[1, b], rows[2, b], i, start)


@compiled
def _averages(
    p: PairArrays,
    tiles: Tiles,
    c: np.ndarray,
    y: np.ndarray,
    out: np.ndarray,
    rows: np.ndarray,
    room: np.ndarray,
    least: np.ndarray,
) -> None:
    """Fill `out`. The arrays after it are zeros to work in: `rows` for y, totals and sums."""
    order, trusted = tiles.order, _MARGIN * tiles.lost * y.shape[1]
    for lo in range(0, len(c), _LOT):
        lot = c[lo : lo + _LOT]
        for b in range(len(lot)):
            for i in range(order.size):
                rows[0, b, i], rows[1, b, i], rows[2, b, i] = y[lo + b, order[i]], 0.0, 0.0
        for tile in range(len(tiles.low)):
            _add_tile(p, lot, tiles, tile, rows, room, least)
        for b in range(len(lot)):
            for i in range(order.size):
                weight = rows[1, b, i]
                out[lo + b, order[i]] = rows[2, b, i] / weight if weight > trusted else np.nan

"""Product-kernel weights between target rows and source rows.

A pair's cost, its negative log-weight, is the sum over regressors of coefficient × distance. An
infinite coefficient is the limit λ → 0⁺, in which only the closest levels keep any weight.
"""

from typing import NamedTuple

import numpy as np

from pymc_fnw.likelihood.kernels.compiling import UNDERFLOW, compiled, decay, inner, smallest
from pymc_fnw.regressors.distances import MISMATCH, SQUARED

_TRUSTED_SUM = float(np.exp(40 - UNDERFLOW))


class PairArrays(NamedTuple):
    """All that the loops need to know about a set of pairs."""

    targets: np.ndarray  # (features, m)
    sources: np.ndarray  # (features, n)
    terms: np.ndarray  # (regressors, 4): kind, first feature, end feature, slot in `stored` or -1
    limits: np.ndarray  # (regressors,): the finite part of an infinite coefficient
    stored: np.ndarray  # (slots, m, n): distances worth keeping
    rows: np.ndarray  # (m,): each target's place among the sources; empty for new rows
    groups: np.ndarray  # (n,): rows left out together; empty for none
    ticks: np.ndarray  # (n,): the rows' times, in steps; empty unless there is a block
    block: int  # rows this close in time are left out too


@inner
def add_distance(p: PairArrays, k: int, i: int, start: int, c: float, out: np.ndarray) -> None:
    """Add c × regressor k's distance from target i to the sources from `start` on."""
    kind, first, end, slot = p.terms[k, 0], p.terms[k, 1], p.terms[k, 2], p.terms[k, 3]
    if c == 0:
        return
    if slot >= 0:
        known = p.stored[slot, i, start:]
        for j in range(out.size):
            out[j] += c * known[j]
        return
    while end - first >= 4:  # four features a pass spare three trips to memory
        x0, x1 = p.targets[first, i], p.targets[first + 1, i]
        x2, x3 = p.targets[first + 2, i], p.targets[first + 3, i]
        s0, s1 = p.sources[first, start:], p.sources[first + 1, start:]
        s2, s3 = p.sources[first + 2, start:], p.sources[first + 3, start:]
        for j in range(out.size):
            near = (s0[j] - x0) ** 2 + (s1[j] - x1) ** 2
            out[j] += c * (near + (s2[j] - x2) ** 2 + (s3[j] - x3) ** 2)
        first += 4
    for f in range(first, end):
        x, source = p.targets[f, i], p.sources[f, start:]
        if kind == SQUARED:
            for j in range(out.size):
                out[j] += c * (source[j] - x) ** 2
        elif kind == MISMATCH:
            for j in range(out.size):
                out[j] += c if source[j] != x else 0.0
        else:
            for j in range(out.size):
                out[j] += c * abs(source[j] - x)


@inner
def leave_out(p: PairArrays, i: int, start: int, out: np.ndarray) -> None:
    """Make infinite the costs of the sources from `start` on that target i leaves out."""
    if p.rows.size == 0:
        return
    row = p.rows[i]
    if row >= start:
        out[row - start] = np.inf
    if p.block:
        now, ticks = p.ticks[row], p.ticks[start:]
        for j in range(out.size):
            out[j] = np.inf if abs(ticks[j] - now) <= p.block else out[j]
    if p.groups.size:
        own, groups = p.groups[row], p.groups[start:]
        for j in range(out.size):
            out[j] = np.inf if groups[j] == own else out[j]


@inner
def _row_costs(p: PairArrays, c: np.ndarray, i: int, out: np.ndarray) -> None:
    start = np.int64(0)
    out.fill(0.0)
    leave_out(p, i, start, out)
    hard = False
    for k in range(c.size):
        if c[k] == np.inf:
            hard = True
            add_distance(p, k, i, start, 1.0, out)
    if hard:
        least = smallest(out)
        for j in range(out.size):
            out[j] = 0.0 if out[j] == least else np.inf
    for k in range(c.size):
        add_distance(p, k, i, start, p.limits[k] if c[k] == np.inf else c[k], out)


@inner
def _normalise(row: np.ndarray) -> None:
    """Turn costs into weights that sum to 1. The nearest source cannot underflow."""
    least = smallest(row)
    total = 0.0
    for j in range(row.size):
        row[j] = decay(row[j] - least)
        total += row[j]
    inverse = 1 / total
    for j in range(row.size):
        row[j] *= inverse


@compiled
def costs(p: PairArrays, c: np.ndarray, lo: int, hi: int) -> np.ndarray:
    """Return the costs of targets lo to hi, infinite for the pairs left out."""
    out = np.empty((hi - lo, p.sources.shape[1]))
    for i in range(lo, hi):
        _row_costs(p, c, i, out[i - lo])
    return out


@compiled
def into_weights(cost: np.ndarray) -> np.ndarray:
    """Overwrite each row of costs with its normalised weights."""
    for i in range(cost.shape[0]):
        _normalise(cost[i])
    return cost


@compiled
def distances(p: PairArrays, k: int, lo: int, hi: int) -> np.ndarray:
    """Return one regressor's distances from targets lo to hi."""
    out = np.zeros((hi - lo, p.sources.shape[1]))
    for i in range(lo, hi):
        add_distance(p, k, i, np.int64(0), 1.0, out[i - lo])
    return out


@inner
def row_average(p: PairArrays, c: np.ndarray, i: int, y: np.ndarray, row: np.ndarray) -> float:
    """Return one target's weighted mean, relative to its nearest neighbour's weight."""
    _row_costs(p, c, i, row)
    least = smallest(row)
    total = weighted = 0.0
    for j in range(row.size):
        w = decay(row[j] - least)
        total += w
        weighted += w * y[j]
    return weighted / total


@compiled
def averages(p: PairArrays, c: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return every target's weighted mean of y, for a batch of coefficients and responses."""
    out = np.empty((c.shape[0], p.targets.shape[1]))
    row = np.empty(p.sources.shape[1])
    for b in range(out.shape[0]):
        for i in range(out.shape[1]):
            out[b, i] = row_average(p, c[b], i, y[b], row)
    return out


@inner
def _sum_upper_triangle(
    p: PairArrays,
    c: np.ndarray,
    y: np.ndarray,
    totals: np.ndarray,
    weighted: np.ndarray,
    buffer: np.ndarray,
) -> None:
    for i in range(y.size - 1):
        start = i + 1
        row = buffer[: y.size - start]
        row.fill(0.0)
        for k in range(c.size):
            add_distance(p, k, i, start, c[k], row)
        if p.block or p.groups.size:
            leave_out(p, i, start, row)
        for j in range(row.size):
            row[j] = decay(row[j])
        own, later, later_totals, later_sums = y[i], y[start:], totals[start:], weighted[start:]
        total = total_y = 0.0
        for j in range(row.size):
            w = row[j]
            total += w
            total_y += w * later[j]
            later_totals[j] += w
            later_sums[j] += w * own
        totals[i] += total
        weighted[i] += total_y


@compiled
def symmetric_averages(p: PairArrays, c: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Do as `averages` where the targets are the sources, with one weight for both ways.

    A row whose weights underflow is done again, relative to its nearest neighbour.
    """
    out = np.zeros(y.shape)
    row = np.empty(y.shape[1])
    for b in range(len(y)):
        totals = np.zeros(row.size)
        if c[b].sum() < np.inf:
            _sum_upper_triangle(p, c[b], y[b], totals, out[b], row)
        for i in range(row.size):
            if totals[i] > _TRUSTED_SUM:
                out[b, i] /= totals[i]
            else:
                out[b, i] = row_average(p, c[b], i, y[b], row)
    return out

"""Product-kernel weights between target rows and source rows.

A pair's cost, its negative log-weight, is the sum over regressors of coefficient × distance. An
infinite coefficient is the limit λ → 0⁺, in which only the closest levels keep any weight.
"""

from typing import NamedTuple

import numpy as np

from pymc_fnw.likelihood.kernels.compiling import compiled, inner, smallest
from pymc_fnw.likelihood.kernels.lanes import decay
from pymc_fnw.regressors.distances import MISMATCH, SQUARED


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
    for j in range(out.size):
        out[j] = 0.0
    leave_out(p, i, start, out)
    for hard in range(1, -1, -1):  # infinite coefficients first, with one copy of the long loops
        used = False
        for k in range(c.size):
            if c[k] == np.inf:
                used, coefficient = True, 1.0 if hard else p.limits[k]
            else:
                coefficient = 0.0 if hard else c[k]
            add_distance(p, k, i, start, coefficient, out)
        if hard and used:
            least = smallest(out)
            for j in range(out.size):
                out[j] = 0.0 if out[j] == least else np.inf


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
def costs(p: PairArrays, c: np.ndarray, lo: int, out: np.ndarray) -> None:
    """Write the costs of the targets from `lo` on, infinite for the pairs left out."""
    for i in range(len(out)):
        _row_costs(p, c, lo + i, out[i])


@compiled
def _normalise_rows(cost: np.ndarray) -> None:
    for i in range(cost.shape[0]):
        _normalise(cost[i])


def into_weights(cost: np.ndarray) -> np.ndarray:
    """Overwrite each row of costs with its normalised weights."""
    _normalise_rows(cost)
    return cost


@compiled
def fill_averages(
    p: PairArrays, c: np.ndarray, y: np.ndarray, out: np.ndarray, row: np.ndarray
) -> None:
    """Put the target's weighted mean of y wherever `out` has NaN, for a batch of c and y.

    Weights are relative to the nearest source's, so they cannot all underflow.
    """
    for b in range(out.shape[0]):
        for i in range(out.shape[1]):
            if not np.isnan(out[b, i]):
                continue
            _row_costs(p, c[b], i, row)
            least = smallest(row)
            total = weighted = 0.0
            for j in range(row.size):
                w = decay(row[j] - least)
                total += w
                weighted += w * y[b, j]
            out[b, i] = weighted / total

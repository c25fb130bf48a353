"""The CDF and quantiles of predictive distributions, from a table of each draw's error CDF.

A table's knots follow the residuals wherever they lie, an eighth of the narrowest nearby kernel
apart, and cubic Hermite interpolation between them is good to about 1e-6 in probability.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_fnw.likelihood.kernels.compiling import compiled, inner, smallest
from pymc_fnw.likelihood.kernels.lanes import decay

_REACH = 7.5
_KNOTS_PER_WIDTH = 8.0
_FIRST_ROOM = 2048  # knots


class Tables(NamedTuple):
    """The draws' tables, end to end: draw d has the entries from `edges[d]` to `edges[d + 1]`."""

    knots: np.ndarray
    cdf: np.ndarray
    pdf: np.ndarray
    edges: np.ndarray
    shares: np.ndarray  # the draws' weights, which sum to 1


def tabulate(e: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return knots, and the CDF and density there, of one equal mixture of normals."""
    table, last = np.zeros((3, _FIRST_ROOM)), (e + _REACH * widths).max()
    table[0, 0], inverse, steps = (e - _REACH * widths).min(), 1 / widths, np.empty(e.size)
    while not (size := _fill_table(e, widths, inverse, last, table, steps)):
        table = np.pad(table, ((0, 0), (0, 3 * table.shape[1])))
    knots, mass, density = table[:, :size]
    return knots.copy(), mass / mass[-1], density / mass[-1]


@compiled
def _fill_table(
    e: np.ndarray,
    widths: np.ndarray,
    inverse: np.ndarray,
    last: float,
    table: np.ndarray,
    steps: np.ndarray,
) -> int:
    """Go on from the table's first knot. Return the number of knots, or 0 if they do not fit."""
    x, slope = table[0, 0], 0.0
    for k in range(1, table.shape[1]):
        for j in range(e.size):
            steps[j] = max(widths[j] / _KNOTS_PER_WIDTH, abs(x - e[j]) - _REACH * widths[j])
        x = max(x + smallest(steps), np.nextafter(x, np.inf))
        before, slope_before, density, slope = table[2, k - 1], slope, 0.0, 0.0
        for j in range(e.size):
            z = (x - e[j]) * inverse[j]
            height = inverse[j] * decay(0.5 * z * z)
            density += height
            slope -= height * z * inverse[j]
        step = x - table[0, k - 1]
        mass = step * (density + before) / 2
        if step * max(density, before) > 1e-9 * e.size:
            mass += step * step * (slope_before - slope) / 12  # Euler–Maclaurin: no erf needed
        else:
            mass = density = 0.0  # a leap over empty ground
        table[0, k], table[1, k], table[2, k] = x, table[1, k - 1] + max(mass, 0.0), density
        if not x < last:
            return k + 1
    return 0


@inner
def _cdf_and_pdf(t: Tables, x: float, mean: np.ndarray, scale: np.ndarray) -> tuple[float, float]:
    knots, table, slopes = t.knots, t.cdf, t.pdf
    cdf = pdf = 0.0
    for draw in range(mean.size):
        z = (x - mean[draw]) / scale[draw]
        k, last = t.edges[draw], t.edges[draw + 1] - 1
        if z >= knots[last]:
            cdf += t.shares[draw]
        elif z > knots[k]:
            count = last - k
            while count > 1:
                half = count // 2
                k += half if knots[k + half] <= z else 0
                count -= half
            step, rise = knots[k + 1] - knots[k], table[k + 1] - table[k]
            u = (z - knots[k]) / step
            start, end = min(slopes[k] * step, 3 * rise), min(slopes[k + 1] * step, 3 * rise)
            square, cube = 3 * rise - 2 * start - end, start + end - 2 * rise
            cdf += t.shares[draw] * (table[k] + u * (start + u * (square + u * cube)))
            pdf += t.shares[draw] * (start + u * (2 * square + 3 * u * cube)) / (step * scale[draw])
    return cdf, pdf


def cdf(t: Tables, x: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the CDF at x, (m, points), for rows with a mean and scale by draw, (m, draws)."""
    out = np.empty(x.shape)
    _fill_cdf(t, x, mean, scale, out)
    return out


@compiled
def _fill_cdf(
    t: Tables, x: np.ndarray, mean: np.ndarray, scale: np.ndarray, out: np.ndarray
) -> None:
    for i in range(x.shape[0]):
        for k in range(x.shape[1]):
            out[i, k] = _cdf_and_pdf(t, x[i, k], mean[i], scale[i])[0]


def brackets(t: Tables, q: float) -> np.ndarray:
    """Return the knots on each side of each draw's quantile, as (2, draws)."""
    above = t.edges[:-1] + np.maximum(np.add.reduceat(t.cdf < q, t.edges[:-1]), 1)
    return t.knots[np.array([above - 1, above])]


def quantiles(
    t: Tables, q: float, ends: np.ndarray, mean: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    """Invert each row's CDF by Newton's method, within the `ends` that `brackets` gave."""
    out = np.empty(len(mean))
    _fill_quantiles(t, q, ends, mean, scale, out)
    return out


@compiled
def _fill_quantiles(
    t: Tables, q: float, ends: np.ndarray, mean: np.ndarray, scale: np.ndarray, out: np.ndarray
) -> None:
    for i in range(out.size):
        lo, hi, x = math.inf, -math.inf, 0.0
        for draw in range(t.shares.size):
            below = mean[i, draw] + scale[i, draw] * ends[0, draw]
            above = mean[i, draw] + scale[i, draw] * ends[1, draw]
            lo, hi, x = min(lo, below), max(hi, above), x + (below + above) / 2 * t.shares[draw]
        for _ in range(200):
            level, density = _cdf_and_pdf(t, x, mean[i], scale[i])
            if abs(level - q) < 1e-9 * min(q, 1 - q) or not lo < x < hi:
                break
            lo, hi = (x, hi) if level < q else (lo, x)
            x -= (level - q) / density
            if not lo < x < hi:
                x = (lo + hi) / 2
        out[i] = x

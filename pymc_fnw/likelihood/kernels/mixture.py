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


class Tables(NamedTuple):
    """The draws' tables, end to end: draw d has the entries from `edges[d]` to `edges[d + 1]`."""

    knots: np.ndarray
    cdf: np.ndarray
    pdf: np.ndarray
    edges: np.ndarray
    shares: np.ndarray  # the draws' weights, which sum to 1


@compiled
def tabulate(e: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return knots, and the CDF and density there, of one equal mixture of normals."""
    inverse, steps = 1 / widths, np.empty(e.size)
    x, last = (e - _REACH * widths).min(), (e + _REACH * widths).max()
    knots, cdf, pdf, slopes = [x], [0.0], [0.0], [0.0]
    while x < last:
        for j in range(e.size):
            steps[j] = max(widths[j] / _KNOTS_PER_WIDTH, abs(x - e[j]) - _REACH * widths[j])
        x = max(x + smallest(steps), np.nextafter(x, np.inf))
        density = slope = 0.0
        for j in range(e.size):
            z = (x - e[j]) * inverse[j]
            height = inverse[j] * decay(0.5 * z * z)
            density += height
            slope -= height * z * inverse[j]
        step = x - knots[-1]
        mass = step * (density + pdf[-1]) / 2
        if step * max(density, pdf[-1]) > 1e-9 * e.size:
            mass += step * step * (slopes[-1] - slope) / 12  # Euler–Maclaurin: no erf needed
        else:
            mass = density = 0.0  # a leap over empty ground
        knots.append(x)
        cdf.append(cdf[-1] + max(mass, 0.0))
        pdf.append(density)
        slopes.append(slope)
    return np.array(knots), np.array(cdf) / cdf[-1], np.array(pdf) / cdf[-1]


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


@compiled
def cdf(t: Tables, x: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the CDF at x, (m, points), for rows with a mean and scale by draw, (m, draws)."""
    out = np.empty(x.shape)
    for i in range(x.shape[0]):
        for k in range(x.shape[1]):
            out[i, k] = _cdf_and_pdf(t, x[i, k], mean[i], scale[i])[0]
    return out


@compiled
def quantiles(
    t: Tables, q: float, own: np.ndarray, mean: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    """Invert each row's CDF by Newton's method, bracketed by the draws' `own` quantiles."""
    out = np.empty(mean.shape[0])
    for i in range(out.size):
        lo, hi, x = math.inf, -math.inf, 0.0
        for draw in range(own.size):
            value = mean[i, draw] + scale[i, draw] * own[draw]
            lo, hi, x = min(lo, value), max(hi, value), x + value * t.shares[draw]
        for _ in range(200):
            level, density = _cdf_and_pdf(t, x, mean[i], scale[i])
            if abs(level - q) < 1e-9 * min(q, 1 - q) or not lo < x < hi:
                break
            lo, hi = (x, hi) if level < q else (lo, x)
            x -= (level - q) / density
            if not lo < x < hi:
                x = (lo + hi) / 2
        out[i] = x
    return out


@compiled
def own_quantiles(t: Tables, q: float) -> np.ndarray:
    """Return each draw's quantile, by bisection."""
    out, zero, one = np.empty(t.edges.size - 1), np.zeros(1), np.ones(1)
    for draw in range(out.size):
        single = Tables(t.knots, t.cdf, t.pdf, t.edges[draw : draw + 2], one)
        lo, hi = t.knots[t.edges[draw]], t.knots[t.edges[draw + 1] - 1]
        for _ in range(70):
            x = (lo + hi) / 2
            lo, hi = (x, hi) if _cdf_and_pdf(single, x, zero, one)[0] < q else (lo, x)
        out[draw] = hi
    return out

"""The leave-one-out kernel density of residuals, in near-linear time.

The sorted residuals are cut into panels four bandwidths wide. A crowded panel sums the kernels at
Chebyshev nodes only, and interpolates. Kernels more than `_REACH` widths away are skipped. Both
errors have known bounds, and a row whose sum is not 1e9 times its bound is done exactly instead.
"""

import math

import numpy as np

from pymc_fnw.likelihood.kernels.compiling import compiled, decay, helper, inner, smallest

_REACH = 9.0
_PANEL = 4.0
_ORDER = 26
_ANGLES = np.pi * (np.arange(_ORDER) + 0.5) / _ORDER
_NODES = np.cos(_ANGLES)
_TO_SERIES = np.cos(np.outer(np.arange(_ORDER), _ANGLES)) * 2 / _ORDER
_TO_SERIES[0] /= 2
# For each kernel, relative to its peak. The second follows from Cramér's bound on Hermite
# functions, and is large enough to cover rounding too.
_SKIP_ERROR = math.exp(-(_REACH**2) / 2)
_INTERPOLATION_ERROR = 2.2 / math.sqrt(math.factorial(_ORDER))
_MARGIN = 1e9
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@inner
def _kernel_sum(x: float, e: np.ndarray, inverse: np.ndarray, height: np.ndarray) -> float:
    total = 0.0
    for j in range(e.size):
        total += height[j] * decay(0.5 * ((x - e[j]) * inverse[j]) ** 2)
    return total


@inner
def _exact_log_sum(
    x: float, e: np.ndarray, inverse: np.ndarray, groups: np.ndarray, own: int, row: np.ndarray
) -> float:
    """Leave group `own` out, and keep each kernel's share of the sum in `row`, unnormalised."""
    for j in range(e.size):
        row[j] = np.inf if groups[j] == own else 0.5 * ((x - e[j]) * inverse[j]) ** 2
    least = smallest(row)
    total = 0.0
    for j in range(e.size):
        row[j] = inverse[j] * decay(row[j] - least)
        total += row[j]
    return np.log(total) - least if least < np.inf else -np.inf


@helper
def _interpolate(at_nodes: np.ndarray, t: np.ndarray, out: np.ndarray) -> None:
    """Evaluate the Chebyshev interpolant by Clenshaw's recurrence."""
    ahead = np.zeros(t.size)
    out.fill(0.0)
    for k in range(_ORDER - 1, -1, -1):
        coefficient = 0.0
        for node in range(_ORDER):
            coefficient += _TO_SERIES[k, node] * at_nodes[node]
        factor = 2.0 if k else 1.0
        for j in range(t.size):
            out[j], ahead[j] = coefficient + factor * t[j] * out[j] - ahead[j], out[j]


@helper
def _sorted_sums(e: np.ndarray, inverse: np.ndarray, sums: np.ndarray, bounds: np.ndarray) -> None:
    """Sum all kernels at each of the sorted residuals, which are in units of the least width."""
    n = e.size
    right, left = np.empty(n), np.empty(n)  # how far the kernels up to, and from, j reach
    right[0], left[n - 1] = e[0] + _REACH / inverse[0], e[n - 1] - _REACH / inverse[n - 1]
    for j in range(1, n):
        right[j] = max(right[j - 1], e[j] + _REACH / inverse[j])
        left[n - 1 - j] = min(left[n - j], e[n - 1 - j] - _REACH / inverse[n - 1 - j])
    at_nodes = np.empty(_ORDER)
    first = lo = hi = np.int64(0)
    while first < n:
        end = first + 1
        while end < n and e[end] - e[first] <= _PANEL:
            end += 1
        while right[lo] < e[first]:
            lo += 1
        while hi < n and left[hi] <= e[end - 1]:
            hi += 1
        near, narrow = e[lo:hi], inverse[lo:hi]
        if end - first > _ORDER + 4:
            middle, t = e[first] + _PANEL / 2, np.empty(end - first)
            for node in range(_ORDER):
                x = middle + _NODES[node] * _PANEL / 2
                at_nodes[node] = _kernel_sum(x, near, narrow, narrow)
            for j in range(t.size):
                t[j] = (e[first + j] - middle) * 2 / _PANEL
            _interpolate(at_nodes, t, sums[first:end])
            bounds[first:end].fill(n * _SKIP_ERROR + (hi - lo) * _INTERPOLATION_ERROR)
        else:
            for j in range(first, end):
                sums[j] = _kernel_sum(e[j], near, narrow, narrow)
                bounds[j] = n * _SKIP_ERROR + 1e-14 * sums[j]
        first = end


@compiled
def log_terms(
    residuals: np.ndarray,
    orders: np.ndarray,
    b: np.ndarray,
    tau: np.ndarray,
    groups: np.ndarray,
    members: np.ndarray,
    edges: np.ndarray,
) -> np.ndarray:
    """Return the log density of each residual given those outside its group, for a batch.

    `orders` sorts each draw's residuals. Group g holds the rows `members[edges[g]:edges[g + 1]]`.
    """
    n = residuals.shape[1]
    out = np.empty(residuals.shape)
    e, inverse, ranked, ranked_inverse = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    sums, bounds, row = np.empty(n), np.empty(n), np.empty(n)
    for draw in range(len(residuals)):
        size = 0.0
        for j in range(n):
            e[j] = residuals[draw, j] / b[draw]
            inverse[j] = 1 / (1 + tau[draw] * abs(residuals[draw, j]))
            size += abs(e[j]) + 1 / inverse[j]
        if not size < 1e150:  # squares would overflow; the density is zero to any precision
            out[draw].fill(-np.inf)
            continue
        order = orders[draw]
        for j in range(n):
            ranked[j], ranked_inverse[j] = e[order[j]], inverse[order[j]]
        _sorted_sums(ranked, ranked_inverse, sums, bounds)
        constant = np.log(b[draw]) + _LOG_ROOT_2PI
        for j in range(n):
            i = order[j]
            first, end = edges[groups[i]], edges[groups[i] + 1]
            total = sums[j] - inverse[i]
            for mate in members[first:end]:
                if mate != i:
                    total -= inverse[mate] * decay(0.5 * ((e[i] - e[mate]) * inverse[mate]) ** 2)
            others = n - (end - first)
            if total > _MARGIN * bounds[j]:
                out[draw, i] = np.log(total / others) - constant
            else:
                exact = _exact_log_sum(e[i], e, inverse, groups, groups[i], row)
                out[draw, i] = exact - np.log(others) - constant
    return out


@compiled
def log_terms_pullback(
    e: np.ndarray, widths: np.ndarray, groups: np.ndarray, cotangent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the gradient of `cotangent · log_terms` in the residuals and the kernels' widths."""
    inverse, row = 1 / widths, np.empty(e.size)
    d_e, d_widths = np.zeros(e.size), np.zeros(e.size)
    for i in range(e.size):
        _exact_log_sum(e[i], e, inverse, groups, groups[i], row)
        scale, own = cotangent[i] / row.sum(), 0.0
        for j in range(e.size):
            z = (e[i] - e[j]) * inverse[j]
            share = scale * row[j] * inverse[j]
            own += share * z
            d_e[j] += share * z
            d_widths[j] += share * (z * z - 1)
        d_e[i] -= own
    return d_e, d_widths


@compiled
def log_density(x: np.ndarray, e: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Return the log density at new points, (draws, m), of each draw's residuals, (draws, n)."""
    out, row = np.empty(x.shape), np.empty(e.shape[1])
    groups = np.zeros(row.size, np.int64)
    constant = np.log(row.size) + _LOG_ROOT_2PI
    for draw in range(x.shape[0]):
        inverse = 1 / widths[draw]
        for i in range(x.shape[1]):
            out[draw, i] = _exact_log_sum(x[draw, i], e[draw], inverse, groups, np.int64(1), row)
    return out - constant

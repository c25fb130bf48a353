"""The leave-one-out kernel density of residuals, in near-linear time.

The sorted residuals are cut into panels a few bandwidths wide. A crowded panel sums the kernels at
Chebyshev nodes only, and interpolates. Kernels more than `_REACH` widths away are skipped. Both
errors have known bounds, and a row whose sum is not 1e9 times its bound is done exactly instead.
"""

import math

import numpy as np

from pymc_fnw.likelihood.kernels.compiling import compiled, inner, smallest
from pymc_fnw.likelihood.kernels.lanes import WIDTH, decay, load, store, zeros

_REACH = 9.0
_PANEL = 5.5
_ORDER = 2 * WIDTH
_ANGLES = np.pi * (np.arange(_ORDER) + 0.5) / _ORDER
_NODES = np.cos(_ANGLES)
_DEGREES = np.arange(_ORDER)
_TO_SERIES = (np.cos(np.outer(_ANGLES, _DEGREES)) * np.where(_DEGREES, 2, 1) / _ORDER).ravel()
# For each kernel, relative to its peak. The second follows from Cramér's bound on Hermite
# functions, and is large enough to cover rounding too.
_SKIP_ERROR = math.exp(-(_REACH**2) / 2)
_INTERPOLATION_ERROR = 2.2 * (_PANEL / 4) ** _ORDER / math.sqrt(math.factorial(_ORDER))
_MARGIN = 1e9
_ROOT_HALF = math.sqrt(0.5)
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@inner
def _kernel_sums(x: np.ndarray, count: int, e: np.ndarray, inverse: np.ndarray) -> None:
    """Overwrite the first so many points, of a padded array, with the kernels' sum at each."""
    for k in range(0, count, WIDTH):
        at, sums = load(x, k), zeros()
        for j in range(e.size):
            z = (at - e[j]) * (_ROOT_HALF * inverse[j])
            sums += inverse[j] * decay(z * z)
        store(x, k, sums)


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


@inner
def _interpolate(at_nodes: np.ndarray, series: np.ndarray, t: np.ndarray, count: int) -> None:
    """Overwrite the first so many points, of a padded array, by Clenshaw's recurrence."""
    for k in range(0, _ORDER, WIDTH):
        coefficients = zeros()
        for node in range(_ORDER):
            coefficients += at_nodes[node] * load(_TO_SERIES, node * _ORDER + k)
        store(series, k, coefficients)
    for j in range(0, count, WIDTH):
        at, value, ahead = load(t, j), zeros(), zeros()
        for k in range(_ORDER - 1, 0, -1):
            value, ahead = (series[k] - ahead) + 2.0 * at * value, value
        store(t, j, (series[0] - ahead) + at * value)


@inner
def _sorted_sums(n: int, room: np.ndarray) -> None:
    """Sum all kernels at each of the sorted residuals, which are in units of the least width.

    The rows of `room` are the residuals and inverse widths, the sums and their error bounds, and
    three more to work in.
    """
    e, inverse, sums, bounds = room[0], room[1], room[2], room[3]
    left, at_nodes, series = room[4], room[5], room[6]
    reached = np.inf  # how far to the left the kernels from j on reach
    for j in range(n - 1, -1, -1):
        left[j] = reached = min(reached, e[j] - _REACH / inverse[j])
    first = lo = hi = np.int64(0)
    while first < n:
        end = first + 1
        while end < n and e[end] - e[first] <= _PANEL:
            end += 1
        while e[lo] + _REACH / inverse[lo] < e[first]:
            lo += 1
        while hi < n and left[hi] <= e[end - 1]:
            hi += 1
        count, middle = end - first, e[first] + _PANEL / 2
        crowded, own = count > _ORDER, sums[first:]
        for j in range(count):
            own[j] = (e[first + j] - middle) * (2 / _PANEL) if crowded else e[first + j]
        for k in range(0, _ORDER, WIDTH):
            store(at_nodes, k, middle + _PANEL / 2 * load(_NODES, k))
        _kernel_sums(at_nodes if crowded else own, min(count, _ORDER), e[lo:hi], inverse[lo:hi])
        if crowded:
            _interpolate(at_nodes, series, own, count)
        for j in range(count):
            error = (hi - lo) * _INTERPOLATION_ERROR if crowded else 1e-14 * own[j]
            bounds[first + j] = n * _SKIP_ERROR + error
        first = end


def log_terms(
    residuals: np.ndarray,
    b: np.ndarray,
    tau: np.ndarray,
    groups: np.ndarray,
    members: np.ndarray,
    edges: np.ndarray,
) -> np.ndarray:
    """Return the log density of each residual given those outside its group, for a batch.

    Group g holds the rows `members[edges[g]:edges[g + 1]]`.
    """
    out, room = np.empty(residuals.shape), np.zeros((10, len(groups) + _ORDER))
    _log_terms(residuals, np.argsort(residuals), b, tau, groups, members, edges, out, room)
    return out


@compiled
def _log_terms(
    residuals: np.ndarray,
    orders: np.ndarray,
    b: np.ndarray,
    tau: np.ndarray,
    groups: np.ndarray,
    members: np.ndarray,
    edges: np.ndarray,
    out: np.ndarray,
    room: np.ndarray,
) -> None:
    n = residuals.shape[1]
    sums, bounds, e, inverse, row = room[2], room[3], room[7, :n], room[8, :n], room[9, :n]
    for draw in range(len(residuals)):
        size, order = 0.0, orders[draw]
        for j in range(n):
            i = order[j]
            width = 1 + tau[draw] * abs(residuals[draw, i])
            room[0, j] = e[i] = residuals[draw, i] / b[draw]
            room[1, j] = inverse[i] = 1 / width
            out[draw, i] = -np.inf
            size += abs(e[i]) + width
        if not size < 1e150:  # squares would overflow; the density is zero to any precision
            continue
        _sorted_sums(n, room)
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


def log_density(x: np.ndarray, e: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Return the log density at new points, (draws, m), of each draw's residuals, (draws, n)."""
    out, n = np.empty(x.shape), e.shape[1]
    _log_sums(x, e, 1 / widths, np.zeros(n, np.int64), out, np.empty(n))
    return out - math.log(n) - _LOG_ROOT_2PI


@compiled
def _log_sums(
    x: np.ndarray,
    e: np.ndarray,
    inverse: np.ndarray,
    groups: np.ndarray,
    out: np.ndarray,
    row: np.ndarray,
) -> None:
    absent = np.int64(1)  # a group that no row is in
    for draw in range(x.shape[0]):
        for i in range(x.shape[1]):
            out[draw, i] = _exact_log_sum(x[draw, i], e[draw], inverse[draw], groups, absent, row)

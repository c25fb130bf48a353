"""Many small ridge regressions at once, one for each target row.

The targets run along the last axis, so every step of the Cholesky factorisation is a SIMD loop.
"""

import numpy as np

from pymc_fnw.likelihood.kernels.compiling import compiled, inner

_LANES = 32


@inner
def _factorise(a: np.ndarray, least: np.ndarray) -> None:
    """Overwrite (p + 2, p, lanes) with its Cholesky factor, the diagonal inverted.

    The last two rows are right-hand sides, and come out forward-substituted.
    """
    for c in range(a.shape[1]):
        pivot = a[c, c]
        for r in range(c, a.shape[0]):
            entry = a[r, c]
            k = 0
            while k + 4 <= c:
                for t in range(_LANES):
                    pair = a[r, k, t] * a[c, k, t] + a[r, k + 1, t] * a[c, k + 1, t]
                    pair += a[r, k + 2, t] * a[c, k + 2, t] + a[r, k + 3, t] * a[c, k + 3, t]
                    entry[t] -= pair
                k += 4
            for rest in range(k, c):
                for t in range(_LANES):
                    entry[t] -= a[r, rest, t] * a[c, rest, t]
            if r == c:
                for t in range(_LANES):  # in exact arithmetic no pivot is below its penalty
                    pivot[t] = 1 / np.sqrt(max(pivot[t], least[c]))
            else:
                for t in range(_LANES):
                    entry[t] *= pivot[t]


@compiled
def solve(
    moments: np.ndarray, response: np.ndarray, at: np.ndarray, penalties: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit the local regressions from weighted moments.

    `moments` holds the p means of x and then the lower triangle of the means of xxᵀ; `response`
    holds the p means of xy and then that of y; `at` holds the targets' x. Returns the fitted
    values, the slopes, and the leverage vectors (C + Λ)⁻¹(x − x̄).
    """
    p, m = at.shape
    fitted, solved = np.empty(m), np.empty((2, p, m))
    a = np.zeros((p + 2, p, _LANES))
    for lo in range(0, m, _LANES):
        size = min(_LANES, m - lo)
        mean_y, index = response[p, lo:], p
        for r in range(p):
            mean_r = moments[r, lo:]
            for c in range(r + 1):
                second, mean_c, entry = moments[index, lo:], moments[c, lo:], a[r, c]
                penalty = penalties[r] if r == c else 0.0
                for t in range(size):
                    entry[t] = second[t] - mean_r[t] * mean_c[t] + penalty
                for t in range(size, _LANES):
                    entry[t] = penalty
                index += 1
            for t in range(size):
                a[p, r, t] = response[r, lo + t] - mean_r[t] * mean_y[t]
                a[p + 1, r, t] = at[r, lo + t] - mean_r[t]
        _factorise(a, penalties)
        for t in range(size):
            fitted[lo + t] = mean_y[t]
            for r in range(p):
                fitted[lo + t] += a[p, r, t] * a[p + 1, r, t]
        for side in range(2):
            for r in range(p - 1, -1, -1):
                entry = a[p + side, r]
                for k in range(r + 1, p):
                    for t in range(_LANES):
                        entry[t] -= a[k, r, t] * a[p + side, k, t]
                for t in range(size):
                    entry[t] *= a[r, r, t]
                    solved[side, r, lo + t] = entry[t]
    return fitted, solved[0], solved[1]

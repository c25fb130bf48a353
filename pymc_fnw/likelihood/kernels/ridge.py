"""Many small ridge regressions at once, one for each target row.

The targets lie along the lanes, so every step of the Cholesky factorisation serves sixteen of them.
"""

import numpy as np

from pymc_fnw.likelihood.kernels.compiling import compiled
from pymc_fnw.likelihood.kernels.lanes import WIDTH, load, padded, store


def solve(
    moments: np.ndarray, response: np.ndarray, at: np.ndarray, penalties: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit the local regressions from weighted moments.

    `moments` holds the p means of x and then the lower triangle of the means of xxᵀ; `response`
    holds the p means of xy and then that of y; `at` holds the targets' x. Returns the fitted
    values, the slopes, and the leverage vectors (C + Λ)⁻¹(x − x̄).
    """
    (p, m), means = at.shape, moments[: len(at)]
    given, sides, offsets = padded(len(moments), m), padded(2, p, m), at - means
    given[:, :m], sides[0, :, :m], sides[1, :, :m] = moments, response[:p], offsets
    sides[0, :, :m] -= means * response[p]
    _solve(given, penalties, sides, padded(p + 2, p * WIDTH))
    slopes, leverage = sides[:, :, :m]
    return response[p] + np.einsum("pm,pm->m", slopes, offsets), slopes, leverage


@compiled
def _solve(moments: np.ndarray, penalties: np.ndarray, sides: np.ndarray, a: np.ndarray) -> None:
    """Overwrite two right-hand sides with the solutions.

    `a` takes the Cholesky factor with its diagonal inverted, and under it the sides as they are
    substituted.
    """
    p = penalties.size
    for lo in range(0, moments.shape[1], WIDTH):
        for c in range(p):
            above, here, mean = a[c], c * WIDTH, load(moments[c], lo)
            for r in range(c, p + 2):
                row = a[r]
                if r < p:
                    second = load(moments[p + r * (r + 1) // 2 + c], lo)
                    entry = second - mean * load(moments[r], lo)
                else:
                    entry = load(sides[r - p, c], lo)
                for k in range(0, here, WIDTH):
                    entry = entry - load(row, k) * load(above, k)
                store(row, here, entry * load(above, here) if r > c else entry)
                if r == c:
                    for t in range(here, here + WIDTH):  # only rounding makes a pivot negative
                        row[t] = 1 / np.sqrt(penalties[c] + (row[t] if row[t] > 0 else 0.0))
        for side in range(2):
            row = a[p + side]
            for r in range(p - 1, -1, -1):
                here = r * WIDTH
                entry = load(row, here)
                for k in range(r + 1, p):
                    entry = entry - load(a[k], here) * load(row, k * WIDTH)
                entry = entry * load(a[r], here)
                store(row, here, entry)
                store(sides[side, r], lo, entry)

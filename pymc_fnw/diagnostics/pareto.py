"""Pareto-smoothed importance weights (Vehtari, Simpson, Gelman, Yao and Gabry, 2024).

ArviZ has them too, but its two major versions differ in their sign, their tail and their module.
"""

import numpy as np
import scipy
from scipy.special import softmax

_FEWEST_IN_TAIL = 5


def smoothed(log_weights: np.ndarray, efficiency: float = 1.0) -> tuple[np.ndarray, float]:
    """Return weights that sum to 1, and the shape k of their upper tail.

    The largest are replaced by the quantiles of a generalised Pareto distribution fitted to them.
    `efficiency` is the draws' effective number over their number.
    """
    weights, size = np.exp(log_weights - log_weights.max()), len(log_weights)
    count = int(3 * np.sqrt(size / efficiency) if size * efficiency > 225 else size / 5)
    if count < _FEWEST_IN_TAIL:
        return weights / weights.sum(), np.inf
    order = np.argsort(weights, kind="stable")
    tail, cutoff = order[-count:], weights[order[-count - 1]]
    excess = weights[tail] - cutoff
    if not excess[int(count / 4 + 0.5) - 1] > 0:  # equal weights have no tail, or a few have all
        return weights / weights.sum(), 0.0 if cutoff > 0.01 else np.inf
    k, scale = _fit(excess)
    quantiles = scipy.stats.genpareto.ppf((np.arange(count) + 0.5) / count, k, cutoff, scale)
    weights[tail] = np.minimum(quantiles, 1)
    return weights / weights.sum(), k


def _fit(x: np.ndarray) -> tuple[float, float]:
    """Fit sorted values by Zhang and Stephens's (2009) method, with k drawn weakly towards 0.5."""
    n, points = len(x), 30 + int(len(x) ** 0.5)
    spread = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    rates = 1 / x[-1] + spread / (3 * x[int(n / 4 + 0.5) - 1])
    shapes = np.log1p(-rates[:, None] * x).mean(axis=1)
    rate = softmax(n * (np.log(-rates / shapes) - shapes - 1)) @ rates
    k = float(np.log1p(-rate * x).mean())
    return (n * k + 5) / (n + 10), -k / rate

"""A learnt weighting along a curve.

Overlapping triangular windows, which add up to 1 everywhere, split the squared distance into parts
d_k^2. The weighted distance is sum_k c_k d_k^2. The log weights are a cosine series,

    log c_k = sum_j weighting_j * size_j * cos(pi j (k + 1/2) / windows),

with a standard normal prior on each `weighting_j`. Quicker waves have smaller sizes, so the prior
is smooth. No wave is constant, so the curve's bandwidth keeps its meaning.
"""

from itertools import pairwise

import numpy as np

from pymc_fnw.priors.distributions import Normal
from pymc_fnw.priors.parameters import Parameter

_SMOOTHNESS = 3  # gives neighbouring log weights a correlation of about a half
_DEVIATION = 1.5  # of each log weight: windows may differ some hundredfold


def window_shares(positions: np.ndarray, count: int) -> np.ndarray:
    """Return each feature's share in each of so many even windows, as (windows, features)."""
    places = np.unique(positions)
    ranks = np.interp(positions, places, np.linspace(0, count - 1, len(places)))
    return np.maximum(1 - np.abs(ranks - np.arange(count)[:, None]), 0)


class Weighting:
    """The windows of one curve, and the parameters that weight them."""

    def __init__(self, name: str, positions: np.ndarray, count: int) -> None:
        self.count = count = min(count, len(np.unique(positions)))
        shares = window_shares(positions, count)
        windows, self._features = np.nonzero(shares)
        self._roots = np.sqrt(shares[windows, self._features])[:, None]
        self._edges = np.searchsorted(windows, np.arange(count + 1)).tolist()
        waves = np.arange(1, count)
        variances = 1 / (1 + (_SMOOTHNESS * waves / count) ** 2)
        sizes = _DEVIATION * np.sqrt(2 * variances / variances.sum())
        self.waves = sizes[:, None] * np.cos(
            np.pi * np.outer(waves, np.arange(count) + 0.5) / count
        )
        self.parameters = [
            Parameter(
                "weighting", Normal(1), "wave", f"{name} {j}", guess=1, doubt=1, lower=-np.inf
            )
            for j in waves
        ]

    def blocks(self, features: np.ndarray) -> list[np.ndarray]:
        """Split (m, r) features into an (r_k, m) block for each window."""
        parts = features.T[self._features] * self._roots
        return [parts[start:end] for start, end in pairwise(self._edges)]

    def weights(self, values: np.ndarray) -> np.ndarray:
        """Return the windows' weights at (..., waves) values of the parameters."""
        return np.exp(values @ self.waves)

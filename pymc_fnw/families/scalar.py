"""Families whose response is one ordered number, and so has a CDF and quantiles."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtri

from pymc_fnw.families.base import Family, Latent, Observed
from pymc_fnw.priors.parameters import Values

_MOST_STEPS, _CLOSE = 200, 1e-7  # of a search for a quantile, and the error in its normal score


def normal_rule(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return Gauss and Hermite's nodes and weights for a standard normal variable."""
    nodes, weights = hermegauss(size)
    return nodes, weights / weights.sum()


class Scalar(Family):
    """A family with one latent value a row."""

    is_discrete = False

    @abstractmethod
    def cdf(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        """Return the (draws, rows) probability that a sound response is at most each row's."""

    @abstractmethod
    def near(self, x: Values, rows: Observed, latent: Latent) -> Callable[[np.ndarray], np.ndarray]:
        """Return a rising map onto the support, from about the normal score of each quantile."""

    def within(self, rows: Observed, y: np.ndarray) -> np.ndarray:
        """Return values at which the CDF is the same, or NaN for those beyond the support."""
        return np.where(np.isfinite(y), y, np.nan)

    def quantile(
        self, x: Values, rows: Observed, latent: Latent, weights: np.ndarray, level: float
    ) -> np.ndarray:
        """Return each row's quantile, where the draws have these (draws, rows) weights.

        It is found by secants between normal scores, and by halving where those fail.
        """
        near, target = self.near(x, rows, latent), ndtri(level)
        t = np.full(len(rows), target)
        low, high, slope = np.full(len(t), -np.inf), np.full(len(t), np.inf), np.ones(len(t))
        ends, before = np.array([low, high]), None
        y, miss, open_ = near(t), np.zeros(len(t)), np.ones(len(t), bool)
        for step in range(_MOST_STEPS):
            k = slice(None) if open_.all() else np.flatnonzero(open_)
            own = Latent(latent.mean[..., k], latent.variance[..., k])
            held = np.sum(weights[:, k] * self.cdf(x, rows.take(k).at(y[k]), own), axis=0)
            miss[k] = ndtri(np.clip(held, 1e-15, 1 - 1e-15)) - target
            low, high = np.where(miss < 0, t, low), np.where(miss < 0, high, t)
            ends = np.where([miss < 0, miss >= 0], y, ends)
            if self.is_discrete:
                open_ &= (ends[1] - np.maximum(ends[0], -1) > 1) & (high - low > _CLOSE)
            else:
                open_ &= (np.abs(miss) > _CLOSE) & (high - low > _CLOSE)
            if not open_.any():
                break
            with np.errstate(all="ignore"):
                slope = slope if before is None else (miss - before[1]) / (t - before[0])
                tried, before = t - miss / slope, (t, miss.copy())
                wide = t - np.sign(miss + 1e-300) * 2.0 ** min(step - 2, 40)
                safe = np.where(np.isinf(high - low), wide, (low + high) / 2)
            sound = (low < tried) & (tried < high) & (step < 8) & (not self.is_discrete)
            t = np.where(open_, np.where(sound, tried, safe), t)
            y = np.where(open_, near(t), y)
        return np.where((np.abs(miss) > _CLOSE) | self.is_discrete, ends[1], y)

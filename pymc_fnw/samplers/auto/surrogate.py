"""A cheap stand-in for the posterior: a Gaussian process through the trials' log-likelihoods.

Each parameter has a length scale of its own. The likelihood may hardly move with one, such as an
idle bandwidth, and fall off a cliff with the next, and one scale for both follows neither.
"""

import numpy as np
from scipy.optimize import minimize

from pymc_fnw.likelihood.kernels.radial import radial
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.runtime.decomposition import inverse_root

# It interpolates one trial for each microsecond of an evaluation, so that it stays far the cheaper.
_LEAST_TRIALS, _MOST_TRIALS = 120, 700
_TUNING_TRIALS = 200  # of those, that choose the length scales
# Where it is unsure it guesses high, since chains stick where it is too low. That takes a variance,
# which is worth its cost only above so many microseconds for an evaluation.
_VERY_DEAR = 10_000
_HOPE, _MOST_HOPE = 0.8, 2.5  # in its own deviations, and in log density
_DEPTH = 15.0  # in log density; lower trials would only bend the fit where it matters
_DEEPEST_NOISE = 5e-4  # of the variance, so that the lowest trials are followed only roughly
_LOG_LENGTHS, _FIRST_LOG = (0.0, 5.0), 2.0  # the bounds and the start, in posterior deviations


class Surrogate:
    """It is fitted to trials `u`. The `places` are draws that show the posterior's spread."""

    def __init__(
        self, posterior: Posterior, u: np.ndarray, logp: np.ndarray, places: np.ndarray
    ) -> None:
        self.posterior, self._centre, self._trials = posterior, places.mean(axis=0), (u, logp)
        depths = (logp.max() - logp) / _DEPTH
        self._size = int(np.clip(posterior.cost, _LEAST_TRIALS, _MOST_TRIALS))
        kept = np.flatnonzero(depths < 1)[-self._size :]
        values = logp[kept] - posterior.log_prior(u[kept])
        self._floor, noise = float(values.min()), 1e-8 + _DEEPEST_NOISE * depths[kept] ** 4
        values, widths = values - self._floor, places.std(axis=0) + 1e-7
        z, few = (u[kept] - self._centre) / widths, slice(None, None, -len(kept) // _TUNING_TRIALS)
        lengths = _lengths(z[few], values[few], noise[few])
        self._known, self._widths = z / lengths, widths * lengths
        # If rounding defeats the solve, the prior alone is left: a poor tilt, but a valid one.
        self._root = np.nan_to_num(
            inverse_root(_matern(self._known, self._known)[0] + np.diag(noise))
        )
        self._weights = self._root @ (self._root.T @ values)
        self._variance = values @ self._weights / len(values)

    def extended(self, u: np.ndarray, logp: np.ndarray, places: np.ndarray) -> "Surrogate":
        """Return a surrogate that has also learnt the points that this one predicts worst."""
        u, first = np.unique(u, axis=0, return_index=True)
        worst = np.argsort(np.abs(logp[first] - self(u)))[-self._size // 3 :]
        known, values = self._trials
        return Surrogate(
            self.posterior,
            np.vstack([known, u[worst]]),
            np.append(values, logp[first][worst]),
            places,
        )

    def __call__(self, u: np.ndarray) -> np.ndarray:
        """Return roughly the log posterior density."""
        with np.errstate(all="ignore"):
            kernel = _matern((u - self._centre) / self._widths, self._known)[0]
            rise = kernel @ self._weights
            if self.posterior.cost > _VERY_DEAR:
                doubt = self._variance * (1 - np.sum((kernel @ self._root) ** 2, axis=1))
                rise += np.minimum(_HOPE * np.sqrt(np.maximum(doubt, 0)), _MOST_HOPE)
            return np.nan_to_num(self._floor + rise + self.posterior.log_prior(u), nan=-np.inf)


def _matern(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the kernel of order 5/2, and that of order 3/2, which is minus its slope."""
    costs = a @ -b.T
    costs += np.sum(a**2, axis=1)[:, None] / 2
    costs += np.sum(b**2, axis=1) / 2
    rougher, kernel = radial(
        np.abs(costs, out=costs), True, 0.0, np.zeros(len(a)), np.zeros(len(b))
    )
    rougher -= 1
    kernel *= costs
    kernel *= -2 / 3
    kernel += rougher
    return kernel, rougher


def _lengths(z: np.ndarray, values: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Climb the marginal likelihood for a few steps, with the variance profiled out."""
    gaps = (z[:, None] - z) ** 2

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        scaled = z * np.exp(-logs)
        kernel, fall = _matern(scaled, scaled)
        root = inverse_root(kernel + np.diag(noise))
        inverse = root @ root.T
        a = inverse @ values
        variance = values @ a / len(z) + 1e-12
        slope = np.tensordot((inverse - np.outer(a, a) / variance) * fall, gaps) * np.exp(-2 * logs)
        return len(z) / 2 * np.log(variance) - np.log(root.diagonal()).sum(), slope / 2

    size = z.shape[1]
    bounds, options = [_LOG_LENGTHS] * size, {"maxfun": 15}
    found = minimize(loss, np.full(size, _FIRST_LOG), jac=True, bounds=bounds, options=options)
    return np.exp(np.nan_to_num(found.x, nan=_FIRST_LOG))

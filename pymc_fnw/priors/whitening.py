"""Parameters as functions of independent standard normal numbers, which a sampler moves."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from pymc_fnw.priors.distributions import LogNormal, Normal
from pymc_fnw.priors.joint import Marginal

_FARTHEST = 7.5  # deviations, beyond which a probability rounds to 1


class Whitening:
    """Each parameter is its prior's quantile at Φ(u), and is counted in its own `scale`."""

    def __init__(self, marginals: Sequence[Marginal]) -> None:
        self.marginals = list(marginals)
        self.scales = np.array([m.parameter.scale for m in marginals])
        self._centres, self._widths = np.zeros((2, len(marginals)))
        self._logged, self._others = np.zeros(len(marginals), bool), []
        for k, m in enumerate(marginals):
            prior, factor = m.distribution, m.scale / m.parameter.scale
            if isinstance(prior, LogNormal):
                self._centres[k], self._widths[k] = np.log(prior.median * factor), prior.sigma
                self._logged[k] = True
            elif isinstance(prior, Normal):
                self._widths[k] = prior.sigma * factor
            else:
                self._others.append(k)

    def values(self, u: np.ndarray) -> np.ndarray:
        """Turn (..., parameters) normal numbers into the parameters."""
        x = self._centres + self._widths * u
        np.exp(x, out=x, where=self._logged)
        for k in self._others:
            level = ndtr(np.clip(u[..., k], -_FARTHEST, _FARTHEST))
            x[..., k] = self.marginals[k].quantile(level) / self.scales[k]
        return x

    def slopes(self, u: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Return the derivative of each value by its own number."""
        found = np.where(self._logged, x, 1) * self._widths
        for k in self._others:
            density = self.marginals[k].logpdf(x[k] * self.scales[k]) + np.log(self.scales[k])
            found[k] = np.exp(Normal(1).logpdf(u[k]) - density)
        return found

    def numbers(self, x: np.ndarray) -> np.ndarray:
        """Undo `values`."""
        u = np.log(x, out=x.copy(), where=self._logged) - self._centres
        u /= np.where(self._widths > 0, self._widths, 1)
        for k in self._others:
            u[..., k] = ndtri(self.marginals[k].cdf(x[..., k] * self.scales[k]))
        return u

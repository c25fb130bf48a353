"""How the filtered errors are scored: by their kernel density, or by a normal one.

The kernel density rewards any cluster of residuals. Where many responses are equal, a regression
that does nothing gives all those rows one residual, and that spike outweighs any real trend. So
such a response is scored by a normal density, which rewards small residuals alone.
"""

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr

from pymc_fnw.likelihood.kernels import density
from pymc_fnw.likelihood.row_weights import LEAST_WEIGHT, RowWeights
from pymc_fnw.priors.parameters import Values

_UNDERFLOW = 1e-290  # a smaller sum of probabilities is done again in logs


def widths(values: Values, z: np.ndarray) -> np.ndarray:
    """Return the width of the kernel on each standardised error."""
    return values["b"][..., None] * (1 + np.asarray(values.get("tau", 0))[..., None] * np.abs(z))


class KernelDensity:
    """The paper's: each error's density among those outside its group."""

    def __init__(self, groups: np.ndarray) -> None:
        self.groups = groups
        self._members = np.argsort(groups, kind="stable")
        self._edges = np.append(0, np.cumsum(np.bincount(groups)))

    def log_terms(self, values: Values, z: np.ndarray) -> np.ndarray:
        """Return the (batch, n) log densities."""
        z, b = np.ascontiguousarray(z), values["b"].copy()
        tau = values["tau"].copy() if "tau" in values else np.zeros(len(b))
        return density.log_terms(z, b, tau, self.groups, self._members, self._edges)

    def log_beyond(
        self, values: Values, z: np.ndarray, limit: np.ndarray, side: int, group: int
    ) -> np.ndarray:
        """Return the log chance that an error of a group lies on one side of a (batch,) limit."""
        others = z[:, self.groups != group]
        beyond = side * (others - limit[:, None]) / widths(values, others)
        total = ndtr(beyond).sum(axis=1)
        found = np.log(total) if total.min() > _UNDERFLOW else logsumexp(log_ndtr(beyond), axis=1)
        return found - np.log(others.shape[1])

    def pullback(
        self, values: Values, z: np.ndarray, cotangent: np.ndarray, gradient: Values
    ) -> np.ndarray:
        """Return the cotangent of z at one parameter value, and add the rest to `gradient`."""
        own = widths(values, z)
        d_z, d_widths = density.log_terms_pullback(z.copy(), own, self.groups, cotangent)
        gradient["b"] += d_widths @ own / values["b"]
        if "tau" in values:
            gradient["tau"] += values["b"] * (d_widths @ np.abs(z))
            d_z += d_widths * values["b"] * values["tau"] * np.sign(z)
        return d_z


class NormalDensity:
    """A normal density about the errors' mean.

    Its standard deviation is the one for which b is Silverman's bandwidth. So b is still learnt,
    and predictions still use the residuals' kernel density, whatever its shape.
    """

    def __init__(self, rows: int) -> None:
        self.ratio = rows**0.2 / 0.9

    def log_terms(self, values: Values, z: np.ndarray) -> np.ndarray:
        """Return the (batch, n) log densities."""
        deviation = self.ratio * values["b"][:, None]
        squares = ((z - z.mean(axis=1, keepdims=True)) / deviation) ** 2
        return -0.5 * (squares + np.log(2 * np.pi)) - np.log(deviation)

    def log_beyond(
        self, values: Values, z: np.ndarray, limit: np.ndarray, side: int, group: int
    ) -> np.ndarray:
        """Return the log chance that an error lies on one side of a (batch,) limit."""
        return log_ndtr(side * (z.mean(axis=1) - limit) / (self.ratio * values["b"]))

    def pullback(
        self, values: Values, z: np.ndarray, cotangent: np.ndarray, gradient: Values
    ) -> np.ndarray:
        """Return the cotangent of z at one parameter value, and add the rest to `gradient`."""
        deviation = self.ratio * values["b"]
        scaled = (z - z.mean()) / deviation
        gradient["b"] += cotangent @ (scaled**2 - 1) / values["b"]
        d_centred = -cotangent * scaled / deviation
        return d_centred - d_centred.mean()


class PartlyMeasured:
    """A density of the measured rows' errors. Those of wrong or censored rows are not known.

    Such a row's term is the normal one that stands in for it in the regression, with its weight.
    """

    def __init__(self, density: KernelDensity | NormalDensity, weights: RowWeights) -> None:
        self.density, self.measured = density, weights.measured
        self._precisions = np.maximum(weights.learnt, LEAST_WEIGHT) / weights.deviation**2
        self._constants = -weights.counts * np.log(np.sqrt(2 * np.pi) * weights.deviation)

    def log_terms(self, values: Values, z: np.ndarray) -> np.ndarray:
        """Return the (batch, n) log densities."""
        terms = self._constants - 0.5 * self._precisions * z**2
        terms[:, self.measured] = self.density.log_terms(values, z[:, self.measured])
        return terms

    def pullback(
        self, values: Values, z: np.ndarray, cotangent: np.ndarray, gradient: Values
    ) -> np.ndarray:
        """Return the cotangent of z at one parameter value, and add the rest to `gradient`."""
        d_z, own = -self._precisions * z * cotangent, self.measured
        d_z[own] = self.density.pullback(values, z[own], cotangent[own], gradient)
        return d_z


Density = KernelDensity | NormalDensity | PartlyMeasured

"""Which prior each parameter gets, and on what scale."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_fnw.exceptions import DataError, unknown
from pymc_fnw.priors.axes import Axes
from pymc_fnw.priors.distributions import Distribution, LogNormal, Unstated
from pymc_fnw.priors.parameters import Parameter
from pymc_fnw.runtime.arguments import between


@dataclass(frozen=True, repr=False)
class Priors:
    """The priors of the bandwidths.

    `InverseGamma` and `HalfCauchy` are on the squared bandwidth, as in the paper. `Uniform`, or a
    PyMC distribution such as ``pm.HalfNormal.dist(1)``, is on the bandwidth itself. Other
    parameters get their priors from the regressor, estimator or error model that they belong to.

    Parameters
    ----------
    bandwidth : prior
        For each ``delta`` and ``h``. By default the paper's, ``InverseGamma(1, 0.05)``. Under
        ``scale="data"``, kernel ridge has a log-normal default, since it needs far wider kernels.
    error : prior, optional
        For ``b``. By default the same as `bandwidth`, if you give that. Otherwise, under
        ``scale="data"``, it is ``InverseGamma(3, 1)``, which keeps ``b`` from rewarding chance
        clusters of residuals.
    scale : {"data", "raw"}
        With ``"data"``, the priors are for each bandwidth over its regressor's spread, and for
        ``b / s`` and ``tau * s``, where s is the deviation of a cross-validated pilot fit's
        residuals. Units then change no answer. ``"raw"`` applies them as they stand.
    error_scale : float, optional
        A value to use for s, to give several models the very same prior on ``b``.
    centres : sequence, optional
        Triples of a parameter's title, a value and a sigma. Such a parameter gets a log-normal
        prior about that value in place of its default.
    """

    bandwidth: Any = Unstated(1, 0.05)
    error: Any = None
    scale: str = "data"
    error_scale: float | None = field(default=None, kw_only=True)
    centres: Any = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        if self.scale not in ("data", "raw"):
            raise unknown("prior scale", self.scale, ["data", "raw"])
        if self.error_scale is not None:
            between("error_scale", self.error_scale)
        object.__setattr__(self, "bandwidth", _for_bandwidth("bandwidth", self.bandwidth))
        error = self.bandwidth if self.error is None else _for_bandwidth("error", self.error)
        object.__setattr__(self, "error", error)
        object.__setattr__(self, "centres", tuple(map(tuple, self.centres)))

    def __repr__(self) -> str:
        bandwidth, error = (
            "default" if self.is_unstated(p) else repr(p) for p in (self.bandwidth, self.error)
        )
        scales = f"scale={self.scale!r}, error_scale={self.error_scale}"
        scales += f", centres={self.centres}" * bool(self.centres)
        return f"Priors(bandwidth={bandwidth}, error={error}, {scales})"

    def is_unstated(self, prior: Any) -> bool:
        """Tell whether one of the two priors was left for the package to choose."""
        return isinstance(prior, Unstated) and self.scale == "data"

    def distribution(self, parameter: Parameter) -> Distribution:
        """Return a parameter's prior, as stated."""
        for title, value, sigma in self.centres:
            if title == parameter.title:
                return LogNormal(value / (parameter.scale if self.scale == "data" else 1), sigma)
        if isinstance(parameter.prior, str) and parameter.prior in ("bandwidth", "error"):
            chosen = getattr(self, parameter.prior)
            return (self.is_unstated(chosen) and parameter.unstated) or chosen
        if parameter.lower == 0:
            return _for_bandwidth(parameter.title, parameter.prior)
        return _as_distribution(parameter.prior)


def _as_distribution(prior: Any) -> Distribution:
    if isinstance(prior, Distribution):
        return prior
    from pymc_fnw.priors.pymc_prior import from_pymc  # only such a prior needs PyMC

    return from_pymc(prior)


def _for_bandwidth(title: str, prior: Any) -> Distribution:
    distribution = _as_distribution(prior)
    if distribution.support[0] < 0:
        raise DataError(
            f"The prior for {title}, {distribution!r}, allows negative values. Give one on "
            "positive numbers, such as pm.HalfNormal.dist(1)."
        )
    return distribution


class Marginal:
    """One parameter's prior in the data's units, truncated to its range and renormalised."""

    def __init__(self, parameter: Parameter, distribution: Distribution, scale: float) -> None:
        self.parameter, self.distribution, self.scale = parameter, distribution, scale
        least, most = distribution.support
        self.lower = max(least * scale, parameter.lower, parameter.floor)
        self.upper = min(most * scale, parameter.upper)
        self._above = 0.0 if self.upper == most * scale else distribution.sf(self.upper / scale)
        start = 1.0 if self.lower == least * scale else distribution.sf(self.lower / scale)
        self.mass = float(start - self._above)
        if not self.mass > 0 or self.lower >= self.upper:
            floor = " (half the response's rounding step; see resolution=)" * (parameter.floor > 0)
            raise DataError(
                f"The prior {distribution!r} leaves {parameter.title} no probability above "
                f"{self.lower:g}{floor} and below {parameter.upper:g}. Widen it."
            )

    def logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density, inside the range."""
        return self.distribution.logpdf(x / self.scale, math) - np.log(self.scale * self.mass)

    def stated_logpdf(self, x: np.ndarray) -> np.ndarray:
        """Return the log density on the scale where the prior was stated."""
        return self.distribution.stated_logpdf(x / self.scale) - np.log(self.mass)

    def quantile(self, p: Any) -> np.ndarray:
        """Return the value with probability p below it."""
        return self.scale * self.distribution.isf(self._above + (1 - p) * self.mass)

    def cdf(self, x: Any) -> np.ndarray:
        """Return the probability below x."""
        return 1 - (self.distribution.sf(x / self.scale) - self._above) / self.mass


class JointPrior:
    """Independent marginals, with the coordinates that go with their ranges."""

    def __init__(self, marginals: Sequence[Marginal]) -> None:
        self.marginals = list(marginals)
        lower, upper = [m.lower for m in marginals], [m.upper for m in marginals]
        sizes = np.array([m.quantile(0.75) - m.quantile(0.25) for m in marginals])
        self.axes = Axes(lower, upper, sizes)
        self._scales = np.array([m.scale for m in marginals])
        self._constant = -sum(np.log(m.scale * m.mass) for m in marginals)
        self._shared: dict[Distribution, list[int]] = {}  # one call for each distinct distribution
        for k, marginal in enumerate(marginals):
            self._shared.setdefault(marginal.distribution, []).append(k)

    @classmethod
    def resolve(
        cls, priors: Priors, parameters: Sequence[Parameter], error_scale: float
    ) -> "JointPrior":
        """Give each parameter its prior and its scale."""
        marginals = []
        for p in parameters:
            scale = p.scale * error_scale**p.error_power if priors.scale == "data" else 1.0
            marginals.append(Marginal(p, priors.distribution(p), scale))
        return cls(marginals)

    def logpdf(self, theta: np.ndarray) -> np.ndarray:
        """Return the log density of (batch, parameters) values, inside the ranges."""
        x, total = theta / self._scales, np.full(len(theta), self._constant)
        for distribution, places in self._shared.items():
            total = total + distribution.logpdf(x.take(places, axis=1)).sum(axis=1)
        return total

    def stated_logpdfs(self, theta: np.ndarray) -> np.ndarray:
        """Return each parameter's log density on the scale where its prior was stated."""
        parts = [m.stated_logpdf(theta[..., k]) for k, m in enumerate(self.marginals)]
        return np.stack(parts, axis=-1)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        """Return each marginal's quantile at its own level, along the last axis of p."""
        return np.stack([m.quantile(p[..., k]) for k, m in enumerate(self.marginals)], axis=-1)


def checked_priors(priors: Any) -> Priors:
    """Return what a user gave as priors, which must be a `Priors`."""
    if not isinstance(priors, Priors):
        raise DataError(f"priors must be a Priors, such as Priors(HalfCauchy()), not {priors!r}.")
    return priors

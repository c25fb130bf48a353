"""The prior families.

Each density is written once, against a `math` namespace: NumPy for the package's own samplers, and
PyTensor for the PyMC graph.
"""

import math as scalar
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pymc_fnw.runtime.arguments import between

_LOG_ROOT_2PI = 0.5 * scalar.log(2 * scalar.pi)


class Distribution(ABC):
    """A prior for one number."""

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return 0.0, scalar.inf

    @abstractmethod
    def logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density of the parameter itself, inside the support."""

    @abstractmethod
    def sf(self, x: Any) -> Any:
        """Return the probability above x."""

    @abstractmethod
    def isf(self, p: Any) -> Any:
        """Return the value with probability p above it."""

    def stated_logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density on the scale where the prior is stated."""
        return self.logpdf(x, math)


class _OnSquare(Distribution):
    @abstractmethod
    def stated_logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density of x²."""

    def logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density of x."""
        return self.stated_logpdf(x, math) + math.log(2 * x)


@dataclass(frozen=True, repr=False)
class InverseGamma(_OnSquare):
    """An inverse-gamma prior on the squared bandwidth, as in the paper.

    Parameters
    ----------
    alpha, beta : float
        The shape and the scale, both positive.
    """

    alpha: float
    beta: float

    def __post_init__(self) -> None:
        between("InverseGamma's alpha", self.alpha)
        between("InverseGamma's beta", self.beta)

    def __repr__(self) -> str:
        return f"InverseGamma({self.alpha:g}, {self.beta:g}) on the squared bandwidth"

    def stated_logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density of x²."""
        constant = self.alpha * scalar.log(self.beta) - scalar.lgamma(self.alpha)
        return constant - 2 * (self.alpha + 1) * math.log(x) - self.beta / (x * x)

    def sf(self, x: Any) -> Any:
        """Return the probability above x."""
        return special.gammainc(self.alpha, self.beta / x**2)

    def isf(self, p: Any) -> Any:
        """Return the value with probability p above it."""
        return np.sqrt(self.beta / np.maximum(special.gammaincinv(self.alpha, p), 1e-200))


class Unstated(InverseGamma):
    """The paper's prior, where the user named none. A parameter may then prefer its own."""


@dataclass(frozen=True, repr=False)
class HalfCauchy(_OnSquare):
    """A half-Cauchy prior on the squared bandwidth, as in the paper.

    Parameters
    ----------
    scale : float
        The median of the squared bandwidth.
    """

    scale: float = 1

    def __post_init__(self) -> None:
        between("HalfCauchy's scale", self.scale)

    def __repr__(self) -> str:
        return f"HalfCauchy({self.scale:g}) on the squared bandwidth"

    def stated_logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density of x²."""
        return scalar.log(2 / (scalar.pi * self.scale)) - math.log1p((x * x / self.scale) ** 2)

    def sf(self, x: Any) -> Any:
        """Return the probability above x."""
        return np.arctan2(self.scale, x**2) * 2 / np.pi

    def isf(self, p: Any) -> Any:
        """Return the value with probability p above it."""
        return np.sqrt(self.scale / np.tan(np.pi * p / 2))


@dataclass(frozen=True, repr=False)
class Uniform(Distribution):
    """A uniform prior on the parameter itself, not on its square.

    Parameters
    ----------
    lower, upper : float
        The bounds.
    """

    lower: float
    upper: float

    def __post_init__(self) -> None:
        between("Uniform's upper", self.upper, between("Uniform's lower", self.lower, -scalar.inf))

    def __repr__(self) -> str:
        return f"Uniform({self.lower:g}, {self.upper:g})"

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return self.lower, self.upper

    def logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density, inside the support."""
        return 0 * x - scalar.log(self.upper - self.lower)

    def sf(self, x: Any) -> Any:
        """Return the probability above x."""
        return np.clip((self.upper - x) / (self.upper - self.lower), 0, 1)

    def isf(self, p: Any) -> Any:
        """Return the value with probability p above it."""
        return self.upper - p * (self.upper - self.lower)


@dataclass(frozen=True, repr=False)
class Normal(Distribution):
    """A normal prior with mean 0, the default for linear coefficients."""

    sigma: float

    def __repr__(self) -> str:
        return f"Normal(0, {self.sigma:.3g})"

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return -scalar.inf, scalar.inf

    def logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density."""
        return -0.5 * (x / self.sigma) ** 2 - (scalar.log(self.sigma) + _LOG_ROOT_2PI)

    def sf(self, x: Any) -> Any:
        """Return the probability above x."""
        return special.ndtr(-x / self.sigma)

    def isf(self, p: Any) -> Any:
        """Return the value with probability p above it."""
        return -self.sigma * special.ndtri(p)


@dataclass(frozen=True, repr=False)
class LogNormal(Distribution):
    """A log-normal prior, the default for parameters that span orders of magnitude."""

    median: float
    sigma: float

    def __repr__(self) -> str:
        return f"LogNormal(median={self.median:.3g}, sigma={self.sigma:g})"

    def logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density."""
        log_x = math.log(x)
        return Normal(self.sigma).logpdf(log_x - scalar.log(self.median)) - log_x

    def sf(self, x: Any) -> Any:
        """Return the probability above x."""
        return Normal(self.sigma).sf(np.log(x / self.median))

    def isf(self, p: Any) -> Any:
        """Return the value with probability p above it."""
        return self.median * np.exp(Normal(self.sigma).isf(p))


@dataclass(frozen=True, repr=False)
class Arcsine(Distribution):
    """Jeffreys's prior for a correlation, which offsets the pull of a short series away from 1."""

    def __repr__(self) -> str:
        return "Arcsine(-1, 1)"

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return -1.0, 1.0

    def logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density, inside the support."""
        return -0.5 * math.log1p(-x * x) - scalar.log(scalar.pi)

    def sf(self, x: Any) -> Any:
        """Return the probability above x."""
        return np.arccos(np.clip(x, -1, 1)) / np.pi

    def isf(self, p: Any) -> Any:
        """Return the value with probability p above it."""
        return np.cos(np.pi * p)

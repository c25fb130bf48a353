"""The kernel-form error density, behind any filters."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_fnw.data.structure import Clock
from pymc_fnw.exceptions import DataError, choose
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.errors.autoregression import Autoregression, automatic_block
from pymc_fnw.likelihood.errors.filters import Filter, batch_of_one
from pymc_fnw.likelihood.errors.scale import LocalScale
from pymc_fnw.likelihood.kernels import density
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.distributions import Uniform
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.runtime.arguments import whole


@dataclass(frozen=True, eq=False)
class KernelError:
    """An unknown error density, estimated by a Gaussian kernel with bandwidth ``b``.

    Parameters
    ----------
    localised : bool
        Widen the kernel on residual e to ``b * (1 + tau * |e|)``, for heavy tails.
    heteroscedastic : bool
        Divide the errors by a kernel-smoothed scale, which has its own bandwidths:
        ``sigma_delta``, ``sigma_h`` and ``sigma_lam``.
    ar : int
        The order of an autoregression in the errors, with coefficients ``rho``. What is sampled is
        its partial autocorrelations, ``pacf``.
    block : int, optional
        Leave the rows within this many time steps out of each row's regression. By default none,
        unless the model has ``ar`` or ``time``, and rows that follow each other are nearest
        neighbours too.
    tau_prior, scale_prior, ar_prior : optional
        Priors for ``tau`` (by default uniform on [0, 1]), for ``sigma_delta`` and ``sigma_h``
        (half-Cauchy on the square, over the regressor's spread) and for each partial
        autocorrelation (uniform on [-1, 1]).
    """

    localised: bool = False
    heteroscedastic: bool = False
    ar: int = 0
    block: int | None = field(default=None, kw_only=True)
    tau_prior: Any = field(default=None, kw_only=True)
    scale_prior: Any = field(default=None, kw_only=True)
    ar_prior: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.localised not in (True, False) or self.heteroscedastic not in (True, False):
            raise DataError("KernelError's localised and heteroscedastic must be True or False.")
        whole("KernelError's ar", self.ar)
        if self.block is not None:
            whole("KernelError's block", self.block)

    @property
    def description(self) -> str:
        """The error model in a few words."""
        words = ["localised" if self.localised else "global"]
        words += ["heteroscedastic"] * self.heteroscedastic + [f"AR({self.ar})"] * bool(self.ar)
        return ", ".join(words)

    def block_for(self, design: Design, clock: Clock) -> int:
        """Return how many time steps to leave out around each row."""
        if self.block is not None:
            return self.block
        return automatic_block(design, clock.ticks) if self.ar or clock.name else 0

    def bind(
        self, design: Design, groups: np.ndarray, ticks: np.ndarray, resolution: float
    ) -> "ErrorDensity":
        """Set the error model up for the training rows."""
        filters: list[Filter] = []
        if self.ar:
            filters.append(Autoregression(self.ar, ticks, self.ar_prior))
        if self.heteroscedastic:
            filters.append(LocalScale(design, self.scale_prior))
        own = [Parameter("b", "error", error_power=1, floor=resolution / 2)]
        if self.localised:
            prior = Uniform(0, 1) if self.tau_prior is None else self.tau_prior
            own.append(Parameter("tau", prior, error_power=-1, closed=True))
        return ErrorDensity(own, filters, groups)


ERRORS = {
    "global": KernelError(),
    "localised": KernelError(localised=True),
    "localized": KernelError(localised=True),
}


def as_error(error: str | KernelError) -> KernelError:
    """Return the error model that a name stands for."""
    return error if isinstance(error, KernelError) else choose("error model", error, ERRORS)


class ErrorDensity:
    """An error model, set up for the training rows."""

    def __init__(self, own: list[Parameter], filters: list[Filter], groups: np.ndarray) -> None:
        self.parameters = own + [p for step in filters for p in step.parameters]
        self.filters, self.groups = filters, groups
        self._members = np.argsort(groups, kind="stable")
        self._edges = np.append(0, np.cumsum(np.bincount(groups)))

    def standardise(self, values: Values, e: np.ndarray) -> tuple[list[np.ndarray], Any]:
        """Return the errors before and after each filter, and the sum of the log scales."""
        stages, log_scale = [e], 0.0
        for step in self.filters:
            filtered, own_scale = step.apply(values, stages[-1])
            stages.append(filtered)
            log_scale = log_scale + own_scale
        return stages, log_scale

    def log_terms(self, values: Values, e: np.ndarray) -> np.ndarray:
        """Return the (batch, n) terms of the log-likelihood."""
        stages, log_scale = self.standardise(values, e)
        b = values["b"].copy()
        tau = values["tau"].copy() if "tau" in values else np.zeros(len(b))
        z = np.ascontiguousarray(stages[-1])
        return density.log_terms(z, b, tau, self.groups, self._members, self._edges) - log_scale

    def widths(self, values: Values, z: np.ndarray) -> np.ndarray:
        """Return the width of the kernel on each standardised error."""
        return values["b"][..., None] * (
            1 + np.asarray(values.get("tau", 0))[..., None] * np.abs(z)
        )

    def pullback(
        self, values: Values, e: np.ndarray, cotangent: np.ndarray, gradient: Values
    ) -> np.ndarray:
        """Return the cotangent of e at one parameter value, and add the rest to `gradient`."""
        *inputs, z = (stage[0] for stage in self.standardise(batch_of_one(values), e[None])[0])
        widths = self.widths(values, z)
        d_z, d_widths = density.log_terms_pullback(z.copy(), widths, self.groups, cotangent)
        gradient["b"] += d_widths @ widths / values["b"]
        if "tau" in values:
            gradient["tau"] += values["b"] * (d_widths @ np.abs(z))
            d_z += d_widths * values["b"] * values["tau"] * np.sign(z)
        for step, before in zip(self.filters[::-1], inputs[::-1], strict=True):
            d_z = step.pullback(values, before, d_z, -cotangent, gradient)
        return d_z

    def forecast(
        self, values: Values, stages: list[np.ndarray], pairs: Pairs, horizons: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the shift and scale that turn standardised errors into new rows' errors."""
        shape = len(stages[0]), pairs.targets.size
        shift, scale = np.zeros(shape), np.ones(shape)
        for step, before in zip(self.filters, stages, strict=False):
            own_shift, own_scale = step.forecast(values, before, pairs, horizons)
            shift, scale = shift + scale * own_shift, scale * own_scale
        return shift, scale

    def derived(self, values: dict[str, Any], math: Any = np) -> dict[str, tuple[str, Any]]:
        """Return vectors that the trace also reports, each with its dimension."""
        return {k: v for step in self.filters for k, v in step.derived(values, math).items()}

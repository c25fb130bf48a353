"""The kernel-form error density, behind any filters."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_fnw.data.structure import Clock
from pymc_fnw.exceptions import DataError, choose
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.errors.autoregression import Autoregression, automatic_block
from pymc_fnw.likelihood.errors.densities import (
    Density,
    KernelDensity,
    NormalDensity,
    PartlyMeasured,
)
from pymc_fnw.likelihood.errors.filters import Filter, batch_of_one
from pymc_fnw.likelihood.errors.noisy_autoregression import NoisyAutoregression
from pymc_fnw.likelihood.errors.scale import LocalScale
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.distributions import InverseGamma, Uniform
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.runtime.arguments import whole

# A tiny b rewards chance clusters of residuals, by a few log units. This prior charges 4 units for
# b = 0.3 deviations and 16 for 0.2, so a real peak in a large sample can still afford a small b.
_SMOOTH = InverseGamma(3, 1)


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
        autocorrelation (Jeffreys's arcsine prior, or without guards uniform on [-1, 1]).
    guards : bool
        Guard against four ways in which the plain model misleads. A response with many equal values
        is scored by a normal density. A local scale rests on at least 25 rows. An autoregression
        allows for the regression's own error, as ``white_noise``. Extrapolated rows get wider
        intervals.
    """

    localised: bool = False
    heteroscedastic: bool = False
    ar: int = 0
    block: int | None = field(default=None, kw_only=True)
    tau_prior: Any = field(default=None, kw_only=True)
    scale_prior: Any = field(default=None, kw_only=True)
    ar_prior: Any = field(default=None, kw_only=True)
    guards: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        if any(x not in (True, False) for x in (self.localised, self.heteroscedastic, self.guards)):
            raise DataError(
                "KernelError's localised, heteroscedastic and guards must be True or False."
            )
        whole("KernelError's ar", self.ar)
        if self.block is not None:
            whole("KernelError's block", self.block)

    @property
    def description(self) -> str:
        """The error model in a few words."""
        words = ["localised" if self.localised else "global"]
        words += ["heteroscedastic"] * self.heteroscedastic + [f"AR({self.ar})"] * bool(self.ar)
        return ", ".join(words if self.guards else [*words, "without guards"])

    def block_for(self, design: Design, clock: Clock) -> int:
        """Return how many time steps to leave out around each row."""
        if self.block is not None:
            return self.block
        return automatic_block(design, clock.ticks) if self.ar or clock.name else 0

    def bind(
        self,
        design: Design,
        groups: np.ndarray,
        ticks: np.ndarray,
        resolution: float,
        tied: bool = False,
    ) -> "ErrorDensity":
        """Set the error model up for the training rows."""
        filters: list[Filter] = []
        if self.ar:
            kind = NoisyAutoregression if self.guards else Autoregression
            filters.append(kind(self.ar, ticks, self.ar_prior))
        if self.heteroscedastic:
            filters.append(LocalScale(design, self.scale_prior, self.guards))
        floor = 0.0 if tied else resolution / 2  # a normal density has no false mode to shut out
        own = [Parameter("b", "error", error_power=1, floor=floor, unstated=_SMOOTH)]
        if self.localised:
            prior = Uniform(0, 1) if self.tau_prior is None else self.tau_prior
            own.append(Parameter("tau", prior, error_power=-1, closed=True))
        weights = design.points.weights
        kept = groups if weights is None else groups[weights.measured]
        density = NormalDensity(len(kept)) if tied else KernelDensity(kept)
        if weights is None or weights.measured.all():
            return ErrorDensity(own, filters, density)
        return ErrorDensity(own, filters, PartlyMeasured(density, weights), weights.counts)


ERRORS = {
    "global": KernelError(),
    "localised": KernelError(localised=True),
    "localized": KernelError(localised=True),
}


def as_error(error: str | KernelError) -> KernelError:
    """Return the error model that a name stands for."""
    return error if isinstance(error, KernelError) else choose("error model", error, ERRORS)


class ErrorDensity:
    """An error model, set up for the training rows. It takes what `Estimator.regress` returns."""

    def __init__(
        self, own: list[Parameter], filters: list[Filter], density: Density, counts: Any = 1.0
    ) -> None:
        self.parameters = own + [p for step in filters for p in step.parameters]
        self.filters, self.density, self._counts = filters, density, counts

    def standardise(self, values: Values, regressed: np.ndarray) -> tuple[list[np.ndarray], Any]:
        """Return the errors before and after each filter, and the sum of the log scales."""
        stages, log_scale = [regressed[:, 0]], np.zeros(1)
        if regressed.shape[1] > 1:
            stages, log_scale = [regressed[:, 0] * np.exp(-regressed[:, 1])], regressed[:, 1]
        for step in self.filters:
            filtered, own_scale = step.apply(values, stages[-1])
            stages.append(filtered)
            log_scale = log_scale + own_scale
        return stages, log_scale

    def log_terms(self, values: Values, regressed: np.ndarray) -> np.ndarray:
        """Return the (batch, n) terms of the log-likelihood."""
        stages, log_scale = self.standardise(values, regressed)
        return self.density.log_terms(values, stages[-1]) - self._counts * log_scale

    def pullback(
        self, values: Values, regressed: np.ndarray, cotangent: np.ndarray, gradient: Values
    ) -> np.ndarray:
        """Return the cotangent of `regressed` at one value, and add the rest to `gradient`."""
        stages = [stage[0] for stage in self.standardise(batch_of_one(values), regressed[None])[0]]
        d_z = self.density.pullback(values, stages[-1], cotangent, gradient)
        d_log_scale = -self._counts * cotangent
        for step, before in zip(self.filters[::-1], stages[-2::-1], strict=True):
            d_z = step.pullback(values, before, d_z, d_log_scale, gradient)
        if len(regressed) == 1:
            return d_z[None]
        return np.array([d_z * np.exp(-regressed[1]), d_log_scale - d_z * stages[0]])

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

"""Heteroscedastic errors: a leave-one-out kernel smooth of the errors' sizes."""

from dataclasses import replace
from typing import Any

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.errors.filters import Filter, batch_of_one
from pymc_fnw.likelihood.estimators import NadarayaWatson
from pymc_fnw.likelihood.estimators.local import LocalEstimator, LocalFit
from pymc_fnw.likelihood.estimators.nadaraya_watson import weighted_mean
from pymc_fnw.likelihood.estimators.reach import Reach
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.distributions import HalfCauchy
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.regressors.base import GaussianTerm

# The share of the overall mean size in every scale, so that exact neighbours cannot make it 0.
_POOLING = 0.05
# The kernel reaches at least this many rows, within two bandwidths. A row's nearest neighbour has a
# residual that mirrors its own, so a scale from a few neighbours would know the row's own error.
_FEWEST, _TWO_BANDWIDTHS = 25, 2.0


class _WideMean(LocalEstimator):
    """The weighted mean, with the kernel widened wherever it would reach too few rows."""

    def fit_tile(
        self, pairs: Pairs, tile: slice, coefficients: np.ndarray, values: Values, y: np.ndarray
    ) -> LocalFit:
        reach = Reach(pairs.costs(coefficients, tile), min(_FEWEST, len(y) // 2))
        unit = np.maximum(reach.value / _TWO_BANDWIDTHS, 1)
        mean = weighted_mean(pairs.weighted(reach.costs / unit), y)

        def pullback(cotangent: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
            d_scaled, d_y, _ = mean.pullback(cotangent)
            return reach.pullback(d_scaled, unit, (unit > 1) / _TWO_BANDWIDTHS)[0], d_y, {}

        return mean._replace(pullback=pullback)


class LocalScale(Filter):
    """Divides the errors by σ(z), which has its own bandwidths and geometric mean 1."""

    def __init__(self, design: Design, prior: Any, wide: bool) -> None:
        if not design.terms:
            raise DataError("Heteroscedastic errors need a regressor in the kernel to vary with.")
        self.design, self.smoother = design, _WideMean() if wide else NadarayaWatson()
        self.cost_per_pair = self.smoother.cost_per_pair(design)
        self.parameters: list[Parameter] = []
        for term in design.terms:
            own = replace(term.parameter, name=f"sigma_{term.parameter.name}")
            if isinstance(term, GaussianTerm):
                # Noise varies more slowly than the mean, and its prior is in the data's spread.
                default = HalfCauchy(own.scale**2)
                own = (
                    replace(own, prior=default, scale=1)
                    if prior is None
                    else replace(own, prior=prior)
                )
            self.parameters.append(own)
        self.names = list(dict.fromkeys(p.name for p in self.parameters))

    def apply(self, values: Values, e: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Standardise the errors."""
        log_sigma = np.log(self._sizes(values, e))
        log_sigma -= log_sigma.mean(axis=1, keepdims=True)
        return e * np.exp(-log_sigma), log_sigma

    def pullback(
        self,
        values: Values,
        e: np.ndarray,
        d_filtered: np.ndarray,
        d_log_scale: np.ndarray,
        gradient: Values,
    ) -> np.ndarray:
        """Pull back through the division, the normalisation and the smoother."""
        sizes = self._sizes(batch_of_one(values), e[None])[0]
        sigma = sizes / np.exp(np.log(sizes).mean())
        d_log_sigma = d_log_scale - d_filtered * e / sigma
        d_sizes = (d_log_sigma - d_log_sigma.mean()) / sizes
        d_bandwidths, d_pooled = self.smoother.leave_one_out_pullback(
            self.design, self._bandwidths(values), values, _pooled(e), d_sizes, gradient
        )
        edges = np.cumsum([len(values[name]) for name in self.names])
        for name, part in zip(self.names, np.split(d_bandwidths, edges[:-1]), strict=True):
            gradient[name] += part
        return d_filtered / sigma + np.sign(e) * (d_pooled + _POOLING * d_pooled.mean())

    def forecast(
        self, values: Values, e: np.ndarray, pairs: Pairs, horizons: np.ndarray
    ) -> tuple[Any, np.ndarray]:
        """Smooth the sizes at new rows, on the training rows' normalisation."""
        coefficients = self.design.coefficients(self._bandwidths(values))
        sizes = self.smoother.estimate(pairs, coefficients, values, _pooled(e))
        return 0.0, sizes / np.exp(np.log(self._sizes(values, e)).mean(axis=1, keepdims=True))

    def _bandwidths(self, values: Values) -> np.ndarray:
        return np.concatenate([values[name] for name in self.names], axis=-1)

    def _sizes(self, values: Values, e: np.ndarray) -> np.ndarray:
        return self.smoother.leave_one_out(
            self.design, self._bandwidths(values), values, _pooled(e)
        )


def _pooled(e: np.ndarray) -> np.ndarray:
    sizes = np.abs(e)
    return sizes + (_POOLING * sizes.mean(axis=-1, keepdims=True) + 1e-300)

"""Autoregressive errors, seen through white noise.

A leave-one-out residual is the row's error plus the regression's own error, which is not correlated
in time. Ignoring that dilutes the autocorrelation. Here the residuals are an AR(p) process plus
white noise. With P the matrix that whitens the process, P e has the banded covariance I + v P Pᵀ,
where v is the noise's variance over the innovations'. Its Cholesky factor finishes the whitening.
"""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from pymc_fnw.likelihood.errors.autoregression import Autoregression
from pymc_fnw.likelihood.errors.filters import batch_of_one
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.distributions import Arcsine, Uniform
from pymc_fnw.priors.parameters import Parameter, Values

_MOST_NOISE = 0.95  # of the residuals' deviation; beyond it the process could not be seen at all
_STEP = 1e-6


class NoisyAutoregression(Autoregression):
    """Turns AR(p) errors plus white noise into their one-step prediction errors."""

    def __init__(self, order: int, ticks: np.ndarray, prior: Any) -> None:
        super().__init__(order, ticks, Arcsine() if prior is None else prior)
        self.parameters.append(
            Parameter("white_noise", Uniform(0, _MOST_NOISE), upper=_MOST_NOISE, closed=True)
        )
        self._in_time = np.argsort(ticks)
        self._back = np.argsort(self._in_time)

    def apply(self, values: Values, e: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whiten the errors, and keep them in the units of a typical prediction error."""
        innovations, log_scale = super().apply(values, e)
        root = self._root(values)
        own = np.log(root[0]).reshape(e.shape)[:, self._back]
        typical = own.mean(axis=1, keepdims=True)
        return self._solve(root, innovations) * np.exp(typical), log_scale + own - typical

    def pullback(
        self,
        values: Values,
        e: np.ndarray,
        d_filtered: np.ndarray,
        d_log_scale: np.ndarray,
        gradient: Values,
    ) -> np.ndarray:
        """Transpose the filter for e. Central differences serve for the few parameters."""
        point = np.append(values["pacf"], values["white_noise"])
        steps = _STEP * (1 - np.abs(point))
        tries = point + np.vstack([np.diag(steps), -np.diag(steps)])
        stepped = {"pacf": tries[:, :-1], "white_noise": tries[:, -1]}
        filtered, log_scale = self.apply(stepped, np.tile(e, (len(tries), 1)))
        ahead, behind = np.split(filtered @ d_filtered + log_scale @ d_log_scale, 2)
        slopes = (ahead - behind) / (2 * steps)
        gradient["pacf"] += slopes[:-1]
        gradient["white_noise"] += slopes[-1]
        one = batch_of_one(values)
        root = self._root(one)
        return self._transposed(
            one, self._solve(root, d_filtered[None], "T") * np.exp(np.log(root[0]).mean())
        )[0]

    def forecast(
        self, values: Values, e: np.ndarray, pairs: Pairs, horizons: np.ndarray
    ) -> tuple[Any, np.ndarray]:
        """Carry the process forward from its estimate, and add the noise and the doubt of that."""
        root, noise = self._root(values), self._noise(values)[:, None]
        whitened = self._solve(root, Autoregression.apply(self, values, e)[0])
        process = e - noise * self._transposed(values, self._solve(root, whitened, "T"))
        shift, scale = super().forecast(values, process, pairs, horizons)
        diagonal, last = root[0].reshape(e.shape), np.zeros(e.shape)
        last[:, self.last] = 1
        doubt = noise * (1 - noise * (self._bands(values)[0, :, -1:] / diagonal[:, -1:]) ** 2)
        carried = super().forecast(values, last, pairs, horizons)[0]
        typical = np.exp(np.log(diagonal).mean(axis=1, keepdims=True))
        return shift, np.sqrt(scale**2 + noise + doubt * carried**2) / typical

    def translate(self, given: dict[str, Any]) -> dict[str, Any]:
        """Take a user who gives no white noise to mean none."""
        return {"white_noise": 0.0} | super().translate(given)

    def _noise(self, values: Values) -> np.ndarray:
        share = values["white_noise"] ** 2
        return share / (1 - share) / np.prod(1 - values["pacf"] ** 2, axis=1)

    def _bands(self, values: Values) -> np.ndarray:
        """Return P as (lag, batch, time): what each row takes of the one so many steps before."""
        table, log_scales = self._tables(values["pacf"])
        rows = np.concatenate([np.ones((*table.shape[:2], 1)), -table], axis=2)
        return np.moveaxis(
            (rows * np.exp(-log_scales)[..., None])[:, self.known[self._in_time]], 2, 0
        )

    def _root(self, values: Values) -> np.ndarray:
        """Factorise the whole batch at once, as one long banded matrix."""
        bands = self._bands(values) * np.sqrt(self._noise(values))[:, None]
        bands = np.nan_to_num(bands, posinf=0, neginf=0).clip(-1e6, 1e6).reshape(self.order + 1, -1)
        covariance, size = np.zeros(bands.shape), bands.shape[1]
        for gap in range(self.order + 1):
            later, earlier = bands[gap:, gap:], bands[: self.order + 1 - gap, : size - gap]
            covariance[gap, : size - gap] = np.sum(later * earlier, axis=0)
        covariance[0] += 1
        return lapack.dpbtrf(covariance, lower=1)[0]

    def _solve(self, root: np.ndarray, x: np.ndarray, transposed: str = "N") -> np.ndarray:
        sound = np.isfinite(x).all(axis=1, keepdims=True)  # one wild draw must not spoil the rest
        column = np.where(sound, x, 0)[:, self._in_time].reshape(-1, 1)
        solved = lapack.dtbtrs(root, column, uplo="L", trans=transposed)[0].reshape(x.shape)
        return np.where(sound, solved[:, self._back], np.nan)

    def _transposed(self, values: Values, x: np.ndarray) -> np.ndarray:
        """Return Pᵀ x."""
        parts, out = self._bands(values) * x[:, self._in_time], np.zeros(x.shape)
        for lag, part in enumerate(parts):
            out[:, : x.shape[1] - lag] += part[:, lag:]
        return out[:, self._back]

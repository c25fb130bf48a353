"""Autoregressive errors, by their partial autocorrelations, so that every value is stationary.

A row with fewer than p consecutive rows before it, at the start or after a gap, is predicted by the
stationary process's lower-order predictor, and scaled for its larger variance.
"""

from typing import Any

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.errors.filters import Filter, batch_of_one
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.priors.distributions import Uniform
from pymc_fnw.priors.parameters import Parameter, Space, Values

_LONGEST_MEMORY = 2000  # steps; a later forecast is that of the stationary process
_NEAREST = 5


def predictors(pacf: list[Any]) -> list[list[Any]]:
    """Return the coefficients of the best predictor of each order 0 to p (Durbin–Levinson)."""
    orders: list[list[Any]] = [[]]
    for last in pacf:
        previous = orders[-1]
        orders.append(
            [a - last * b for a, b in zip(previous, previous[::-1], strict=True)] + [last]
        )
    return orders


class Autoregression(Filter):
    """Turns AR(p) errors into their innovations."""

    def __init__(self, order: int, ticks: np.ndarray, prior: Any) -> None:
        self.order = order
        prior = Uniform(-1, 1) if prior is None else prior
        self.parameters = [
            Parameter("pacf", prior, "lag", str(lag), lower=-1, upper=1)
            for lag in range(1, order + 1)
        ]
        places = {tick: row for row, tick in enumerate(ticks.tolist())}
        self.lags = np.array([[places.get(t - k, -1) for t in ticks] for k in range(1, order + 1)])
        self.known = np.cumprod(self.lags >= 0, axis=0).sum(axis=0)
        self.last = int(ticks.argmax())
        if np.sum(self.known == order) < 3 * order:
            raise DataError(f"Too few rows follow each other in time for ar={order}. Lower it.")

    def apply(self, values: Values, e: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Subtract each error's prediction from those before it."""
        table, log_scales = self._tables(values["pacf"])
        innovations = e - np.einsum("bnk,bkn->bn", table[:, self.known], e[:, self.lags])
        return innovations * np.exp(-log_scales)[:, self.known], log_scales[:, self.known]

    def pullback(
        self,
        values: Values,
        e: np.ndarray,
        d_filtered: np.ndarray,
        d_log_scale: np.ndarray,
        gradient: Values,
    ) -> np.ndarray:
        """Transpose the filter for e. A complex step is exact for the few autocorrelations."""
        stepped = {"pacf": values["pacf"] + 1e-30j * np.eye(self.order)}
        filtered, log_scale = self.apply(stepped, np.tile(e, (self.order, 1)))
        gradient["pacf"] += (filtered.imag @ d_filtered + log_scale.imag @ d_log_scale) * 1e30
        table, log_scales = self._tables(batch_of_one(values)["pacf"])
        d_innovations = d_filtered * np.exp(-log_scales[0, self.known])
        d_e = d_innovations.copy()
        np.subtract.at(d_e, self.lags, table[0, self.known].T * d_innovations)
        return d_e

    def forecast(
        self, values: Values, e: np.ndarray, pairs: Pairs, horizons: np.ndarray
    ) -> tuple[Any, np.ndarray]:
        """Carry the last errors forward. The scale grows to the stationary one."""
        table, log_scales = self._tables(values["pacf"])
        known = min(self.known[self.last] + 1, self.order)
        recent = e[:, [self.last, *self.lags[:-1, self.last]]]
        impulse = np.eye(1, self.order) + np.zeros((len(e), 1))
        # Step 0 stands for rows that are not later than the training rows.
        shifts, variances, variance = (
            [np.zeros(len(e))],
            [np.exp(2 * log_scales[:, 0])],
            np.zeros(len(e)),
        )
        for step in range(min(horizons.max(initial=0), _LONGEST_MEMORY)):
            shifts.append(np.sum(table[:, min(known + step, self.order)] * recent, axis=1))
            variance = variance + impulse[:, 0] ** 2
            variances.append(variance)
            recent = np.column_stack([shifts[-1], recent[:, :-1]])
            impulse = np.column_stack([np.sum(table[:, -1] * impulse, axis=1), impulse[:, :-1]])
        steps = np.where(horizons > _LONGEST_MEMORY, 0, horizons)
        return np.array(shifts)[steps].T, np.sqrt(np.array(variances)[steps].T)

    def roughly(self, e: np.ndarray) -> np.ndarray:
        """Return the innovations of a least-squares autoregression."""
        rows = self.known == self.order
        before = np.column_stack([np.ones(rows.sum()), e[self.lags[:, rows]].T])
        return e[rows] - before @ np.linalg.lstsq(before, e[rows])[0]

    def derived(self, values: dict[str, Any], math: Any = np) -> dict[str, tuple[str, Any]]:
        """Report the usual coefficients, rho."""
        pacf = [values["pacf"][..., k] for k in range(self.order)]
        return {"rho": ("lag", math.stack(predictors(pacf)[-1], axis=-1))}

    def translate(self, given: dict[str, Any]) -> dict[str, Any]:
        """Accept rho in place of the partial autocorrelations."""
        if "rho" not in given:
            return given
        rho, pacf = Space(self.parameters[: self.order]).arrange({"pacf": given["rho"]}), []
        while rho:
            *rho, last = rho
            if not hasattr(last, "owner") and not abs(last) < 1:
                raise DataError(f"rho={given['rho']!r} is not stationary. Give smaller values.")
            rho = [(a + last * b) / (1 - last**2) for a, b in zip(rho, rho[::-1], strict=True)]
            pacf.append(last)
        return {name: v for name, v in given.items() if name != "rho"} | {"pacf": pacf[::-1]}

    def _tables(self, pacf: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each order's coefficients and its log scale relative to the innovations'."""
        table = np.zeros((len(pacf), self.order + 1, self.order), pacf.dtype)
        for order, coefficients in enumerate(predictors(list(pacf.T))[1:], 1):
            table[:, order, :order] = np.transpose(coefficients)
        log_scales = np.zeros((len(pacf), self.order + 1), pacf.dtype)
        log_scales[:, :-1] = -0.5 * np.cumsum(np.log(1 - pacf**2)[:, ::-1], axis=1)[:, ::-1]
        return table, log_scales


def automatic_block(design: Design, ticks: np.ndarray) -> int:
    """Choose how many steps to leave out on each side of a row.

    Where rows that follow each other are also nearest neighbours in some regressor, the regression
    would absorb the errors' correlation. Elsewhere no block is needed. It ignores the order, so
    that evidence compares across orders.
    """
    pairs, close = design.folds[0], np.zeros(len(design.terms))
    for tile in pairs.tiles():
        previous = ticks == ticks[pairs.rows[tile], None] - 1
        for k in range(len(close)):
            distances = pairs.distances(k, tile)
            own = np.where(previous, distances, np.inf).min(axis=1, keepdims=True)
            close[k] += np.sum(np.sum(distances <= own, axis=1) <= _NEAREST + 1)
    if close.max(initial=0) / pairs.targets.size < 0.1 + 2 * _NEAREST / design.size:
        return 0
    return min(1 + round(2 * design.size ** (1 / 3)), design.size // 8)

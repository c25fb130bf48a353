"""Counts, whose mean is the exposure times exp(η)."""

from typing import Any

import numpy as np
from scipy.special import betainc, gammaincc, gammaln

from pymc_fnw.data.table import Table
from pymc_fnw.families.base import Observed
from pymc_fnw.families.linked import Linked
from pymc_fnw.priors.distributions import LogNormal
from pymc_fnw.priors.parameters import Parameter, Values

_LARGEST = 35  # log of a mean; beyond it, floating point cannot count in ones


class Poisson(Linked):
    """The variance equals the mean."""

    name, description, scale = "poisson", "poisson, with a log link", "log"
    options, is_discrete = ("exposure",), True

    def check(self, rows: Observed, table: Table) -> None:
        self._refuse((rows.y < 0) | (rows.y % 1 != 0), table, "a whole number from 0 up")

    def mean(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        return np.exp(np.clip(eta + np.log(rows.size), -600, _LARGEST))

    def log_pdf(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        return (
            rows.y * (eta + np.log(rows.size))
            - np.exp(np.minimum(eta + np.log(rows.size), 600))
            - gammaln(rows.y + 1)
        )

    def below(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        return gammaincc(rows.y + 1, self.mean(x, rows, eta))

    def random(self, x: Values, rows: Observed, eta: np.ndarray, rng: np.random.Generator) -> Any:
        return rng.poisson(self.mean(x, rows, eta))

    def peak(self, x: Values, rows: Observed) -> tuple[np.ndarray, np.ndarray]:
        return np.log((rows.y + 0.5) / rows.size), (rows.y + 1) ** -0.5

    def distribution(self, pm: Any, x: dict[str, Any], rows: Observed, eta: Any) -> tuple[Any, Any]:
        return pm.Poisson, {"mu": rows.size * pm.math.exp(eta)}


class NegativeBinomial(Poisson):
    """The variance is the mean plus its square over ``alpha``."""

    name, description = "negativebinomial", "negativebinomial, with a log link"
    parameters = (Parameter("alpha", LogNormal(10, 2)),)  # from very spread to nearly Poisson

    def log_pdf(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        alpha, y = x["alpha"][..., None], rows.y
        odds = eta + np.log(rows.size / alpha)
        constant = gammaln(y + alpha) - gammaln(alpha) - gammaln(y + 1)
        return constant + y * odds - (y + alpha) * np.logaddexp(0, odds)

    def below(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        alpha = x["alpha"][..., None]
        return betainc(alpha, rows.y + 1, alpha / (alpha + self.mean(x, rows, eta)))

    def random(self, x: Values, rows: Observed, eta: np.ndarray, rng: np.random.Generator) -> Any:
        alpha = x["alpha"][..., None]
        return rng.poisson(rng.gamma(alpha, self.mean(x, rows, eta) / alpha))

    def peak(self, x: Values, rows: Observed) -> tuple[np.ndarray, np.ndarray]:
        place, width = super().peak(x, rows)
        return place, np.sqrt(width**2 + 1 / x["alpha"][..., None])

    def distribution(self, pm: Any, x: dict[str, Any], rows: Observed, eta: Any) -> tuple[Any, Any]:
        return pm.NegativeBinomial, {"mu": rows.size * pm.math.exp(eta), "alpha": x["alpha"]}

"""Successes in some trials, each with the log odds η."""

from typing import Any

import numpy as np
from scipy.special import betainc, expit, gammaln

from pymc_fnw.data.table import Table
from pymc_fnw.families.base import Observed
from pymc_fnw.families.linked import Linked
from pymc_fnw.priors.parameters import Values


class Binomial(Linked):
    """Without `trials`, each row is one trial."""

    name, description, scale = "binomial", "binomial, with a logit link", "logit"
    options, is_discrete = ("trials",), True

    def check(self, rows: Observed, table: Table) -> None:
        odd = (rows.y < 0) | (rows.y % 1 != 0) | (rows.y > rows.size)
        cure = 'Give each row\'s number of trials as trials=, or for shares use family="beta".'
        self._refuse(odd, table, "a whole number from 0 to the row's trials", cure)

    def mean(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        return rows.size * expit(eta)

    def log_pdf(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        y, n = rows.y, rows.size
        ways = gammaln(n + 1) - gammaln(y + 1) - gammaln(n - y + 1)
        return ways + y * eta - n * np.logaddexp(0, eta)

    def below(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        left = rows.size - rows.y
        return np.where(left > 0, betainc(np.maximum(left, 1), rows.y + 1, expit(-eta)), 1)

    def random(self, x: Values, rows: Observed, eta: np.ndarray, rng: np.random.Generator) -> Any:
        return rng.binomial(rows.size.astype(np.int64), expit(eta))

    def peak(self, x: Values, rows: Observed) -> tuple[np.ndarray, np.ndarray]:
        hits, misses = rows.y + 0.5, np.maximum(rows.size - rows.y, 0) + 0.5
        return np.log(hits / misses), np.sqrt(1 / (hits + 0.5) + 1 / (misses + 0.5))

    def distribution(self, pm: Any, x: dict[str, Any], rows: Observed, eta: Any) -> tuple[Any, Any]:
        return pm.Binomial, {"n": rows.size.astype(np.int64), "logit_p": eta}

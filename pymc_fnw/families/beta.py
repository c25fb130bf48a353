"""Proportions, whose mean has the log odds η."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import betainc, betaln, expit, logit

from pymc_fnw.data.table import Table
from pymc_fnw.families.base import Observed
from pymc_fnw.families.linked import Linked
from pymc_fnw.priors.distributions import LogNormal
from pymc_fnw.priors.parameters import Parameter, Values


class Beta(Linked):
    """The precision is ``kappa``. An exact 0 or 1 is a value too near that end to be told from it.

    Such a row is censored, at half the least distance from an end that the other rows have.
    """

    name, description, scale = "beta", "beta, with a logit link", "logit"
    parameters = (Parameter("kappa", LogNormal(50, 2.5)),)  # deviations from 0.4 down to 0.005
    edge = 0.0

    def check(self, rows: Observed, table: Table) -> None:
        cure = "Divide percentages by 100, or use another family."
        self._refuse((rows.y < 0) | (rows.y > 1), table, "a response from 0 to 1", cure)

    def learn(self, rows: Observed, drivers: Sequence[str]) -> None:
        room = np.minimum(rows.y, 1 - rows.y)
        self.edge, self.has_ends = room[room > 0].min(initial=0.5) / 2, not room.all()
        super().learn(rows, drivers)

    def mean(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        return expit(eta)

    def log_pdf(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        (a, b), y = self._shapes(x, eta), self._inside(rows.y)
        found = (a - 1) * np.log(y) + (b - 1) * np.log1p(-y) - betaln(a, b)
        for end, (near, far) in enumerate([(a, b), (b, a)]):
            k = rows.y == end
            found[..., k] = np.log(betainc(near[..., k], far[..., k], self.edge) + 1e-300)
        return found

    def below(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        edge = self.edge * self.has_ends
        found = betainc(*self._shapes(x, eta), np.clip(rows.y, edge, 1 - edge))
        return np.where(rows.y < 0, 0, np.where(rows.y < 1, found, 1))

    def random(self, x: Values, rows: Observed, eta: np.ndarray, rng: np.random.Generator) -> Any:
        return self._held(rng.beta(*self._shapes(x, eta)))

    def peak(self, x: Values, rows: Observed) -> tuple[np.ndarray, np.ndarray]:
        kappa, y = x["kappa"][..., None], self._inside(np.clip(rows.y, 0, 1))
        y = (y * kappa + 0.2) / (kappa + 0.4)  # a low precision explains a value near an end
        return logit(y), (1 + kappa * y * (1 - y)) ** -0.5

    def observe(self, name: str, x: dict[str, Any], rows: Observed, f: Any) -> None:
        import pymc as pm

        distribution, arguments = self.distribution(pm, x, rows, self.centre + self.unit * f[0])
        ends = self.edge, 1 - self.edge
        pm.Censored(name, distribution.dist(**arguments), *ends, observed=np.clip(rows.y, *ends))

    def distribution(self, pm: Any, x: dict[str, Any], rows: Observed, eta: Any) -> tuple[Any, Any]:
        return pm.Beta, {"mu": pm.math.sigmoid(eta), "nu": x["kappa"]}

    def _shapes(self, x: Values, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        kappa, eta = x["kappa"][..., None], np.clip(eta, -200, 200)
        return kappa * expit(eta), kappa * expit(-eta)

    def _inside(self, y: np.ndarray) -> np.ndarray:
        return np.where(y == 0, self.edge, np.where(y == 1, 1 - self.edge, y))

    def _held(self, y: np.ndarray) -> np.ndarray:
        if self.has_ends:
            return np.where(np.minimum(y, 1 - y) < self.edge, np.round(y), y)
        return np.clip(y, 1e-300, 1 - 1e-16)

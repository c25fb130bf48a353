"""Ordered grades: a logistic variable about η, cut at some thresholds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit, log_expit, logit

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.families.base import Latent, Observed
from pymc_fnw.families.labelled import Labelled
from pymc_fnw.families.linked import Linked
from pymc_fnw.priors.distributions import LogNormal
from pymc_fnw.priors.parameters import Parameter, Values
from pymc_fnw.problem.choices import Choices
from pymc_fnw.regressors.levels import is_numeric

_FAR = 200.0  # stands for the thresholds at either infinity


class Cumulative(Labelled, Linked):
    """The first threshold is 0, and each grade after the first has a ``gap`` to the next."""

    name, description, scale = "cumulative", "cumulative, with a logit link", "logit"
    is_discrete = True

    def __init__(self, table: Table, response: str, choices: Choices) -> None:
        column = table.scalar(response)
        if not (is_numeric(column) or getattr(column.dtype, "ordered", False)):
            raise DataError(
                f"The order of the grades in {response!r} is unknown. Give them as numbers, or as "
                "pandas.Categorical(values, categories=[lowest, ...], ordered=True)."
            )
        super().__init__(table, response, choices)

    def learn(self, rows: Observed, drivers: Sequence[str]) -> None:
        # About as wide as the gaps between even grades, where the regressors explain half.
        gap = 1.5 * 2 * logit(1 - 1 / len(self.labels)) / max(len(self.labels) - 2, 1)
        prior, middle = LogNormal(gap or 1, 1), self.labels[1:-1]
        self.parameters = [Parameter("gap", prior, "grade", str(label)) for label in middle]
        self.centre, self.unit = gap * len(middle) / 2, 2.0

    def thresholds(self, x: dict[str, Any], math: Any = np) -> Any:
        """Return the (..., grades - 1) thresholds."""
        if "gap" not in x:
            return np.zeros(1)
        return math.concatenate([0 * x["gap"][..., :1], math.cumsum(x["gap"], axis=-1)], axis=-1)

    def log_pdf(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        low, high = self._ends(x, rows)
        return log_expit(high - eta) + log_expit(eta - low) + np.log(-np.expm1(low - high))

    def below(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        return expit(self._ends(x, rows)[1] - eta)

    def mean(self, x: Values, rows: Observed, eta: np.ndarray) -> np.ndarray:
        return expit(eta[..., None] - self.thresholds(x)[..., None, :]).sum(axis=-1)

    def random(self, x: Values, rows: Observed, eta: np.ndarray, rng: np.random.Generator) -> Any:
        noisy = eta + rng.logistic(size=eta.shape)
        return np.sum(noisy[..., None] > self.thresholds(x)[..., None, :], axis=-1)

    def peak(self, x: Values, rows: Observed) -> tuple[np.ndarray, np.ndarray]:
        low, high = self._ends(x, rows)
        low, high = np.where(low == -_FAR, high, low), np.where(high == _FAR, low, high)
        return (low + high) / 2, np.hypot(1.2, (high - low) / 6)

    def probabilities(self, x: Values, rows: Observed, latent: Latent) -> np.ndarray:
        latent = Latent(latent.mean, latent.variance + 1e-12)  # a known mean has no variance
        each = (self.tilted(x, rows.at(k), None, latent).log_z for k in range(len(self.labels)))
        return np.exp(np.stack(list(each), axis=-1))

    def distribution(self, pm: Any, x: dict[str, Any], rows: Observed, eta: Any) -> tuple[Any, Any]:
        cutpoints = self.thresholds(x, pm.math)
        return pm.OrderedLogistic, {"eta": eta, "cutpoints": cutpoints, "compute_p": False}

    def _ends(self, x: Values, rows: Observed) -> tuple[np.ndarray, np.ndarray]:
        inner, grades = self.thresholds(x), rows.y.astype(int)
        far = np.full((*inner.shape[:-1], 1), _FAR)
        every = np.concatenate([-far, inner, far], axis=-1)
        return every[..., grades], every[..., grades + 1]

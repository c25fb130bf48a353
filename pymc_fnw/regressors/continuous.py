"""Continuous regressors."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.priors.parameters import Parameter
from pymc_fnw.regressors.base import GaussianTerm, SmoothedRegressor, Term, spread


@dataclass(frozen=True, eq=False)
class Continuous(SmoothedRegressor):
    """A number, smoothed by a Gaussian kernel with bandwidth ``h``.

    Parameters
    ----------
    name : str
        The column.
    prior : optional
        A prior for this bandwidth alone, in place of ``Priors.bandwidth``.
    """

    prior: Any = field(default=None, kw_only=True)

    def learn(self, table: Table, y: np.ndarray) -> Term:
        """Learn the column's mean and standard deviation."""
        return _ContinuousTerm(self, table.numeric(self.name))


class _ContinuousTerm(GaussianTerm):
    has_range = True

    def __init__(self, regressor: Continuous, x: np.ndarray) -> None:
        scale = spread(regressor.name, x)
        prior = "bandwidth" if regressor.prior is None else regressor.prior
        self.parameter = Parameter("h", prior, "continuous", regressor.name, scale)
        self.description = f"continuous, {x.min():.4g} to {x.max():.4g}"
        self.unit = float(2 ** np.round(np.log2(scale)))  # a power of two keeps ties exact
        self.centre = x.mean()

    def features(self, table: Table) -> np.ndarray:
        return table.numeric(self.name)[None] / self.unit

    def slopes(self, features: np.ndarray, components: int) -> np.ndarray:
        return (features * self.unit - self.centre) / self.parameter.scale

    def sweep(self, table: Table, points: int) -> tuple[np.ndarray, Any]:
        x = table.numeric(self.name)
        places = np.linspace(x.min(), x.max(), points)
        return places, places

"""Regressors that enter linearly, beside the kernel regression."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.table import Table
from pymc_fnw.priors.distributions import Normal
from pymc_fnw.priors.parameters import Parameter
from pymc_fnw.regressors.base import Regressor, spread
from pymc_fnw.regressors.levels import check_no_stray_text, is_numeric, level_codes, seen_levels

_PRIOR_WIDTH = 2.5


@dataclass(frozen=True, eq=False)
class Linear(Regressor):
    """A number or a category with a linear effect, ``beta``.

    A category gets a coefficient for each level but the first, labelled ``name=level``. If the
    response is classes, the coefficients are ``log_odds`` of each class against the first.

    In a `Model`, ``beta`` is the coefficient that predicts. If the column follows the kernel's
    regressors it is not the column's effect, and a doubt says so.

    Parameters
    ----------
    name : str
        The column.
    prior : optional
        A prior for the coefficients, in the data's units. By default normal about 0, with 2.5
        standard deviations of the response for one of the regressor, or 2.5 in the log odds.
    """

    prior: Any = field(default=None, kw_only=True)


class LinearTerm:
    """The columns of the design matrix that one linear regressor makes."""

    def __init__(self, regressor: Linear, table: Table, y: np.ndarray) -> None:
        self.name = name = regressor.name
        column = table.scalar(name)
        self.levels = None
        if not is_numeric(column):
            if not isinstance(column.dtype, pd.CategoricalDtype):
                check_no_stray_text(name, column)
            self.levels = seen_levels(name, column)
        labels = [f"{name}={level}" for level in self.levels[1:]] if self.levels else [name]
        self.description = f"linear, against {self.levels[0]!r}" if self.levels else "linear"
        self.parameters = []
        for label, x in zip(labels, self.columns(table), strict=True):
            unit = (float(y.std(ddof=1)) if y.ndim == 1 else 1.0) / spread(name, x)  # or log odds
            prior = Normal(_PRIOR_WIDTH * unit) if regressor.prior is None else regressor.prior
            self.parameters.append(
                Parameter("beta", prior, "linear", label, guess=unit, lower=-np.inf)
            )

    def columns(self, table: Table) -> np.ndarray:
        """Return the (q, m) values or dummies."""
        if self.levels is None:
            return table.numeric(self.name)[None]
        codes = level_codes(table, self.name, self.levels, "It has no coefficient: correct it.")
        return (codes == np.arange(1, len(self.levels))[:, None]).astype(float)

    def sweep(self, table: Table, points: int) -> tuple[np.ndarray, Any]:
        """Return places along the regressor for an effect, and a column with their values."""
        if self.levels:
            return np.array(self.levels), self.levels
        x = table.numeric(self.name)
        places = np.linspace(x.min(), x.max(), points)
        return places, places

"""Random intercepts."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.table import Table
from pymc_fnw.regressors.base import Regressor
from pymc_fnw.regressors.levels import level_codes, seen_levels


@dataclass(frozen=True, eq=False)
class Group(Regressor):
    """A random intercept for each level of a column, in a `GaussianProcess` or `select`.

    The intercepts are ``group_effect``, and their standard deviation is ``sigma_group``. A level
    that no training row has gets a new draw, and so a wider interval.

    Parameters
    ----------
    name : str
        The column.
    prior : optional
        A prior for ``sigma_group``, in the data's units. By default log-normal.
    """

    prior: Any = field(default=None, kw_only=True)


class GroupTerm:
    """The levels of one random intercept."""

    def __init__(self, regressor: Group, table: Table) -> None:
        self.name, self.prior = regressor.name, regressor.prior
        self.levels = seen_levels(self.name, table.scalar(self.name))
        self.description = f"random intercept, {len(self.levels)} levels"

    def codes(self, table: Table) -> np.ndarray:
        """Return each row's place among the levels. New levels are numbered after those."""
        known = level_codes(table, self.name, self.levels, None)
        return np.where(
            known < 0, len(self.levels) + pd.factorize(table.scalar(self.name))[0], known
        )

    def columns(self, table: Table) -> np.ndarray:
        """Return the codes as one column."""
        return self.codes(table)[None]

    def sweep(self, table: Table, points: int) -> tuple[np.ndarray, Any]:
        """Return the levels as places for an effect, and as a column."""
        return np.array(self.levels), self.levels

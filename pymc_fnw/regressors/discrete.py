"""Categorical regressors: Aitchison and Aitken's kernel, and Li and Racine's for ordered ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, DataWarning, unknown, warn
from pymc_fnw.priors.distributions import Uniform
from pymc_fnw.priors.parameters import Parameter
from pymc_fnw.regressors.base import SmoothedRegressor, Term
from pymc_fnw.regressors.distances import ABSOLUTE, MISMATCH
from pymc_fnw.regressors.levels import is_numeric, level_codes, seen_levels
from pymc_fnw.runtime.arguments import listed

_MOST_DUMMIES = 12


@dataclass(frozen=True, eq=False)
class Unordered(SmoothedRegressor):
    """Categories without an order.

    With c levels, an equal level weighs ``1 - lam`` and another ``lam / (c - 1)``.

    Parameters
    ----------
    name : str
        The column.
    prior : optional
        A prior for ``lam``, within [0, (c - 1) / c]. By default uniform there.
    unseen : {"raise", "ignore"}
        What to do with a new row whose level no training row has. ``"ignore"`` predicts it from
        all levels alike.
    """

    prior: Any = field(default=None, kw_only=True)
    unseen: str = field(default="raise", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unseen not in ("raise", "ignore"):
            raise unknown("rule for unseen levels", self.unseen, ["raise", "ignore"])

    def learn(self, table: Table, y: np.ndarray) -> Term:
        """Learn the levels."""
        return _UnorderedTerm(self, table)


@dataclass(frozen=True, eq=False)
class Ordered(SmoothedRegressor):
    """Categories with an order. A level k places away weighs ``lam ** k``.

    Parameters
    ----------
    name : str
        The column. In a numeric column without `levels`, k is the difference in value.
    levels : sequence, optional
        All levels, lowest first. By default a Categorical's own.
    prior : optional
        A prior for ``lam``, within [0, 1]. By default uniform there.
    """

    levels: Sequence[Any] | None = None
    prior: Any = field(default=None, kw_only=True)

    def learn(self, table: Table, y: np.ndarray) -> Term:
        """Learn the levels and their places."""
        return _OrderedTerm(self, table)


class _DiscreteTerm(Term):
    def __init__(self, regressor: Unordered | Ordered, seen: list[Any], upper: float) -> None:
        prior = Uniform(0, upper) if regressor.prior is None else regressor.prior
        self.parameter = Parameter(
            "lam", prior, "discrete", regressor.name, upper=upper, closed=True
        )
        self.seen = seen

    def coefficient(self, bandwidth: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.maximum(self.limit - np.log(bandwidth), 0)

    def coefficient_slope(self, bandwidth: np.ndarray) -> np.ndarray:
        return -1 / np.maximum(bandwidth, 1e-300)

    def sweep(self, table: Table, points: int) -> tuple[np.ndarray, Any]:
        return np.array(self.seen), self.seen


class _UnorderedTerm(_DiscreteTerm):
    kind = MISMATCH

    def __init__(self, regressor: Unordered, table: Table) -> None:
        seen = seen_levels(regressor.name, table.scalar(regressor.name))
        if len(seen) == len(table):
            message = f"{regressor.name!r} has a level for each row, so it cannot predict."
            warn(f"{message} If it is an id, leave it out of the regressors.", DataWarning)
        super().__init__(regressor, seen, 1 - 1 / len(seen))
        self.limit = float(np.log(len(seen) - 1))
        self.description = f"unordered, {len(seen)} levels"
        cure = f'Correct it, or use Unordered({regressor.name!r}, unseen="ignore").'
        self.cure = cure if regressor.unseen == "raise" else None
        shares = np.bincount(self.features(table)[0].astype(int)) / len(table)
        commonest = np.argsort(-shares, kind="stable")
        self.dummies = commonest[: _MOST_DUMMIES if len(seen) > 2 else 1, None]
        self.shares = shares[self.dummies]

    def features(self, table: Table) -> np.ndarray:
        return level_codes(table, self.name, self.seen, self.cure)[None].astype(float)

    def slopes(self, features: np.ndarray, components: int) -> np.ndarray:
        return np.where(features < 0, 0, (features == self.dummies) - self.shares)

    def coefficient(self, bandwidth: np.ndarray) -> np.ndarray:
        return super().coefficient(bandwidth / (1 - bandwidth))

    def coefficient_slope(self, bandwidth: np.ndarray) -> np.ndarray:
        return super().coefficient_slope(bandwidth * (1 - bandwidth))


class _OrderedTerm(_DiscreteTerm):
    kind = ABSOLUTE
    has_range = True

    def __init__(self, regressor: Ordered, table: Table) -> None:
        name, column = regressor.name, table.scalar(regressor.name)
        super().__init__(regressor, seen_levels(name, column), 1.0)
        self.levels = None if regressor.levels is None else listed(regressor.levels)
        if self.levels is None and isinstance(column.dtype, pd.CategoricalDtype):
            self.levels = column.cat.categories.tolist()
        if self.levels is None and not pd.api.types.is_numeric_dtype(column):
            raise DataError(
                f"The order of {name!r} is unknown. Give Ordered({name!r}, levels=[...])."
            )
        if self.levels is not None:
            if len(set(self.levels)) < len(self.levels):
                raise DataError(f"The levels of {name!r} repeat. List each once.")
            self.seen = [self.levels[int(k)] for k in np.unique(self.features(table))]
        by_value = self.levels is None and is_numeric(column)
        self.description = (
            f"ordered, {len(self.levels or self.seen)} levels{' by value' * by_value}"
        )
        places = np.unique(self.features(table))
        self.stairs = places[np.unique(np.linspace(0, len(places) - 1, _MOST_DUMMIES).astype(int))]

    def features(self, table: Table) -> np.ndarray:
        if self.levels is None:
            return table.numeric(self.name)[None]
        cure = f"Correct it, or list it in Ordered({self.name!r}, levels=[...])."
        return level_codes(table, self.name, self.levels, cure)[None].astype(float)

    def slopes(self, features: np.ndarray, components: int) -> np.ndarray:
        # One dummy for each step up, so that the ridge pulls neighbouring levels together.
        return np.clip((features - self.stairs[:-1, None]) / np.diff(self.stairs)[:, None], 0, 1)

"""The kinds of regressor, each of which adds one factor to the product kernel.

A regressor, such as `Curve`, only describes a choice. From the training rows it learns a `Term`,
which turns rows into features and its bandwidth into a coefficient. A pair of rows then weighs

    exp(-sum over terms of coefficient * distance between their features).

`Linear` and `Group` stay outside the kernel.
"""

from typing import Any

import pandas as pd

from pymc_fnw.data.curves import Curves
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.regressors.base import Regressor, SmoothedRegressor, Term
from pymc_fnw.regressors.continuous import Continuous
from pymc_fnw.regressors.curve import Curve
from pymc_fnw.regressors.discrete import Ordered, Unordered
from pymc_fnw.regressors.group import Group
from pymc_fnw.regressors.levels import check_no_stray_text, is_numeric
from pymc_fnw.regressors.linear import Linear
from pymc_fnw.runtime.arguments import listed

__all__ = [
    "Continuous",
    "Curve",
    "Group",
    "Linear",
    "Ordered",
    "Regressor",
    "SmoothedRegressor",
    "Term",
    "Unordered",
    "as_list",
    "infer",
    "name_of",
]


def as_list(regressors: Any) -> list[Regressor | str]:
    """Check that regressors are names or descriptions, and that no name comes twice."""
    given = listed(regressors)
    for regressor in given:
        if not isinstance(regressor, str | Regressor):
            raise DataError(
                f"{regressor!r} is not a regressor. Give a column's name, or Curve, Continuous, "
                "Unordered, Ordered, Linear or Group of one."
            )
    names = [name_of(regressor) for regressor in given]
    for name in names:
        if names.count(name) > 1:
            raise DataError(f"The regressor {name!r} is given twice. Keep one.")
    return given


def name_of(regressor: Regressor | str) -> str:
    """Return a regressor's name."""
    return regressor if isinstance(regressor, str) else regressor.name


def infer(regressor: Regressor | str, table: Table) -> Regressor:
    """Read a bare name's kind off its column."""
    if not isinstance(regressor, str):
        return regressor
    column = table.columns[regressor]
    if isinstance(column, Curves):
        return Curve(regressor)
    if is_numeric(column):
        return Continuous(regressor)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return Ordered(regressor) if column.cat.ordered else Unordered(regressor)
    check_no_stray_text(regressor, column)
    return Unordered(regressor)

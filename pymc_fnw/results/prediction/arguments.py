"""The levels, points and limits that a user asks about, checked."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pymc_fnw.data.curves import numbers
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.runtime.arguments import between


def checked_levels(q: ArrayLike) -> np.ndarray:
    """Return the levels of quantiles that a user gave."""
    levels = np.array([between("q", level, 0, 1) for level in np.ravel(q).tolist()])
    if not len(levels):
        raise DataError("q is empty. Give one or more levels between 0 and 1.")
    return levels


def checked_points(x: ArrayLike, name: str = "x") -> np.ndarray:
    """Return the points at which a user wants a function."""
    points = np.atleast_1d(numbers(name, x))
    if points.ndim > 1 or np.isnan(points).any():
        raise DataError(f"{name} must be a number or a 1-D array of numbers, without NaN.")
    return points


def checked_limits(above: Any, below: Any, table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's lower and upper limit."""
    if above is None and below is None:
        raise DataError("probability needs a limit. Give above=, below=, or both.")
    least, most = _limits("above", above, -np.inf, table), _limits("below", below, np.inf, table)
    if (least > most).any():
        raise DataError(
            "above is greater than below, so no response could lie between them. Swap them. For "
            "the chance of lying outside two limits, take that of lying between them from 1."
        )
    return least, most


def _limits(name: str, given: Any, default: float, table: Table) -> np.ndarray:
    values = numbers(name, default if given is None else given)
    if values.shape not in [(), (len(table),)] or np.isnan(values).any():
        raise DataError(
            f"{name} must be a number, or one for each of {len(table)} rows, and not NaN."
        )
    return values + np.zeros(len(table))

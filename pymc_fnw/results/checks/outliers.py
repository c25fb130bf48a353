"""Which training rows are odd, and in what order they are listed."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pymc_fnw.data.table import Table

_LEAST_LIMIT = 3.5  # robust deviations


def residual_limit(rows: int) -> float:
    """Return the size that any of so many normal residuals passes about one time in twenty."""
    # A deviation from the median absolute error is as precise as an ordinary one from 37% of the
    # rows.
    return max(_LEAST_LIMIT, -float(stdtrit(0.37 * rows, 0.025 / rows)))


def odd_in(table: Table, distance: np.ndarray, in_response: np.ndarray) -> np.ndarray:
    """Say what is odd about each training row. A broken curve counts as a far one."""
    far = (distance > 1) | np.isin(table.places, [fault.place for fault in table.faults or ()])
    return np.array(["", "regressors", "response", "both"])[far + 2 * in_response]


def oddest_first(table: pd.DataFrame) -> pd.DataFrame:
    """Return the odd rows of a model's `oddness`. Those that are likely wrong lead."""
    if "probability" in table:  # first the unlikely labels, and then the far rows
        is_far = table.odd_in == "regressors"
        keys = [np.where(is_far, -table.distance, table.probability), is_far]
    else:
        size = np.maximum(table.distance, table.residual_z.abs() / residual_limit(len(table)))
        keys = [-size, table.get("p_wrong", 0 * size) <= 0.5]
    order = np.lexsort(keys)
    return table.iloc[order[(table.odd_in != "").to_numpy()[order]]].copy()

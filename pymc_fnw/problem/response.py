"""What is known of each row's response besides its value: a limit, a precision, a tie."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.table import Table, column_names
from pymc_fnw.data.ties import heaped_share, rounding_step
from pymc_fnw.estimation.baseline import ridge_residuals
from pymc_fnw.estimation.rows import Rows
from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.design import Design
from pymc_fnw.runtime.arguments import between
from pymc_fnw.runtime.threads import limited

# The columns that arrays of these options are kept under.
CENSORED, SAMPLE_WEIGHT = "(censored)", "(sample_weight)"
_FEWEST_MEASURED = 5  # as many as a model needs rows
_COARSE = 0.05  # a step, over the response's deviation; a finer one is taken for rounding


def censoring_column(data: Any, response: str, option: Any) -> Any:
    """Return the option, or without one the column that `read_table` makes, if the data has it."""
    if option is False:
        return None
    made = f"{response}_censored"
    return made if option is None and made in column_names(data) else option


def with_column(
    table: Table, option: Any, name: str, keyword: str = ""
) -> tuple[Table, str | None]:
    """Add an option's array to the table under this name. Return the name that it has there."""
    if option is None or isinstance(option, str):
        return table, option
    if np.shape(option) != (len(table),):
        raise DataError(
            f"{keyword or name.strip('()')} must name a column or have a value for each of "
            f"{len(table)} rows."
        )
    return replace(table, columns=table.columns | {name: pd.Series(np.array(option))}), name


def censoring(table: Table, column: str | None) -> np.ndarray:
    """Return -1 where the truth is below the response, 1 where it is above, and else 0."""
    if column is None:
        return np.zeros(len(table), np.int64)
    if pd.api.types.is_bool_dtype(table.scalar(column)):
        raise DataError(
            "censored is True or False, which does not say on which side the truth lies. Give -1 "
            "where it is below the value, 1 where it is above, and else 0."
        )
    sides = table.numeric(column)
    if (odd := ~np.isin(sides, [-1, 0, 1])).any():
        raise DataError(
            f"censored has other values than -1, 0 and 1 in {table.name_rows(odd)}. Give -1 where "
            "the truth is below the value, 1 where it is above, and else 0."
        )
    return sides.astype(np.int64)


def precisions(table: Table, column: str | None, training: Table) -> np.ndarray:
    """Return the user's weights, over the geometric mean of the training rows' positive ones."""
    if column is None:
        return np.ones(len(table))
    weights = table.numeric(column)
    if (weights < 0).any():
        raise DataError(
            f"sample_weight is negative in {table.name_rows(weights < 0)}. Give each response's "
            "relative precision, or 0 for a row that is to have no say."
        )
    known = training.numeric(column)
    if not known.any():
        raise DataError("Every sample_weight is zero. Give some rows a weight above zero.")
    positive = known[known > 0]
    return weights / (positive[0] if np.ptp(positive) == 0 else np.exp(np.log(positive).mean()))


def check_measured(exact: np.ndarray, groups: np.ndarray) -> None:
    """Refuse rows of which too few tell how large the errors are."""
    if exact.sum() < _FEWEST_MEASURED or len(np.unique(groups[exact])) < 2:
        raise DataError(
            f"Too few responses are measured: {exact.sum()} are neither censored nor without "
            f"weight, and {_FEWEST_MEASURED} are needed, in two or more groups. Add rows."
        )


def resolution_of(option: float | str, y: np.ndarray) -> float:
    """Return the step that the responses were rounded to, as given or as found."""
    if isinstance(option, str) and option == "auto":
        return rounding_step(y)
    return 0.0 if option == 0 else between('resolution, if not "auto" or 0,', option)


def tied_share(design: Design, table: Table, y: np.ndarray, rows: Rows) -> float:
    """Return the share of the rows whose responses are tied by more than rounding.

    All are, if a line predicts them better than rounding would allow: those are set levels,
    such as calibration standards, and a floor of half a step would swamp their errors.
    """
    ordinary = (rows.censored == 0) & ~rows.far
    step = rounding_step(y[ordinary])
    if step > _COARSE * y[ordinary].std() and design.by_name:
        with limited(None):
            if ridge_residuals(design, table, y, rows.groups).std() < step / 4:
                return 1.0
    return heaped_share(y[ordinary], rows.groups[ordinary], step)

"""What the rows share: exact twins, and a clock."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.curves import Curves
from pymc_fnw.data.dates import read_dates
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError


def twin_groups(table: Table, names: list[str]) -> np.ndarray:
    """Give one number to each set of rows that are equal in the named columns."""
    codes = []
    for name in names:
        column: Any = table.columns[name]
        if isinstance(column, Curves):
            column = pd.Series([row.tobytes() for row in column.values + 0.0])
        codes.append(pd.factorize(column)[0])
    return pd.factorize(np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1].ravel())[
        0
    ]


@dataclass(frozen=True, eq=False)
class Clock:
    """The rows' times as whole steps. Without a time column, each row is one step."""

    name: str | None
    ticks: np.ndarray
    last: float = 0.0
    step: float = 1.0

    @classmethod
    def learn(cls, table: Table, name: str | None) -> "Clock":
        """Take the median spacing as the step."""
        if name is None:
            return cls(None, table.places)
        times = seconds(table, name)
        order = np.argsort(times)
        gaps = np.diff(times[order])
        if not gaps.all():
            rows = table.name_rows(pd.Series(times).duplicated(keep=False).to_numpy())
            raise DataError(f"The time {name!r} repeats in {rows}. Give each row its own time.")
        step = float(np.quantile(gaps, 0.5, method="lower"))
        ticks = np.zeros(len(times), np.int64)
        ticks[order[1:]] = np.cumsum(np.maximum(np.round(gaps / step), 1))
        return cls(name, ticks, float(times.max()), float(np.ptp(times) / ticks.max()))

    def horizons(self, new: Table, given_rows: int) -> np.ndarray:
        """Count the steps from the last training row to each new row; 0 if it is not later."""
        if self.name is None:
            return np.arange(len(new)) + given_rows - self.ticks.max()
        steps = (seconds(new, self.name) - self.last) / self.step
        return np.where(steps > 0, np.maximum(np.round(steps), 1), 0).astype(np.int64)


def seconds(table: Table, name: str) -> np.ndarray:
    """Return a time column as numbers: as it is, or dates in seconds."""
    column = table.scalar(name)
    if pd.api.types.is_numeric_dtype(column):
        return table.numeric(name)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    try:
        dates = pd.to_datetime(column, format="ISO8601", utc=True)
    except (TypeError, ValueError):
        try:
            texts = column.astype(object).map(str, na_action="ignore")
            dates = pd.to_datetime(texts.map(read_dates(texts.dropna())), utc=True)
        except ValueError as error:
            raise DataError(
                f"The time {name!r} must hold numbers or dates, but {error}. Write them as "
                "YYYY-MM-DD."
            ) from None
    return (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()

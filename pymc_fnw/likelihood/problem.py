"""A user's data and choices, checked and turned into a likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_fnw.data.structure import Clock, rounding_step, twin_groups
from pymc_fnw.data.table import Table, UnknownColumn, as_table, column_names
from pymc_fnw.exceptions import DataError, DataWarning, listing, unknown, warn
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.errors import KernelError, as_error
from pymc_fnw.likelihood.estimators import Estimator, as_estimator
from pymc_fnw.likelihood.leave_one_out import Likelihood
from pymc_fnw.likelihood.pairs import Points
from pymc_fnw.regressors import Continuous, Curve, Regressor, as_list, infer, name_of
from pymc_fnw.regressors.base import spread
from pymc_fnw.runtime.arguments import between

FEWEST_ROWS, MOST_ROWS = 5, 50_000
ANY_TWINS = object()  # as groups: "duplicates" where None would warn of them
GROUPS = "(groups)"  # the column that an array of groups is kept under


class NewRows(NamedTuple):
    """Rows to predict, as the model sees them."""

    table: Table
    points: Points
    linear: np.ndarray
    horizons: np.ndarray


@dataclass(frozen=True, eq=False)
class Choices:
    """What a user chose, but for the data and the priors. `Model` explains each."""

    response: str
    regressors: Sequence[Regressor | str]
    estimator: str | Estimator
    error: str | KernelError
    groups: Any
    time: str | None
    resolution: float | str
    missing: str


OPTIONS = tuple(field.name for field in fields(Choices)[2:])  # those that have a default


class Problem:
    """Everything about a model but its priors."""

    def __init__(self, data: Any, choices: Choices) -> None:
        response, time, groups = choices.response, choices.time, choices.groups
        self.response, self.time = response, time
        self.estimator, self.error = as_estimator(choices.estimator), as_error(choices.error)
        listed = as_list(choices.regressors)
        self._wanted = {name_of(r): getattr(r, "source_columns", None) for r in listed}
        table, self.group_column = self._read(data, groups)
        self.given_rows = len(table)
        self.kept = _complete_rows(table, choices.missing)
        self.dropped = table.dropped if len(table.dropped) else table.labels.delete(self.kept)
        self.table = table = replace(
            table.take(self.kept), dropped=self.dropped, reading=table.reading
        )
        self.y = table.numeric(response)
        spread(response, self.y)
        self.regressors = tuple(infer(regressor, table) for regressor in listed)
        twins = twin_groups(table, [response, *self._wanted])
        # With categories alone, equal rows are ordinary ties.
        smooth = any(isinstance(regressor, Curve | Continuous) for regressor in self.regressors)
        has_twins = smooth and twins.max() + 1 < len(twins)
        if groups is ANY_TWINS:
            groups = "duplicates" if has_twins else None
        self.groups = self._groups(groups, twins)
        self.grouping: str | None = self.group_column or groups  # the option, as a name
        self.resolution = _resolution(choices.resolution, self.y)
        self.clock = Clock.learn(table, time)
        design = Design(table, self.regressors, self.y, self.groups)
        self.block = self.error.block_for(design, self.clock)
        self.design = design.with_block(self.clock.ticks, self.block) if self.block else design
        density = self.error.bind(self.design, self.groups, self.clock.ticks, self.resolution)
        self.likelihood = Likelihood(self.design, self.y, self.estimator, density)
        if groups is None and has_twins:
            _warn_of_twins(twins)

    def choices(self) -> Choices:
        """Return the choices that give this problem again, from its own table."""
        return Choices(
            response=self.response,
            regressors=self.regressors,
            estimator=self.estimator,
            error=self.error,
            groups=self.grouping,
            time=self.time,
            resolution=self.resolution,
            missing="raise",
        )

    def new_rows(self, data: Any, with_response: bool = False) -> NewRows:
        """Read rows to predict. They keep their order, so none may lack a regressor."""
        wanted = self._wanted | ({self.response: None} if with_response else {})
        if self.time is not None and self.error.ar:
            wanted = {self.time: None} | wanted
        try:
            table = as_table(data, wanted, self.response, self.table.dim)
        except UnknownColumn as error:
            need = "scores need" if error.name == self.response else "the model needs"
            raise DataError(
                f"The new data lacks the column {error.name!r}, which {need}. Add it under that "
                f"name. It has: {listing(column_names(data), 12)}."
            ) from None
        if not len(table):
            raise DataError("The new data has no rows.")
        _, lacking = table.incomplete(wanted)
        if lacking:
            raise DataError(f"{lacking}. Fill those rows in, or leave them out of the new data.")
        horizons = np.zeros(len(table), np.int64)
        if self.error.ar:
            horizons = self.clock.horizons(table, len(self.table) + len(self.dropped))
        return NewRows(
            table, self.design.locate(table), self.design.linear_columns(table), horizons
        )

    def _read(self, data: Any, groups: Any) -> tuple[Table, str | None]:
        if not isinstance(self.response, str):
            raise DataError("response must be the name of a column. Put the values in the data.")
        if self.response in self._wanted:
            raise DataError(f"{self.response!r} is the response. Take it out of the regressors.")
        if not isinstance(self.time, str | None):
            raise DataError("time must be the name of a column. Put the times in the data.")
        named = isinstance(groups, str) and (groups != "duplicates" or groups in column_names(data))
        extra = [name for name in (self.response, self.time, groups if named else None) if name]
        table = as_table(data, dict.fromkeys(extra) | self._wanted, self.response)
        if len(table) > MOST_ROWS:
            raise DataError(
                f"{len(table):,} rows pass the limit of {MOST_ROWS:,}: the likelihood's time grows "
                "with the square of the rows. Fit a subsample."
            )
        if groups is None or groups is ANY_TWINS or isinstance(groups, str):
            return table, str(groups) if named else None
        if np.shape(groups) != (len(table),):
            raise DataError(
                f"groups must name a column or have a label for each of {len(table)} rows."
            )
        column = pd.Series(np.array(groups))
        return replace(table, columns=table.columns | {GROUPS: column}), GROUPS

    def _groups(self, option: Any, twins: np.ndarray) -> np.ndarray:
        if self.group_column is not None:
            groups = pd.factorize(self.table.scalar(self.group_column))[0]
        else:
            groups = np.arange(len(twins)) if option is None else twins
        if groups.max() == 0:
            raise DataError("All rows are in one group, so none can be left out. Give two or more.")
        return groups.astype(np.int64)


def _complete_rows(table: Table, missing: str) -> np.ndarray:
    if missing not in ("raise", "drop"):
        raise unknown("rule for missing values", missing, ["raise", "drop"])
    incomplete, lacking = table.incomplete(table.columns)
    if lacking and missing == "raise":
        raise DataError(f'{lacking}. Fill them in, or pass missing="drop" to leave those rows out.')
    kept = np.flatnonzero(~incomplete)
    if len(kept) < FEWEST_ROWS:
        raise DataError(f"Too few rows: {len(kept)} are complete, and {FEWEST_ROWS} are needed.")
    if lacking:
        message = f"Dropped {incomplete.sum()} of {len(table)} rows: {lacking}."
        warn(message, DataWarning)
    return kept


def _resolution(option: float | str, y: np.ndarray) -> float:
    if isinstance(option, str) and option == "auto":
        return rounding_step(y)
    return 0.0 if option == 0 else between('resolution, if not "auto" or 0,', option)


def _warn_of_twins(twins: np.ndarray) -> None:
    warn(
        f"{len(twins) - twins.max() - 1} of {len(twins)} rows are exact duplicates of another, "
        'which flatters leave-one-out fits. Pass groups="duplicates" to leave twins out together.',
        DataWarning,
    )

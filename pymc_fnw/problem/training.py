"""A user's training rows: read, checked and grouped, whichever model is to be fitted to them."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.faults import mended
from pymc_fnw.data.structure import Clock, twin_groups
from pymc_fnw.data.table import Fault, Table, UnknownColumn, Wanted, as_table, column_names
from pymc_fnw.exceptions import DataError, DataWarning, listing, unknown, warn
from pymc_fnw.problem.choices import Choices, WherePresent, response_name
from pymc_fnw.problem.replicates import Replicates, find_replicates
from pymc_fnw.problem.response import (
    CENSORED,
    SAMPLE_WEIGHT,
    censoring,
    censoring_column,
    with_column,
)
from pymc_fnw.regressors import Continuous, Curve, Regressor, Term, as_list, infer, name_of
from pymc_fnw.regressors.curve import CurveTerm

FEWEST_ROWS = 5
ANY_TWINS = object()  # as groups: "replicates", even if a column has that name
GROUPS = "(groups)"  # the column that an array of groups is kept under
REPLICATES = "(replicates)"  # and groups that were found
# As `read_table` words it: the kind, the scale and the axis, any of which may be unstated.
_QUANTITY = re.compile(r"(?:values|(.*?))( in %| as a fraction)?( against .*)?", re.S)


class Training(ABC):
    """The rows, and which of them belong together. New rows are read as these were."""

    y: np.ndarray  # the responses, with classes by their places among the labels
    regressors: tuple[Regressor, ...]
    grouping: str | None  # the option, as a name
    clock: Clock
    has_classes = False
    idle: tuple[str, ...] = ()  # regressors that an older selection keeps out of the kernel
    most_rows = 50_000  # the paper's likelihood takes a time that grows with their square

    def __init__(self, data: Any, choices: Choices, others: Sequence[Any] = ()) -> None:
        response, time, groups = response_name(choices.response), choices.time, choices.groups
        self.response, self.time, self.robust = response, time, choices.robust
        if choices.robust not in (True, False):
            raise DataError("robust must be True or False.")
        listed = as_list(choices.regressors)
        self._wanted = {name_of(r): getattr(r, "source_columns", None) for r in listed}
        censored = censoring_column(data, response, choices.censored)
        table, self.group_column = self._read(
            data, groups, [censored, choices.sample_weight, *others]
        )
        table, self.censored_column = with_column(table, censored, CENSORED)
        table, self.weight_column = with_column(table, choices.sample_weight, SAMPLE_WEIGHT)
        self.given_rows = len(table)
        table = self._with_more(table)
        self.kept = _complete_rows(table, choices.missing, response)
        self.dropped = table.dropped if len(table.dropped) else table.labels.delete(self.kept)
        table = replace(table.take(self.kept), dropped=self.dropped, faults=table.faults)
        self.table = mended(table) if self.robust else table

    @property
    @abstractmethod
    def terms(self) -> Mapping[str, Any]:
        """What was learnt of each regressor, by its name."""

    @property
    @abstractmethod
    def serial(self) -> int:
        """The order of the errors' autoregression."""

    @property
    @abstractmethod
    def standing(self) -> np.ndarray:
        """A number for each response, on which no wrong value has much pull."""

    @abstractmethod
    def check_numbers(self, what: str) -> None:
        """Refuse what needs one number a row, if the response is of another kind."""

    @abstractmethod
    def y_in(self, table: Table) -> np.ndarray:
        """Return some rows' responses as `y` holds them."""

    @property
    def curves(self) -> list[CurveTerm]:
        """The terms of the regressors that are curves."""
        return [term for term in self.terms.values() if isinstance(term, CurveTerm)]

    @cached_property
    def twins(self) -> np.ndarray:
        """A number for each set of exactly equal rows."""
        return twin_groups(self.table, [self.response, *self._wanted])

    @cached_property
    def faults(self) -> tuple[Fault, ...]:
        """What is broken in the curves, whether it was mended or not."""
        return mended(self.table).faults or ()

    @property
    def has_twins(self) -> bool:
        """Whether some rows repeat another. With categories alone, those are ordinary ties."""
        smooth = any(isinstance(regressor, Curve | Continuous) for regressor in self.regressors)
        return smooth and self.twins.max() + 1 < len(self.twins)

    @cached_property
    def replicates(self) -> Replicates | None:
        """Rows that look like one sample, unless the user has said which belong together."""
        return self.find_replicates(self.terms.values()) if self.group_column is None else None

    def find_replicates(self, terms: Iterable[Any]) -> Replicates | None:
        """Look for rows that are repeated measurements of one sample."""
        y = self.y if self.y.ndim == 1 else self.y.mean(axis=1)
        return find_replicates(terms, self.table, y, self.twins, self.has_classes)

    def new_table(self, data: Any, with_response: bool = False) -> Table:
        """Read rows to predict. They keep their order, so none may lack a regressor."""
        wanted = self._wanted | ({self.response: None} if with_response else {})
        wanted = dict.fromkeys(self.needed_columns()) | wanted
        present = column_names(data)
        extra = [
            *self.welcome_columns(),
            *([self.censored_column, f"{self.response}_censored"] * with_response),
        ]
        wanted |= {name: None for name in extra if name and name in present and name not in wanted}
        table = read_new(data, wanted, self.response, self.table.dim)
        self._check_quantities(table)
        return table

    def check_new(self, data: Any, with_response: bool = False) -> None:
        """Refuse rows that could not be predicted, such as those of an unknown level."""
        table = self.new_table(data, with_response)
        for term in self.terms.values():
            (term.features if isinstance(term, Term) else term.columns)(table)

    def with_response(self, data: Any) -> Table | None:
        """Read the rows that have the response, with all else of theirs that the model knows."""
        if self.response not in column_names(data):
            return None
        table = self.all_of(data)
        return table.take(np.flatnonzero(~table.incomplete([self.response])[0]))

    def all_of(self, data: Any) -> Table:
        """Read the regressors, and whichever other columns the model knows. They may have gaps."""
        names, present = [*self.table.columns, f"{self.response}_censored"], column_names(data)
        wanted = {name: None for name in names if name in present} | self._wanted
        table = as_table(data, wanted, self.response, self.table.dim)
        self._check_quantities(table)
        return table

    def censoring_in(self, table: Table) -> np.ndarray:
        """Return which of some new rows' responses are only limits, and on which side."""
        names = [self.censored_column, f"{self.response}_censored"]
        return censoring(table, next((name for name in names if name in table.columns), None))

    def needed_columns(self) -> list[str]:
        """Name the columns besides the regressors that new rows must have."""
        return [self.time] if self.time is not None and self.serial else []

    def welcome_columns(self) -> list[str | None]:
        """Name those that they may have."""
        return [self.weight_column]

    def _check_quantities(self, table: Table) -> None:
        """Refuse curves whose file says that they measure something else than the training ones."""
        for name in table.axes.keys() & self.table.axes.keys():
            old, new = (each.axes[name][1].get("quantity", "") for each in (self.table, table))
            parts = [_QUANTITY.fullmatch(text).groups() for text in (old, new)]  # type: ignore[union-attr]
            if any(a and b and a != b for a, b in zip(*parts, strict=True)):
                raise DataError(
                    f"{name!r} holds {new}, but the calibration is of {old}. Convert the new "
                    "curves, or export them again as that."
                )

    def _with_more(self, table: Table) -> Table:
        """Add any other options that were given as arrays, before rows are dropped."""
        return table

    def _inferred(self, choices: Choices) -> tuple[Regressor, ...]:
        return tuple(infer(regressor, self.table) for regressor in as_list(choices.regressors))

    def _read(self, data: Any, groups: Any, others: Sequence[Any]) -> tuple[Table, str | None]:
        if self.response in self._wanted:
            raise DataError(f"{self.response!r} is the response. Take it out of the regressors.")
        if not isinstance(self.time, str | None):
            raise DataError("time must be the name of a column. Put the times in the data.")
        named = isinstance(groups, str) and (
            groups not in ("duplicates", "replicates") or groups in column_names(data)
        )
        extra = [name for name in (self.response, self.time, groups if named else None) if name]
        extra += [option for option in others if isinstance(option, str)]
        table = as_table(data, dict.fromkeys(extra) | self._wanted, self.response)
        if len(table) > self.most_rows:
            raise DataError(
                f"{len(table):,} rows pass this model's limit of {self.most_rows:,}, beyond which "
                "a fit would take too much time and memory. Fit a subsample."
            )
        if groups is None or groups is ANY_TWINS or isinstance(groups, str):
            return table, str(groups) if named else None
        if np.shape(groups) != (len(table),):
            raise DataError(
                f"groups must name a column or have a label for each of {len(table)} rows."
            )
        column = pd.Series(np.array(groups))
        return replace(table, columns=table.columns | {GROUPS: column}), GROUPS

    def _group(self, option: Any, terms: Callable[[], Iterable[Any]]) -> None:
        """Settle which rows are left out together. Replicates are looked for among the terms."""
        self.groups = np.arange(len(self.table))
        if self.group_column is None and option in (ANY_TWINS, "replicates"):
            found = self.find_replicates(terms())
            option = "duplicates" if self.has_twins else None
            if found is not None:  # kept as a column, so that other choices and files share them
                self.group_column = REPLICATES
                columns = self.table.columns | {REPLICATES: pd.Series(found.groups)}
                self.table = replace(self.table, columns=columns)
        if self.group_column is not None:
            self.groups = pd.factorize(self.table.scalar(self.group_column))[0].astype(np.int64)
        elif option is not None:
            self.groups = self.twins.astype(np.int64)
        if self.groups.max() == 0:
            raise DataError("All rows are in one group, so none can be left out. Give two or more.")
        self.grouping = self.group_column or option


def read_new(data: Any, wanted: Wanted, response: str | None, dim: str) -> Table:
    """Read some columns of new rows, which must all be there."""
    try:
        table = as_table(data, wanted, response, dim)
    except UnknownColumn as error:
        need = "scores need" if error.name == response else "the model needs"
        raise DataError(
            f"The new data lacks the column {error.name!r}, which {need}. Add it under that "
            f"name. It has: {listing(column_names(data), 12)}."
        ) from None
    if not len(table):
        raise DataError("The new data has no rows.")
    _, lacking = table.incomplete(wanted)
    if lacking:
        raise DataError(f"{lacking}. Fill those rows in, or leave them out of the new data.")
    return table


def _complete_rows(table: Table, missing: str | WherePresent, response: str) -> np.ndarray:
    if isinstance(missing, WherePresent):
        present = np.flatnonzero(~table.incomplete([response])[0])
        return present[_complete_rows(table.take(present), missing.others, response)]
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

"""A user's data and choices, checked and turned into a likelihood."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_fnw.data.faults import mended
from pymc_fnw.data.structure import Clock, twin_groups
from pymc_fnw.data.table import Fault, Table, UnknownColumn, as_table, column_names
from pymc_fnw.estimation.rows import Rows, first_weights
from pymc_fnw.estimation.spread import drivers_of
from pymc_fnw.estimation.weighing import weigh
from pymc_fnw.exceptions import DataError, DataWarning, listing, unknown, warn
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.errors import as_error
from pymc_fnw.likelihood.errors.densities import PartlyMeasured
from pymc_fnw.likelihood.estimators import as_estimator
from pymc_fnw.likelihood.leave_one_out import Likelihood
from pymc_fnw.likelihood.pairs import Points
from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.problem.choices import Choices, WherePresent, response_name
from pymc_fnw.problem.replicates import Replicates, find_replicates
from pymc_fnw.problem.response import (
    CENSORED,
    SAMPLE_WEIGHT,
    censoring,
    censoring_column,
    check_measured,
    precisions,
    resolution_of,
    tied_share,
    with_column,
)
from pymc_fnw.problem.transforms import Transform, as_transform
from pymc_fnw.regressors import Continuous, Curve, as_list, infer, name_of
from pymc_fnw.regressors.base import spread
from pymc_fnw.regressors.learnt import Learnt
from pymc_fnw.runtime.compat import NO_SAY
from pymc_fnw.runtime.threads import limited

FEWEST_ROWS, MOST_ROWS = 5, 50_000
ANY_TWINS = object()  # as groups: "replicates", even if a column has that name
GROUPS = "(groups)"  # the column that an array of groups is kept under
REPLICATES = "(replicates)"  # and groups that were found


class NewRows(NamedTuple):
    """Rows to predict, as the model sees them."""

    table: Table
    points: Points
    linear: np.ndarray
    horizons: np.ndarray


class Problem:
    """Everything about a model but its priors.

    It starts with the rows' weights that need no fit. `weighed` gives it those that do.
    """

    grouping: str | None  # the option, as a name
    heaped = 0.0
    learnt: Learnt | None = None  # what a search shares between its candidates
    idle: tuple[str, ...] = ()  # regressors that `select` keeps out of the kernel

    def __init__(self, data: Any, choices: Choices) -> None:
        response, time, groups = response_name(choices.response), choices.time, choices.groups
        self.response, self.time, self.robust = response, time, choices.robust
        if choices.robust not in (True, False):
            raise DataError("robust must be True or False.")
        self.estimator, self.error = as_estimator(choices.estimator), as_error(choices.error)
        listed = as_list(choices.regressors)
        self._wanted = {name_of(r): getattr(r, "source_columns", None) for r in listed}
        censored = censoring_column(data, response, choices.censored)
        table, self.group_column = self._read(data, groups, [censored, choices.sample_weight])
        table, self.censored_column = with_column(table, censored, CENSORED)
        table, self.weight_column = with_column(table, choices.sample_weight, SAMPLE_WEIGHT)
        self.given_rows = len(table)
        self.kept = _complete_rows(table, choices.missing, response)
        self.dropped = table.dropped if len(table.dropped) else table.labels.delete(self.kept)
        table = replace(table.take(self.kept), dropped=self.dropped, faults=table.faults)
        self.table = table = mended(table) if self.robust else table
        self._read_response(choices)
        self.regressors = tuple(infer(regressor, table) for regressor in listed)
        design = self._group(groups, self._taught(None))
        self._settle(design, choices)
        self.clock = Clock.learn(table, time)
        self.block = self.error.block_for(design, self.clock)
        self._bind(self._blocked(design), first_weights(self.rows))
        if design.depends_on_response and self.weights:
            self._bind(self._blocked(self._design(self._taught(self.weights))), self.weights)

    @property
    def modelled(self) -> np.ndarray:
        """The responses on the scale of the regression."""
        return self.transform.forward(self.transform.inside(self.y, self.y))

    @property
    def rows(self) -> Rows:
        """What is known of the rows before any fit."""
        stated = precisions(self.table, self.weight_column, self.table)
        unused = (stated == 0) | self.table.broken | ~self.transform.allows(self.y)
        stated = np.where(stated > 0, stated, 1.0)
        return Rows(
            self.modelled,
            self.censored,
            stated,
            unused,
            self.groups,
            self.robust,
            self.heaped,
        )

    @property
    def given(self) -> np.ndarray:
        """The responses as the user gave them."""
        return self.y

    @property
    def taught(self) -> np.ndarray:
        """The response as the regressors have learnt from it."""
        return self._taught(self.weights)

    @property
    def measured(self) -> np.ndarray:
        """Whether each row's error is known: its response is not censored, and has a say."""
        return self.likelihood.counts == 1

    @property
    def wrong(self) -> np.ndarray:
        """Whether each row's response was judged to be wrong."""
        stated = precisions(self.table, self.weight_column, self.table)
        return (self.likelihood.counts == 0) & (stated > 0) & ~self.table.broken

    @property
    def learns_weights(self) -> bool:
        """Whether the rows' weights depend on a fit."""
        return self.robust or bool(self.censored.any())

    def log_probabilities(
        self, theta: np.ndarray, regressed: np.ndarray, terms: np.ndarray
    ) -> np.ndarray:
        """Turn a batch of the likelihood's terms into what each row's observation scores.

        The terms of rows that are not measured are stand-ins, in the response's unit. A censored
        row gets the log chance of lying beyond its limit instead, and a row with no say gets 0.
        """
        likelihood, found = self.likelihood, np.where(self.measured, terms, 0.0)
        partly = likelihood.error.density
        if isinstance(partly, PartlyMeasured):
            values = likelihood.space.split(theta)
            (*_, z), log_scale = likelihood.error.standardise(values, regressed)
            limits = z + (self.modelled - likelihood.observed) * np.exp(-log_scale)
            known = z[:, self.measured]
            for k in np.flatnonzero(self.censored * likelihood.counts):
                chance = partly.density.log_beyond(
                    values, known, limits[:, k], self.censored[k], self.groups[k]
                )
                found[:, k] = np.minimum(chance, -2 * NO_SAY)  # a sure row still has a say
        return found

    def weighed(self) -> "Problem":
        """Return the problem with the weights that its errors give the rows."""
        if not self.learns_weights:
            return self
        with limited(None):
            found = weigh(self.likelihood, self.rows, drivers_of(self.design, self.table)[0])
        return self.varied(weights=found.weights)

    def replaced(self, **changes: Any) -> "Problem":
        """Return the same rows under a user's other choices, which are checked afresh.

        The rows keep their weights, unless the regression that gave them those has changed.
        """
        keeps = not changes.keys() & {"regressors", "transform", "robust"}
        if keeps:  # a scale that `select` chose need not hold the rows that have no say
            changes["transform"] = None
        new = type(self)(self.table, replace(self.choices(), **changes))
        return new.restored(self.transform, self.weights, self.idle) if keeps else new.weighed()

    def restored(
        self, transform: Transform, weights: RowWeights | None, idle: Sequence[str]
    ) -> "Problem":
        """Return the problem with what was once learnt or chosen for it."""
        changes = {"idle": tuple(idle)} if idle else {}
        return self.varied(transform=transform, weights=weights, **changes)

    def varied(self, **changes: Any) -> "Problem":
        """Return the same checked rows under other choices, learning again only what must be.

        The choices are `regressors` of the same names, `idle`, `estimator`, `error`, `resolution`,
        `transform` and `weights`. A new transform starts from the weights that need no fit.
        """
        new = copy(self)
        vars(new).update(changes)
        if "transform" in changes and "weights" not in changes:
            new.weights = first_weights(new.rows)
        y, design = new._taught(new.weights), self.design  # noqa: SLF001
        moved = design.depends_on_response and not np.array_equal(y, self.taught)
        if moved or changes.keys() & {"regressors", "idle"}:
            design = new._blocked(new._design(y))  # noqa: SLF001
        new._bind(design, new.weights)  # noqa: SLF001
        return new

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
        if self.group_column is not None:
            return None
        return self.find_replicates(self.design)

    def find_replicates(self, design: Design) -> Replicates | None:
        """Look for rows that are repeated measurements of one sample."""
        return find_replicates(design, self.table, self.y, self.twins)

    def response_facts(self) -> dict[str, str]:
        """Say what the model makes of the response, beyond its regression."""
        return {"errors": self.error.description}

    def y_in(self, table: Table) -> np.ndarray:
        """Return some rows' responses as `y` holds them."""
        return table.numeric(self.response)

    def responses_with(self, new: Table) -> pd.Series:
        """Return the training rows' responses, and after them some new rows'."""
        return pd.Series(np.append(self.y, self.y_in(new)))

    def check_numbers(self, what: str) -> None:
        """Let something pass that needs a response of numbers. Other kinds refuse it."""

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
            transform=self.transform.name,
            robust=self.robust,
            censored=self.censored_column or False,
            sample_weight=self.weight_column,
        )

    def new_table(self, data: Any, with_response: bool = False) -> Table:
        """Read rows to predict. They keep their order, so none may lack a regressor."""
        wanted = self._wanted | ({self.response: None} if with_response else {})
        if self.time is not None and self.error.ar:
            wanted = {self.time: None} | wanted
        present = column_names(data)
        extra = [
            self.weight_column,
            *([self.censored_column, f"{self.response}_censored"] * with_response),
        ]
        wanted |= {name: None for name in extra if name and name in present and name not in wanted}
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
        return table

    def with_response(self, data: Any) -> Table | None:
        """Read the rows that have the response, with all else of theirs that the model knows."""
        present = column_names(data)
        if self.response not in present:
            return None
        names = [*self.table.columns, f"{self.response}_censored"]
        wanted = {name: None for name in names if name in present} | self._wanted
        table = as_table(data, wanted, self.response, self.table.dim)
        return table.take(np.flatnonzero(~table.incomplete([self.response])[0]))

    def censoring_in(self, table: Table) -> np.ndarray:
        """Return which of some new rows' responses are only limits, and on which side."""
        names = [self.censored_column, f"{self.response}_censored"]
        return censoring(table, next((name for name in names if name in table.columns), None))

    def new_rows(self, table: Table, stand_ins: np.ndarray | None = None) -> NewRows:
        """Place rows to predict. `stand_ins` names, for each, the row whose regressors to use."""
        horizons = np.zeros(len(table), np.int64)
        if self.error.ar:
            horizons = self.clock.horizons(table, len(self.table) + len(self.dropped))
        seen = table if stand_ins is None else table.take(stand_ins)
        points = self.design.locate(seen)
        if self.weight_column in table.columns:  # a row's interval is for a response of its weight
            stated, ones = precisions(table, self.weight_column, self.table), np.ones(len(table))
            points.weights = RowWeights(np.where(stated > 0, stated, 1.0), ones, ones, ones)
        return NewRows(table, points, self.design.linear_columns(seen), horizons)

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

    def _read_response(self, choices: Choices) -> None:
        self.y, self.transform = self.table.numeric(self.response), as_transform(choices.transform)
        spread(self.response, self.y)
        self.censored = censoring(self.table, self.censored_column)
        self.transform.apply(self.table, self.response)

    def _settle(self, design: Design, choices: Choices) -> None:
        """Learn what of the response depends on the groups and the regressors."""
        check_measured(self.rows.exact, self.groups)
        self.resolution = resolution_of(choices.resolution, self.y)
        if self.error.guards:
            self.heaped = tied_share(design, self.table, self.y, self.rows)

    def _taught(self, weights: RowWeights | None) -> np.ndarray:
        """Return the response as the regressors may learn from it."""
        return weights.working if weights else self.modelled

    def _group(self, option: Any, y: np.ndarray) -> Design:
        """Settle which rows are left out together, and learn the design with them."""
        self.groups = np.arange(len(y))
        if self.group_column is None and option in (ANY_TWINS, "replicates"):
            plain = self._design(y)
            found = self.find_replicates(plain)
            option = "duplicates" if self.has_twins else None
            if found is None and option is None:
                self.grouping = None
                return plain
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
        return self._design(y)

    def _design(self, y: np.ndarray) -> Design:
        return Design(self.table, self.regressors, y, self.groups, self.idle, self.learnt)

    def _bind(self, design: Design, weights: RowWeights | None) -> None:
        """Join a design and its rows' weights to the estimator and the error model."""
        self.weights, self.design = weights, design.weighed(weights)
        log_slopes = self.transform.log_slopes(self.transform.inside(self.y, self.y), self.y)
        step = self.resolution * float(np.exp(np.median(log_slopes)))
        density = self.error.bind(self.design, self.groups, self.clock.ticks, step, self.heaped > 0)
        self.likelihood = Likelihood(
            self.design, self.modelled, self.estimator, density, log_slopes
        )

    def _blocked(self, design: Design) -> Design:
        return design.with_block(self.clock.ticks, self.block) if self.block else design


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

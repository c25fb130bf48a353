"""The training rows as a Gaussian process sees them: regressors, a family, and samples."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.structure import Clock, seconds
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.families import Observed, family_for
from pymc_fnw.families.labelled import Labelled
from pymc_fnw.likelihood.design import check_linear_rank
from pymc_fnw.likelihood.errors import as_error
from pymc_fnw.problem import Choices, Classes, Training
from pymc_fnw.problem.classes import check_class_sizes, class_samples, for_numbers_only
from pymc_fnw.problem.response import (
    censoring,
    check_measured,
    precisions,
    resolution_of,
    with_column,
)
from pymc_fnw.regressors import Curve, Group, Linear, Regressor
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.group import GroupTerm
from pymc_fnw.regressors.linear import LinearTerm
from pymc_fnw.regressors.semimetrics import L2
from pymc_fnw.regressors.views import learning_rows

SIZE = "(size)"  # the column that an array of trials or exposures is kept under
_DRIVING = 5  # principal components of a curve that the noise may follow
_FARTHEST = 3.0  # deviations of a driver, beyond which the noise stays as it is
_RUN = 4096  # rows at a time, so that many new curves are never copied whole
_ALIKE = 0.8  # of the groups' rows; if so many repeat a response, a typo explains the others


@dataclass(frozen=True, eq=False)
class ProcessChoices(Choices):
    """What a user chose, but for the data and the priors. `GaussianProcess` explains each."""

    family: str | None = None
    trials: Any = None
    exposure: Any = None


PROCESS_OPTIONS = tuple(f.name for f in fields(ProcessChoices)[2:] if f.name != "estimator")


class ProcessProblem(Training):
    """Everything about a Gaussian process but its priors.

    Attributes
    ----------
    samples : ndarray
        Each row's sample. Replicate scans share one, since they share one measured response.
    heads : ndarray
        Each sample's first row.
    scans : ndarray
        The rows that the covariance is of: the heads, and after them any other distinct scans.
    rows, observed : Observed
        What is known of each row, and of each sample.
    """

    most_rows = 200_000

    def __init__(self, data: Any, choices: ProcessChoices) -> None:
        self._size = choices.exposure if choices.trials is None else choices.trials
        self._size_option = "exposure" if choices.trials is None else "trials"
        super().__init__(data, choices, [self._size])
        self.error, table = as_error(choices.error), self.table
        kind = family_for(choices.family, table, choices.response)
        self._check_options(choices, kind.options, kind.name)
        self.family = family = kind(table, self.response, choices)
        self.y, self.has_classes = family.read(table), isinstance(family, Labelled)
        self.regressors, self._chosen = self._inferred(choices), choices
        self._terms = {regressor.name: self._learn(regressor) for regressor in self.regressors}
        self.linear_terms = [t for t in self._terms.values() if isinstance(t, LinearTerm)]
        check_linear_rank(self.linear_terms, self.linear_columns(table))
        self._group(choices.groups, self._terms.values)
        self.clock = Clock.learn(self.table, self.time)
        self._drivers = self._learn_drivers()
        self.rows = self.observed_in(self.table, True)
        self.rows = replace(self.rows, weight=self.rows.weight * ~self.table.broken)
        used = self.rows.weight > 0
        family.check(self.rows, table)
        check_measured(used & (self.rows.censored == 0), self.groups)
        if isinstance(family, Labelled) and not hasattr(family, "cdf"):
            check_class_sizes(self, family.labels, class_samples(self, used))
        self._find_samples()
        family.learn(self.observed.take(self.observed.weight > 0), self._drivers[0])

    @property
    def terms(self) -> Mapping[str, Any]:
        """What was learnt of each regressor, by its name. A curve's term has the L2 distance."""
        return self._terms

    @property
    def serial(self) -> int:
        """The order of the errors' autoregression."""
        return self.error.ar or int(self.time is not None)

    @property
    def given(self) -> np.ndarray:
        """The responses as the user gave them."""
        return self.spelt(self.y)

    @property
    def standing(self) -> np.ndarray:
        """A number for each response, on which no wrong value has much pull."""
        y = self.y.reshape(len(self.y), -1).mean(axis=1)
        return np.clip(y, *np.quantile(y, [0.03, 0.97]))

    def check_numbers(self, what: str) -> None:
        """Refuse what needs one number a row, if the response is classes or a curve."""
        if self.has_classes:
            raise for_numbers_only(what, self.response)
        if self.y.ndim > 1:
            raise DataError(
                f"{what} needs a response of numbers, but {self.response!r} is a curve. Use "
                "predict, sample_predictive or coefficient."
            )

    @property
    def labels(self) -> pd.Index:
        """The classes, if the response has any."""
        return self.family.labels if isinstance(self.family, Labelled) else pd.Index([])

    def spelt(self, y: np.ndarray) -> np.ndarray:
        """Return responses with any classes by their labels."""
        return self.labels.to_numpy()[y.astype(int)] if self.has_classes else y

    def y_in(self, table: Table) -> np.ndarray:
        """Return some rows' responses as `y` holds them."""
        return self.family.read(table)

    def choices(self) -> ProcessChoices:
        """Return the choices that give this problem again, from its own table."""
        chosen = self._chosen
        return replace(
            chosen,
            response=chosen.response if isinstance(chosen.response, Classes) else self.response,
            regressors=self.regressors,
            error=self.error,
            groups=self.grouping,
            missing="raise",
            censored=self.censored_column or False,
            sample_weight=self.weight_column,
            trials=None if chosen.trials is None else self.size_column,
            exposure=None if chosen.exposure is None else self.size_column,
        )

    def observed_in(self, table: Table, with_response: bool = False) -> Observed:
        """Return what is known of some rows besides their regressors."""
        count, column = len(table), self.weight_column
        y, censored = np.zeros((count, *self.y.shape[1:])), censoring(table, None)
        if with_response:
            y = self.y_in(table)
            is_stated = table is self.table  # censored=False takes the responses as they stand
            censored = (
                censoring(table, self.censored_column) if is_stated else self.censoring_in(table)
            )
        weight = precisions(table, column if column in table.columns else None, self.table)
        _, centre, scale = self._drivers
        runs = (table.run(slice(lo, min(lo + _RUN, count))) for lo in range(0, count or 1, _RUN))
        drivers = np.vstack([self._driving(run)[1] for run in runs])
        drivers = np.clip((drivers - centre) / scale, -_FARTHEST, _FARTHEST)
        return Observed(y, censored, weight, self._sizes(table), drivers)

    def linear_columns(self, table: Table) -> np.ndarray:
        """Return the (q, rows) design of the linear part."""
        return np.vstack(
            [np.empty((0, len(table))), *(t.columns(table) for t in self.linear_terms)]
        )

    def ticks_of(self, table: Table) -> np.ndarray:
        """Return new rows' places in time, in steps. Without their times, they are NaN."""
        clock, last = self.clock, self.clock.ticks.max()
        if clock.name is None:
            return 1.0 * table.places + self.given_rows
        if clock.name not in table.columns:
            return np.full(len(table), np.nan)
        times, known = seconds(table, clock.name), np.sort(seconds(self.table, clock.name))
        beyond = (times - np.clip(times, known[0], known[-1])) / clock.step
        return np.round(np.interp(times, known, np.sort(clock.ticks)).clip(0, last) + beyond)

    def needed_columns(self) -> list[str]:
        """Name the columns besides the regressors that new rows must have."""
        timed = [self.time] if self.time is not None and self.error.ar else []
        return timed + [name for name in [self.size_column] if name not in (None, SIZE)]

    def welcome_columns(self) -> list[str | None]:
        """Name those that they may have."""
        return [self.weight_column, self.time, self.size_column, self.group_column]

    def _with_more(self, table: Table) -> Table:
        size, option = self._size, self._size_option
        if not isinstance(size, str | None) and np.ndim(size) == 0:
            size = np.full(len(table), size)
        table, self.size_column = with_column(table, size, SIZE, option)
        return table

    def _sizes(self, table: Table) -> np.ndarray:
        option = self._size_option
        if self.size_column not in table.columns:
            if self.size_column and np.ptp(known := self.table.numeric(self.size_column)):
                raise DataError(
                    f"New rows need their own {option}. Put it in the data, and give its name as "
                    f"{option}= when you fit, or add it to the new rows as {SIZE!r}."
                )
            return np.full(len(table), known[0] if self.size_column else 1.0)
        sizes = table.numeric(self.size_column)
        if (odd := (sizes <= 0) | (sizes % 1 != 0) & (option == "trials")).any():
            kind = "a whole number" if option == "trials" else "a number"
            raise DataError(f"{option} must be {kind} above 0. Correct {table.name_rows(odd)}.")
        return sizes

    def _check_options(self, choices: ProcessChoices, allowed: tuple[str, ...], name: str) -> None:
        given = {
            "transform": choices.transform not in (None, "auto"),
            "censored": self.censored_column is not None,
            "resolution": choices.resolution != "auto"
            and resolution_of(choices.resolution, np.zeros(0)),
            "sample_weight": not np.isin(
                precisions(self.table, self.weight_column, self.table), [0, 1]
            ).all(),
            "trials": choices.trials is not None,
            "exposure": choices.exposure is not None,
        }
        for option in (k for k, is_given in given.items() if is_given and k not in allowed):
            cures = {
                "trials": 'It is for family="binomial".',
                "exposure": 'It is for family="poisson" or "negativebinomial".',
                "sample_weight": "It takes only weights of 0 and 1.",
            }
            what = {
                "categorical": "classes",
                "discriminant": "classes",
                "unknown": "plain numbers",
            }.get(name, f"the {name} family")
            raise DataError(
                f"{self.response!r} is fitted as {what}, which have no use for {option}=. "
                f"{cures.get(option, 'Leave it out.')}"
            )

    def _learn(self, regressor: Any) -> Any:
        if isinstance(regressor, Group):
            return GroupTerm(regressor, self.table)
        if isinstance(regressor, Linear):
            return LinearTerm(regressor, self.table, np.zeros((0, 0)))
        unused = np.zeros(len(self.table))
        if isinstance(regressor, Curve):
            plain = replace(regressor, semimetric=L2(), windows=0)
            return CurveTerm(plain, self.table, unused, learning_rows(len(unused)))
        return regressor.learn(self.table, unused)

    def _driving(self, table: Table) -> tuple[list[str], np.ndarray]:
        """Return the names and the (rows, q) values of what the noise may follow."""
        names, parts = [], [np.empty((0, len(table)))]
        for name, term in self._terms.items() if self.family.name == "unknown" else ():
            if isinstance(term, GroupTerm):
                continue
            if isinstance(term, CurveTerm):
                own = term.embedding
                part = own.axes[:_DRIVING] @ (own.features(term.values(table)) - own.centre).T
            else:
                is_linear = isinstance(term, LinearTerm)
                part = term.columns(table) if is_linear else term.slopes(term.features(table), 0)
            names += [name] if len(part) == 1 else [f"{name} {k + 1}" for k in range(len(part))]
            parts.append(part)
        return names, np.vstack(parts).T

    def _learn_drivers(self) -> tuple[list[str], np.ndarray, np.ndarray]:
        names, values = self._driving(self.table)
        return names, values.mean(axis=0), values.std(axis=0)

    def _find_samples(self) -> None:
        """A group's rows are scans of one sample if they share their response, as a rule."""
        rows, count = self.rows, len(self.rows)
        known = np.column_stack([self.groups, rows.y, rows.censored, rows.size, rows.weight > 0])
        samples = pd.factorize(np.unique(known, axis=0, return_inverse=True)[1].ravel())[0]
        repeats, mates = count - int(samples.max()) - 1, count - int(self.groups.max()) - 1
        self.has_group_errors = repeats < _ALIKE * mates
        self.samples = np.arange(count) if self.has_group_errors else samples
        self.heads = np.unique(self.samples, return_index=True)[1]
        distinct = np.unique(np.array([self.samples, self.twins]), axis=1, return_index=True)[1]
        self.scans = np.concatenate([self.heads, np.setdiff1d(distinct, self.heads)])
        self.observed = rows.take(self.heads)


def with_semimetrics(regressor: Regressor, semimetrics: Any) -> Regressor:
    """Return a curve with other semi-metrics, and any other regressor as it is."""
    return replace(regressor, semimetric=semimetrics) if isinstance(regressor, Curve) else regressor

"""The record of fitted models, which prediction, summaries, storage and plots all take."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.diagnostics.convergence import Mixing, mixing
from pymc_fnw.estimation.spread import Spread
from pymc_fnw.exceptions import DataError, listing
from pymc_fnw.likelihood.estimators.base import Smoother
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.problem import ClassProblem, Problem
from pymc_fnw.runtime.compat import Groups
from pymc_fnw.samplers.running.groups import TOTAL, completed, total_of

POINT = "point estimate"  # in place of the name of a sampler
P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class Fitted:
    """One model, and draws of its parameters."""

    posterior: Posterior
    theta: np.ndarray  # (chain, draw, parameter)
    groups: Groups | None = None  # as much of the trace as was kept; cross-validation has none
    name: str = "fit"
    weight: float = 1.0  # its share in the predictions
    offsets: np.ndarray | None = None  # (chain, draw, row), from a user's own PyMC model
    weighted: Any = None  # what stands for `Mixing` in an older file's importance sample

    @property
    def problem(self) -> Problem:
        """The training rows, and all choices but the priors."""
        return self.posterior.problem

    @property
    def pooled(self) -> np.ndarray:
        """The chains end to end, as (draws, parameter)."""
        return self.theta.reshape(-1, self.theta.shape[2])

    @cached_property
    def trace(self) -> Groups:
        """The whole trace. A selection's members get their groups by row only when asked."""
        groups = dict(self.groups or {})
        if groups.get("log_likelihood"):
            return groups
        return completed(groups, self.posterior, np.random.default_rng(0))

    @property
    def draws(self) -> xr.Dataset:
        """The trace's ``posterior``, which is empty if there is no trace."""
        return self.groups["posterior"] if self.groups else xr.Dataset()

    @property
    def total(self) -> np.ndarray:
        """The log-likelihood that was sampled, as (chain, draw)."""
        groups = self.groups or {}
        return total_of(groups if TOTAL in groups.get("sample_stats", ()) else self.trace)

    @property
    def is_point(self) -> bool:
        """Whether it is a point estimate, and was not sampled."""
        return self.groups is None or self.draws.attrs.get("sampler") == POINT

    @property
    def median(self) -> np.ndarray:
        """The parameters' medians."""
        return np.median(self.pooled, axis=0)

    @cached_property
    def mixing(self) -> Mixing:
        """The worst R-hat and ESS, or what stands for them."""
        return self.weighted or mixing(self.theta)


@dataclass(frozen=True, eq=False)
class Pool:
    """The errors of an average of models, from which its intervals are made."""

    residuals: np.ndarray  # each row's, had it no part in the tuning or in the weights
    inflation: float = 1.0  # how much larger they are when whole stretches of rows are left out
    spread: Spread | None = None  # what their size follows; without it, that is looked for
    draws: int | None = None  # the most that the members share, where there is a limit

    def predicted(self, smoother: Smoother, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
        """Return a member's fitted values and scales for new rows, by draw."""
        return smoother.predict(pairs)


@dataclass(frozen=True, eq=False)
class Record:
    """Fitted models of the same rows, the best first, whose weighted average predicts."""

    members: tuple[Fitted, ...]
    ranking: pd.DataFrame | None = None  # a selection's table
    pool: Pool | None = None  # without it, the members' own error densities are mixed
    history: tuple[dict[str, Any], ...] = ()  # its updates and transfers, the earliest first
    memo: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"memo": {}}

    @property
    def record(self) -> "Record":
        """Itself, so that a record goes wherever a fit does."""
        return self

    @property
    def best(self) -> Fitted:
        """The only member, or the heaviest, or the one with the highest evidence."""
        return self.members[0]

    @property
    def measured(self) -> np.ndarray:
        """Whether each row's error is known."""
        return self.problem.measured

    @property
    def predicting(self) -> list[Fitted]:
        """The members that have some weight, the heaviest first."""
        return sorted((m for m in self.members if m.weight), key=lambda m: -m.weight)

    @property
    def problem(self) -> Problem:
        """The heaviest member's. All have the same rows, response and regressors' names."""
        return self.predicting[0].problem


def remembered(function: Callable[Concatenate[R, P], T]) -> Callable[Concatenate[R, P], T]:
    """Keep a costly result with the record, so that tables, plots and reports share it."""

    @wraps(function)
    def recall(record: Any, /, *args: P.args, **kwargs: P.kwargs) -> T:
        key = function, args, tuple(kwargs.items())
        if key not in record.memo:
            record.memo[key] = function(record, *args, **kwargs)
        return record.memo[key]

    return recall


class Recorded(Protocol):
    """A fit, a selection or a cross-validated fit, as the layers below them see it."""

    @property
    def record(self) -> Any:
        """The fitted models: a `Record`, or a Gaussian process's own."""


def record_of(result: Recorded) -> Any:
    """Return the record of what a user passed as a fit."""
    if isinstance(result, Mapping):
        raise DataError(
            f"This needs the fit of one response. Look it up by name: {listing(result)}."
        )
    if not hasattr(getattr(result, "record", None), "memo"):
        raise DataError(
            f"This needs a fitted model, not a {type(result).__name__}. Give what Model.fit or "
            "select returns."
        )
    return result.record


def of_numbers(result: Recorded, what: str) -> Any:
    """Return the record of a fit, for something that needs a response of numbers."""
    record_of(result).problem.check_numbers(what)
    return result.record


def sampled(result: Recorded) -> Fitted:
    """Return a fit's member, or a selection's best, which must have posterior draws."""
    best = record_of(result).best
    if best.groups is None:
        raise DataError(f"This needs posterior draws: give a Fit, not {type(result).__name__}.")
    return best


def classes_of(record: Record) -> ClassProblem:
    """Return a record's problem, whose response must be classes."""
    problem: Any = record.problem
    if not problem.has_classes:
        raise DataError(
            f"This needs a response of classes, but {problem.response!r} holds numbers. If they "
            f"stand for classes, fit Classes({problem.response!r})."
        )
    return problem

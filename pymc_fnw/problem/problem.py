"""The training rows, bound to the paper's likelihood."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cache
from typing import Any, TypedDict, Unpack

import numpy as np

from pymc_fnw.data.structure import Clock
from pymc_fnw.data.table import Table
from pymc_fnw.estimation.rows import Rows, first_weights
from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.errors import KernelError, as_error
from pymc_fnw.likelihood.errors.densities import PartlyMeasured
from pymc_fnw.likelihood.estimators import Estimator, as_estimator
from pymc_fnw.likelihood.leave_one_out import Likelihood
from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.problem.choices import Choices
from pymc_fnw.problem.response import (
    censoring,
    check_measured,
    precisions,
    resolution_of,
    tied_share,
)
from pymc_fnw.problem.training import Training
from pymc_fnw.problem.transforms import Transform, as_transform
from pymc_fnw.regressors import Group, Regressor
from pymc_fnw.regressors.base import spread
from pymc_fnw.runtime.compat import NO_SAY


class _Changes(TypedDict, total=False):
    """What can change without a new check of the rows."""

    regressors: tuple[Regressor, ...]  # of the same names
    idle: tuple[str, ...]
    estimator: Estimator
    error: KernelError
    robust: bool
    transform: Transform  # with the weights that belong to it
    weights: RowWeights | None


class Problem(Training):
    """Everything about a model but its priors.

    It starts with the rows' weights that need no fit. `weighing` gives it those that do.
    """

    heaped = 0.0

    def __init__(self, data: Any, choices: Choices) -> None:
        self.estimator, self.error = as_estimator(choices.estimator), as_error(choices.error)
        super().__init__(data, choices)
        self._read_response(choices)
        self.regressors = self._inferred(choices)
        for group in (r for r in self.regressors if isinstance(r, Group)):
            raise DataError(
                f"A Model has no random effects. For Group({group.name!r}), use GaussianProcess or "
                "select."
            )
        designs = cache(lambda grouping: self._design(self._taught(None)))
        self._group(choices.groups, lambda: designs(None).terms)
        design = designs(self.grouping)
        self._settle(design, choices)
        self.clock = Clock.learn(self.table, self.time)
        self.block = self.error.block_for(design, self.clock)
        self._bind(self._blocked(design), first_weights(self.rows))
        if design.depends_on_response and self.weights:
            self._bind(self._blocked(self._design(self._taught(self.weights))), self.weights)

    @property
    def terms(self) -> Mapping[str, Any]:
        """What was learnt of each regressor, by its name."""
        return self.design.by_name

    @property
    def serial(self) -> int:
        """The order of the errors' autoregression."""
        return self.error.ar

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
    def standing(self) -> np.ndarray:
        """The responses as the regression takes them."""
        return self.likelihood.y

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

    def restored(
        self, transform: Transform, weights: RowWeights | None, idle: Sequence[str]
    ) -> "Problem":
        """Return the problem with what was once learnt or chosen for it."""
        changes: _Changes = {"transform": transform, "weights": weights}
        if idle:  # naming it would learn the regressors again
            changes["idle"] = tuple(idle)
        return self.varied(**changes)

    def varied(self, **changes: Unpack[_Changes]) -> "Problem":
        """Return the same checked rows under other choices, learning again only what must be."""
        if unknown := changes.keys() - _Changes.__optional_keys__:
            raise TypeError(f"A problem cannot vary {sorted(unknown)}. Use replaced.")
        new = copy(self)
        for name, value in changes.items():
            setattr(new, name, value)
        y, design = new._taught(new.weights), self.design  # noqa: SLF001
        moved = design.depends_on_response and not np.array_equal(y, self.taught)
        if moved or changes.keys() & {"regressors", "idle"}:
            design = new._blocked(new._design(y))  # noqa: SLF001
        new._bind(design, new.weights)  # noqa: SLF001
        return new

    def response_facts(self) -> dict[str, str]:
        """Say what the model makes of the response, beyond its regression."""
        return {"errors": self.error.description}

    def y_in(self, table: Table) -> np.ndarray:
        """Return some rows' responses as `y` holds them."""
        return table.numeric(self.response)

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

    def _design(self, y: np.ndarray) -> Design:
        return Design(self.table, self.regressors, y, self.groups, self.idle)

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

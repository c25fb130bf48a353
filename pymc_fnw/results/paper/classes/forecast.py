"""The probabilities of the classes, for any number of rows."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pymc_fnw.estimation.calibration import calibrated, surely_wrong
from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.classes.scores import drawn_codes
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.problem import ClassProblem
from pymc_fnw.results.paper.base_forecast import BaseForecast
from pymc_fnw.results.paper.classes.typicality import typicality
from pymc_fnw.results.paper.components import components_of
from pymc_fnw.results.paper.rows import Located, place
from pymc_fnw.results.prediction import sets
from pymc_fnw.results.prediction.support import Trust
from pymc_fnw.results.record import Record, classes_of, remembered
from pymc_fnw.runtime.threads import limited

_DRAWS = 200


class LinkedScores:
    """What turns a record's scores into probabilities, and its training rows' own scores.

    A fit has its link, and a score for each draw. An average has one score, and a link of its own
    that is fitted to its leave-one-out scores, since it errs less than its members do.
    """

    def __init__(self, record: Record, method: str, draws: int) -> None:
        self.problem = problem = classes_of(record)
        likelihood, self.is_average = problem.likelihood, record.ranking is not None
        if self.is_average:
            self.scores = likelihood.coding.scores(likelihood.y - _residuals(record))[None]
            link = likelihood.coding.link(problem.design)
            self.link, self.values = calibrated(link, self.scores[0], problem.groups)
        else:
            (component,) = components_of(record, method, draws)
            self.scores = likelihood.error.scores(component.regressed)
            self.link, self.values = likelihood.link, component.values

    def probabilities(self, scores: np.ndarray, linear: np.ndarray | None = None) -> np.ndarray:
        """Turn (draws, classes, rows) scores into (classes, rows) probabilities."""
        return self.link.probabilities(self.values, scores, linear).mean(axis=0)

    @cached_property
    def left_out(self) -> np.ndarray:
        """The training rows' (classes, n) probabilities, each without its group."""
        return self.probabilities(self.scores)

    @cached_property
    def unlikely(self) -> np.ndarray:
        """Whether each training row's label is surely wrong, by these scores."""
        return surely_wrong(self.link, self.scores.mean(axis=0), self.problem.groups)


def linked_scores(record: Record, method: str = "posterior", draws: int = _DRAWS) -> LinkedScores:
    """Return a record's link and scores. An average's do not depend on the draws."""
    return _linked(record, *((method, draws) if record.ranking is None else ("posterior", _DRAWS)))


def _residuals(record: Record) -> np.ndarray:
    """Return an average's leave-one-out errors of the contrasts. An older file holds its own."""
    if record.pool:
        return record.pool.residuals
    each = components_of(record, "posterior", _DRAWS)
    return np.sum([c.weight * c.likelihood.residuals(c.theta).mean(axis=0) for c in each], axis=0)


@remembered
def _linked(record: Record, method: str, draws: int) -> LinkedScores:
    return LinkedScores(record, method, draws)


@remembered
def _thresholds(record: Record, linked: LinkedScores, prob: float) -> np.ndarray:
    wrong = linked.problem.wrong | (linked.unlikely & linked.problem.robust)
    problem, rows = linked.problem, linked.problem.scored & ~wrong
    own = problem.likelihood.link.of_own_class(linked.left_out)
    return sets.thresholds(own[rows], problem.codes[rows], problem.samples, prob)


@remembered
def _scorer(record: Record, component: Any) -> Callable[[Pairs], np.ndarray]:
    with limited(None):
        return component.likelihood.scorer(component.theta)


class ClassForecast(BaseForecast):
    """The classes' probabilities for some new rows, or for the training rows, each left out."""

    problem: ClassProblem

    def __init__(
        self,
        record: Record,
        data: Any,
        method: str = "posterior",
        draws: int = _DRAWS,
        response: bool = False,
        noisy: bool = True,
    ) -> None:
        super().__init__(record, data, components_of(record, method, draws), response, noisy)
        self.linked = linked_scores(record, method, draws)

    def scores(self, located: Located | None = None) -> np.ndarray:
        """Return new rows' (draws, classes, rows) scores. An average has a single draw."""
        _, components, placed, shares = located or place(self.record, self.components, self.table)
        each = zip(components, placed, strict=True)
        parts = [_scorer(self.record, c)(c.pairs(new, slice(None))) for c, new in each]
        if not self.linked.is_average:
            return parts[0]
        means = np.array([part.mean(axis=0) for part in parts])
        return np.sum(shares[:, None] * means, axis=0, keepdims=True)

    @cached_property
    def extrapolated(self) -> np.ndarray:
        """Whether each row is far, largely filled in, of a novel shape, or unlike its class."""
        return self.untypical | super().extrapolated

    @property
    def untypical(self) -> np.ndarray:
        """Whether each row's curves are unlike those of its likeliest class."""
        return self._found[:, -1] > 0

    @property
    def probabilities(self) -> np.ndarray:
        """The (rows, classes) probabilities."""
        return self._found[:, :-1]

    @cached_property
    def _found(self) -> np.ndarray:
        if self.new is None:
            return np.pad(self.linked.left_out.T, [(0, 0), (0, 1)])
        with limited(None):
            usual = typicality(self.record)
        for each in self.components:  # once, and not in every thread
            _scorer(self.record, each)

        def work(rows: slice, located: Located, trust: Trust) -> np.ndarray:
            with np.errstate(all="ignore"):
                found = self.linked.probabilities(self.scores(located), located.new[0].linear).T
            if (lost := ~np.isfinite(found).all(axis=1)).any():
                where = located.table.name_rows(lost)
                raise DataError(f"The regressors of {where} are too large to use. Correct them.")
            odd = usual.untypical(located, found) if usual else np.zeros(len(found))
            return np.column_stack([sets.evened(found, trust.distance), odd])

        return self._over_new(work)

    def plausible(self, prob: float) -> np.ndarray:
        """Mark the (rows, classes) that hold the true class with this probability."""
        return sets.plausible(self.probabilities, _thresholds(self.record, self.linked, prob))

    def drawn(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Return (size, rows) labels."""
        each = np.broadcast_to(self.probabilities.T, (size, *self.probabilities.T.shape))
        return self.problem.labels.to_numpy()[drawn_codes(each, rng)]

"""The models to choose among, each tuned to a point estimate and judged by its left-out rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.estimation.least_squares import Optimum
from pymc_fnw.estimation.tuning import tune
from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.problem import ClassProblem, Problem
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.semimetrics import SemiMetric
from pymc_fnw.runtime.tasks import run_all


class Candidate(NamedTuple):
    """A semi-metric for each curve, and an estimator."""

    semimetrics: tuple[SemiMetric, ...]
    estimator: Estimator

    @property
    def name(self) -> str:
        """The candidate in words."""
        names = list(map(repr, self.semimetrics))
        curves = " + ".join(names[:1] if len(set(names)) == 1 else names)
        return f"{curves}, {self.estimator.description}" if curves else self.estimator.description


class Tuned(NamedTuple):
    """A candidate at its point estimate."""

    candidate: Candidate
    optimum: Optimum
    loss: float  # the sum of its squared, weighted leave-one-out errors


@dataclass(frozen=True, eq=False)
class CrossValidator:
    """The rows that all candidates share, each curve's windows, and where the work runs."""

    base: Problem
    windows: Sequence[int]
    executor: Any
    show: bool

    def problem(self, candidate: Candidate) -> Problem:
        """Return the shared rows under a candidate's choices."""
        chosen, regressors = zip(candidate.semimetrics, self.windows, strict=True), []
        for regressor in self.base.regressors:
            if isinstance(regressor, Curve):
                semimetric, windows = next(chosen)
                regressor = replace(regressor, semimetric=semimetric, windows=windows)
            regressors.append(regressor)
        return self.base.varied(regressors=tuple(regressors), estimator=candidate.estimator)

    def ranked(self, candidates: Iterable[Candidate], known: Sequence[Tuned] = ()) -> list[Tuned]:
        """Tune the new candidates, and rank them with the known. An unfit one is passed over."""
        new: list[Candidate] = []
        for candidate in candidates:
            if candidate not in [*new, *(each.candidate for each in known)]:
                new.append(candidate)
        here = replace(self, executor=None)  # an executor cannot be sent to itself
        jobs = [partial(_tuned, here, candidate) for candidate in new]
        results = run_all(jobs, self.executor, "Cross-validating", self.show, light=True)
        found = [
            Tuned(candidate, *result)
            for candidate, result in zip(new, results, strict=True)
            if not isinstance(result, str)
        ]
        if not found and not known:
            raise DataError(results[0])
        return sorted([*known, *found], key=lambda each: each.loss)

    def weighted(self, residuals: np.ndarray) -> np.ndarray:
        """Return leave-one-out residuals as one vector, in which each row counts by its say."""
        likelihood = self.base.likelihood
        working = residuals + (likelihood.y - likelihood.observed)
        return np.ravel(working * (likelihood.counts > 0) / np.sqrt(likelihood.design.points.noise))

    def measure(self, residuals: np.ndarray) -> float:
        """Return the RMSE of the rows whose errors are known, or for classes the error rate."""
        base = self.base
        errors = residuals + (base.modelled - base.likelihood.observed)
        if isinstance(base, ClassProblem):
            scores = base.likelihood.coding.scores(base.modelled - errors)
            return float(np.mean((scores.argmax(axis=0) != base.codes)[base.scored]))
        return float(np.sqrt(np.mean(errors[base.measured] ** 2)))


def _tuned(validator: CrossValidator, candidate: Candidate) -> tuple[Optimum, float] | str:
    """A refusal comes back as text, since an executor would take an exception for a failure."""
    try:
        likelihood = validator.problem(candidate).likelihood
    except DataError as refusal:
        return str(refusal)
    with np.errstate(all="ignore"):
        optimum = tune(likelihood).on_all_rows(likelihood)
        loss = float(np.sum(validator.weighted(optimum.residuals) ** 2))
    if not np.isfinite(loss):
        return f"{candidate.name} gives no finite predictions. Check the data for extreme values."
    return optimum, loss

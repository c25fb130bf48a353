"""A cheap look at many candidates, each tuned to a point estimate."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.estimation.least_squares import Optimum
from pymc_fnw.estimation.tuning import tune, untuned
from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.regressors.semimetrics import SemiMetric
from pymc_fnw.runtime.tasks import run_all
from pymc_fnw.workflow.model import Model
from pymc_fnw.workflow.selection.candidates import FIRST, SMOOTHER, Candidate, local_estimators
from pymc_fnw.workflow.selection.dependence import residuals_apart, sliding_stretches

_FINALISTS = 3  # inputs that go on to the other estimators
_SMALL, _LARGE = 300, 5000  # rows; above the first fewer go on, and above the second none
_WINDOWS, _FINE_WINDOWS = 16, 40


class Screened(NamedTuple):
    """A candidate with its point estimate, and the errors that it would make on new rows."""

    candidate: Candidate
    optimum: Optimum
    values: dict[str, float]  # the estimate, by the parameters' titles
    errors: np.ndarray

    @property
    def rmse(self) -> float:
        """The root mean squared leave-one-out error, allowing for the tuning."""
        return float(np.sqrt(np.mean(self.errors**2)))


class Screening:
    """The candidates tried so far. One that the data cannot bear is passed over."""

    def __init__(self, base: Model, windows: Sequence[int], executor: Any, show: bool) -> None:
        self.base, self.windows, self.executor, self.show = base, windows, executor, show
        self.stretches = sliding_stretches(base.density.problem)
        self.found: dict[str, Screened] = {}
        self._tried: list[Candidate] = []
        self._refusals: list[str] = []

    def compare_inputs(
        self, inputs: Sequence[tuple[SemiMetric, ...]], estimator: Estimator
    ) -> list[Screened]:
        """Rank the inputs under one estimator.

        Several curves first share an input. Then each by itself tries those that did best, so the
        number of candidates grows in proportion to the curves.
        """
        ranked = self._attempt(
            "Trying semi-metrics", [(Candidate(each, estimator), None) for each in inputs]
        )
        if not ranked:
            raise DataError(self._refusals[0])
        shared = [each.candidate.semimetrics for each in ranked[: _FINALISTS + 1]]
        for k in range(len(shared[0]) if len(shared[0]) > 1 else 0):
            best = ranked[0].candidate.semimetrics
            swaps = [
                Candidate((*best[:k], other[k], *best[k + 1 :]), estimator) for other in shared
            ]
            ranked = self._attempt("Trying each curve's own", [(swap, None) for swap in swaps])
        return ranked

    def try_estimators(self, ranked: list[Screened], estimators: Sequence[Estimator]) -> None:
        """Try the best inputs with a user's other estimators."""
        pairs = [
            (each.candidate._replace(estimator=e), None)
            for each in ranked[:_FINALISTS]
            for e in estimators
        ]
        self._attempt("Trying estimators", pairs)

    def refine(self, ranked: list[Screened], weighted: bool) -> None:
        """Try the best inputs with a smoother kernel, with learnt weights, and with local fits."""
        design = self.base.density.problem.design
        if design.size > _LARGE:
            return
        grids, count = (
            [term.grid for term in design.curves.values()],
            _FINALISTS if design.size <= _SMALL else 1,
        )
        best = ranked[0].candidate
        plain = [each.candidate._replace(estimator=SMOOTHER) for each in ranked[:count]]
        plain += [best._replace(estimator=each) for each in local_estimators(len(grids))]
        self._attempt("Trying estimators", [(candidate, None) for candidate in plain])
        if not weighted or any(self.windows):
            return
        plans, entries = [(FIRST, _WINDOWS, count), (SMOOTHER, _WINDOWS, count - 1)], []
        if max(map(len, grids), default=0) >= 2 * _FINE_WINDOWS:
            plans.append((FIRST, _FINE_WINDOWS, -(-count // 2)))
        for estimator, windows, most in plans:
            parents = [
                each for each in self._ranked(estimator) if _has_windows(each.candidate, grids)
            ]
            entries += [
                (each.candidate._replace(windows=windows), each.values) for each in parents[:most]
            ]
        self._attempt("Learning weights along the curves", entries)

    def _attempt(self, title: str, entries: Iterable[tuple[Candidate, Any]]) -> list[Screened]:
        """Tune the new candidates, each from its start, and rank those of the first estimator."""
        first, jobs = len(self._tried), []
        for candidate, start in entries:
            if candidate not in self._tried:
                self._tried.append(candidate)
                jobs.append(
                    partial(_screen, self.base, self.windows, self.stretches, candidate, start)
                )
        for candidate, result in zip(
            self._tried[first:],
            run_all(jobs, self.executor, title, self.show, light=True),
            strict=True,
        ):
            if isinstance(result, str):
                self._refusals.append(result)
                continue
            namesakes = sum(each.candidate.name == candidate.name for each in self.found.values())
            name = f"{candidate.name} #{namesakes + 1}" if namesakes else candidate.name
            self.found[name] = Screened(candidate, *result)
        return self._ranked(self._tried[0].estimator)

    def _ranked(self, estimator: Estimator) -> list[Screened]:
        own = [
            each
            for each in self.found.values()
            if each.candidate.estimator is estimator and not each.candidate.windows
        ]
        if self.stretches is not None:  # the tuning's loss is flattered by the overlap
            return sorted(own, key=lambda each: each.rmse)
        return sorted(own, key=lambda each: each.optimum.loss)


def _has_windows(candidate: Candidate, grids: list[np.ndarray]) -> bool:
    each = zip(candidate.semimetrics, grids, strict=True)
    return any(semimetric.positions(grid) is not None for semimetric, grid in each)


def _screen(
    base: Model,
    windows: Sequence[int],
    stretches: np.ndarray | None,
    candidate: Candidate,
    start: Any,
) -> tuple[Optimum, dict[str, float], np.ndarray] | str:
    """Return a refusal as text, since an executor would take an exception for a failure."""
    try:
        problem = candidate.build(base, windows).density.problem
    except DataError as refusal:
        return str(refusal)
    optimum = tune(problem.likelihood, start)
    with np.errstate(all="ignore"):
        optimum = optimum.on_all_rows(problem.likelihood)
        errors = untuned(problem.likelihood, optimum.theta, problem.groups)[0]
        if stretches is not None:
            errors += residuals_apart(problem, optimum.theta, stretches) - optimum.residuals
    if not np.isfinite(errors).all():
        return f"{candidate.name} gives no finite predictions. Check the data for extreme values."
    titles = [parameter.title for parameter in problem.likelihood.space.parameters]
    return optimum, dict(zip(titles, optimum.theta.tolist(), strict=True)), errors

"""A cheap look at many candidates, each tuned to a point estimate."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.estimation.least_squares import Optimum
from pymc_fnw.estimation.tuning import by_title, tune, untuned
from pymc_fnw.estimation.weighing import Use
from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.estimators import Estimator, KernelRidge
from pymc_fnw.problem import Problem
from pymc_fnw.regressors.semimetrics import L2, SemiMetric
from pymc_fnw.runtime.tasks import run_all
from pymc_fnw.workflow.selection.candidates import (
    SMOOTHER,
    Candidate,
    linear_candidate,
    local_estimators,
)
from pymc_fnw.workflow.selection.dependence import residuals_apart, sliding_stretches
from pymc_fnw.workflow.selection.preparing import differs, prepared

_FINALISTS = 3  # inputs that go on to the other estimators
_PILOTS = 2  # inputs that the rows are first weighed with
_ROUNDS = 2  # of weighing the rows with a better candidate; a third seldom changes one
# Rows. The fewer they are, the more inputs get learnt weights; above the last, none does.
_TINY, _SMALL, _LARGE = 120, 300, 5000
_WINDOWS, _FINE_WINDOWS = 16, 96  # the finer are halved above `_TINY` rows, for their cost
_WORTH_REFINING = 2.0  # log units that coarse weights must gain, before finer ones are tried


class Screened(NamedTuple):
    """A candidate with its point estimate, and the errors that it would make on new rows."""

    candidate: Candidate
    optimum: Optimum
    values: dict[str, float]  # the estimate, by the parameters' titles
    errors: np.ndarray


Entry = tuple[Candidate, dict[str, float] | None]  # with where its tuning starts


class Screening:
    """The candidates tried so far. One that the data cannot bear is passed over."""

    def __init__(self, base: Problem, windows: Sequence[int], executor: Any, show: bool) -> None:
        self.base, self.windows, self.executor, self.show = base, windows, executor, show
        self.stretches = sliding_stretches(base)
        self.found: dict[str, Screened] = {}
        self._tried: list[Candidate] = []
        self._refusals: list[str] = []
        self._prepared_with: tuple[Candidate, Use] | None = None

    def weighted(self, errors: np.ndarray) -> np.ndarray:
        """Return errors as candidates are judged by them: each row's counts by its say."""
        likelihood = self.base.likelihood
        working = errors + (likelihood.y - self.base.modelled)
        return working * (likelihood.counts > 0) / np.sqrt(likelihood.design.points.noise)

    def rmse(self, errors: np.ndarray) -> float:
        """Return the root mean square of the errors that are known."""
        return float(np.sqrt(np.mean(errors[self.base.measured] ** 2)))

    def size(self, each: Screened) -> float:
        """Return the size of a candidate's weighted errors."""
        return float(np.linalg.norm(self.weighted(each.errors)))

    def compare_inputs(
        self,
        inputs: Sequence[tuple[SemiMetric, ...]],
        estimator: Estimator,
        pruning: bool,
        transforming: bool,
    ) -> list[Screened]:
        """Rank the inputs under one estimator, and prepare the rows with the best.

        Several curves first share an input. Then each by itself tries those that did best, so the
        number of candidates grows in proportion to the curves.
        """
        entries: list[Entry] = [(Candidate(each, estimator), None) for each in inputs]
        if len(entries) > _PILOTS and self._attempt("A first look", entries[:_PILOTS]):
            # A poor input's errors have tails of their own, and weights for those would favour it.
            self._prepare(self._ranked()[0], pruning, False, Use.WRONG_VALUES)
        if not self._attempt("Trying semi-metrics", entries):
            raise DataError(self._refusals[0])
        for _ in range(_ROUNDS):
            self._prepare(self._ranked()[0], pruning, transforming, Use.TAILS)
        ranked = self._ranked()
        shared = [each.candidate.semimetrics for each in ranked[: _FINALISTS + 1]]
        for k in range(len(shared[0]) if len(shared[0]) > 1 else 0):
            best = ranked[0].candidate.semimetrics
            swaps = [
                Candidate((*best[:k], other[k], *best[k + 1 :]), estimator) for other in shared
            ]
            ranked = self._attempt("Trying each curve's own", [(swap, None) for swap in swaps])
        return ranked

    def conclude(self, transforming: bool, shortlist: Collection[str]) -> None:
        """Prepare the rows a last time, with the first of a shortlist.

        Learnt weights can show a wrong value, or a shape, that the plain inputs' errors hid. They
        can also show that a transform only stood in for them. If anything moves, only that list
        goes on.
        """
        found = [self.found[name] for name in shortlist]
        ridges = [each for each in found if isinstance(each.candidate.estimator, KernelRidge)]
        self._prepare(
            (ridges or found)[0],
            False,
            transforming and bool(self.base.transform.name),
            Use.SHAPE,
            shortlist,
        )

    def _prepare(
        self,
        best: Screened,
        pruning: bool,
        transforming: bool,
        most: Use,
        kept: Collection[str] | None = None,
    ) -> None:
        """Settle what all candidates share with one of them, and tune them again if it moved."""
        wanted = self.base.learns_weights or pruning or transforming
        if not wanted or (best.candidate, most) == self._prepared_with:
            return
        self._prepared_with, before = (best.candidate, most), self.base
        shift = before.modelled - before.likelihood.observed
        tuned, honest = (
            np.abs(self.weighted(e)).sum() for e in (best.optimum.residuals + shift, best.errors)
        )
        after = prepared(
            *self.fixed(best), max(honest / (tuned + 1e-300), 1), pruning, transforming, most
        )
        if not differs(before, after):
            if before.weights and after.weights:  # what stands in for a wrong value moves no fit
                working = np.where(
                    before.weights.counts == 0, after.weights.working, before.weights.working
                )
                weights = replace(
                    before.weights, working=working, deviation=after.weights.deviation
                )
                self.base = before.varied(weights=weights)
            return
        changes = {"transform": after.transform, "weights": after.weights}
        self.base = before.varied(
            **changes, **({"idle": after.idle} if after.idle != before.idle else {})
        )
        # A fit that wrong values have bent is no place to start from.
        mild = np.array_equal(before.measured, after.measured) and before.idle == after.idle
        entries = [
            (each.candidate, each.values if mild or each.candidate.windows else None)
            for name, each in self.found.items()
            if kept is None or name in kept
        ]
        first = self._tried[0].estimator
        entries.sort(key=lambda entry: entry[0].estimator is not first)
        self.found, self._tried = {}, []
        self._attempt("Weighing the rows", entries)

    def fixed(self, each: Screened, **changes: Any) -> tuple[Problem, Optimum]:
        """Return a candidate's problem with any learnt weights held fixed, and its optimum."""
        problem = each.candidate.build(self.base, self.windows, each.values, **changes)
        theta = [each.values[p.title] for p in problem.likelihood.space.parameters]
        return problem, each.optimum._replace(theta=np.array(theta))

    def try_estimators(self, ranked: list[Screened], estimators: Sequence[Estimator]) -> None:
        """Try the best inputs with a user's other estimators."""
        pairs = [
            (each.candidate._replace(estimator=e), None)
            for each in ranked[:_FINALISTS]
            for e in estimators
        ]
        self._attempt("Trying estimators", pairs)

    def refine(self, ranked: list[Screened], weighted: bool) -> None:
        """Try the best inputs with other kernels, with local fits, and with learnt weights."""
        design, best = self.base.design, ranked[0]
        if design.size > _LARGE:
            return
        small, local = design.size <= _SMALL, local_estimators(len(design.curves))
        plain = [
            each.candidate._replace(estimator=SMOOTHER)
            for each in ranked[: _FINALISTS if small else 1]
        ]
        plain += [best.candidate._replace(estimator=each) for each in local[not small :]]
        if small and len(design.curves) == 1:  # the curve as it is has the whitest noise
            inputs = [best, *(each for each in ranked[1:] if each.candidate.semimetrics == (L2(),))]
            plain += [
                linear_candidate(self.fixed(each)[0])
                for each in inputs
                if not each.candidate.semimetrics[0].supervised
            ]
        self._attempt("Trying estimators", [(candidate, None) for candidate in plain])
        grids = [term.grid for term in design.curves.values()]
        parents = [each for each in ranked if each.candidate.follows(grids)]
        if weighted and parents and not any(self.windows):
            self._learn_weights(parents, max(map(len, grids)))

    def _learn_weights(self, parents: list[Screened], points: int) -> None:
        """Weight the inputs coarsely, and the best of those finely.

        The best input with weights is often not the best without them.
        """
        rows, title = self.base.design.size, "Learning weights along the curves"
        count = 8 if rows <= _TINY else 4 if rows <= _SMALL else 1

        def weighted(each: Screened, windows: int, standardised: bool) -> Entry:
            return each.candidate._replace(windows=windows, standardised=standardised), each.values

        entries = [weighted(each, _WINDOWS, True) for each in parents[:count]]
        self._attempt(
            title, entries + [weighted(each, _WINDOWS, False) for each in parents[: -(-count // 4)]]
        )
        coarse = self._ranked(lambda candidate: bool(candidate.windows))
        if not coarse or coarse[0].optimum.loss > parents[0].optimum.loss - _WORTH_REFINING:
            return
        by_input = {each.candidate.semimetrics: each for each in parents}
        best = [by_input[k] for k in dict.fromkeys(each.candidate.semimetrics for each in coarse)]
        entries, fine = [], _FINE_WINDOWS if rows <= _TINY else _FINE_WINDOWS // 2
        if points > 2 * _WINDOWS:
            entries += [weighted(each, fine, True) for each in best[: 1 + (rows <= _TINY)]]
            entries += [weighted(best[0], fine, False)] * (rows <= _SMALL)
        self._attempt(title, entries)

    def _attempt(self, title: str, entries: Iterable[Entry]) -> list[Screened]:
        """Tune the new candidates, each from its start, and rank those of the first estimator."""
        first, jobs = len(self._tried), []
        for candidate, start in entries:
            if candidate not in self._tried:
                self._tried.append(candidate)
                jobs.append(
                    partial(_screen, self.base, self.windows, self.stretches, candidate, start)
                )
        results = run_all(jobs, self.executor, title, self.show, light=True)
        for candidate, result in zip(self._tried[first:], results, strict=True):
            if isinstance(result, str):
                self._refusals.append(result)
                continue
            namesakes = sum(each.candidate.name == candidate.name for each in self.found.values())
            name = f"{candidate.name} #{namesakes + 1}" if namesakes else candidate.name
            self.found[name] = Screened(candidate, *result)
        return self._ranked()

    def _ranked(
        self, wanted: Callable[[Candidate], bool] = lambda each: not each.windows
    ) -> list[Screened]:
        first = self._tried[0].estimator
        own = [
            each
            for each in self.found.values()
            if each.candidate.estimator is first and wanted(each.candidate)
        ]
        if self.stretches is not None:  # the tuning's loss is flattered by the overlap
            return sorted(own, key=self.size)
        return sorted(own, key=lambda each: each.optimum.loss)


def _screen(
    base: Problem,
    windows: Sequence[int],
    stretches: np.ndarray | None,
    candidate: Candidate,
    start: Any,
) -> tuple[Optimum, dict[str, float], np.ndarray] | str:
    """Return a refusal as text, since an executor would take an exception for a failure."""
    try:
        problem = candidate.build(base, windows)
    except DataError as refusal:
        return str(refusal)
    likelihood = problem.likelihood
    optimum = tune(likelihood, start)
    with np.errstate(all="ignore"):
        optimum = optimum.on_all_rows(likelihood)
        errors = untuned(likelihood, optimum.theta, problem.groups)[0]
        if stretches is not None:
            errors += residuals_apart(problem, optimum.theta, stretches) - optimum.residuals
    if not np.isfinite(errors).all():
        return f"{candidate.name} gives no finite predictions. Check the data for extreme values."
    errors += problem.modelled - likelihood.observed
    return optimum, by_title(likelihood, optimum.theta), errors

"""A cheap look at many candidates, each tuned to a point estimate.

Where the rows are many, a candidate is tuned on some of them and judged on all. Only those that
lead, or that become members, are then tuned on all.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pymc_fnw.estimation.least_squares import Optimum
from pymc_fnw.estimation.tuning import sample_size
from pymc_fnw.estimation.weighing import Use
from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.estimators import Estimator, KernelRidge
from pymc_fnw.problem import Problem
from pymc_fnw.regressors.semimetrics import L2, SemiMetric
from pymc_fnw.results.record import Fitted
from pymc_fnw.runtime.tasks import run_all
from pymc_fnw.runtime.threads import available_cores, limited
from pymc_fnw.workflow.selection.candidates import (
    SMOOTHER,
    Candidate,
    linear_candidate,
    local_estimators,
)
from pymc_fnw.workflow.selection.dependence import inflation, sliding_stretches
from pymc_fnw.workflow.selection.preparing import differs, prepared
from pymc_fnw.workflow.selection.trial import Entry, Screened, tried

FINALISTS = 3  # inputs that go on to the other estimators
_PILOTS = 2  # inputs that the rows are first weighed with
_ROUNDS = 2  # of weighing the rows with a better candidate; a third seldom changes one
# Rows. The fewer they are, the more inputs get learnt weights. Above the last, a local fit would
# take longer than all the other candidates together.
_TINY, SMALL, _LARGE = 120, 300, 5000
_WINDOWS, _FINE_WINDOWS = 16, 96  # the finer are halved above `_TINY` rows, for their cost
# The landmarks of a finer kernel, with which 20,000 rows still fit in memory, and the share of the
# error that it must get below to be worth its cost.
FINE_RANK, _RICHER = 600, 0.98
_MOST_VALUES = 4e7  # rows × features of the candidates in hand, which take 50 bytes for each
_WORTH_REFINING = 2.0  # log units that coarse weights must gain, before finer ones are tried


class Screening:
    """The candidates tried so far. One that the data cannot bear is passed over."""

    measure_name = "cv_rmse"  # in a selection's table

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
        return float(np.sqrt(np.mean(errors[..., self.base.measured] ** 2)))

    def measure(self, errors: np.ndarray) -> float:
        """Return what a selection's table shows of a candidate's errors."""
        return self.rmse(errors)

    def more_inputs(self, sizes: Sequence[int]) -> list[tuple[SemiMetric, ...]]:
        """Return what this kind of response adds to the usual inputs."""
        return []

    def inflation(self, members: list[Fitted]) -> float:
        """Return how much larger the average's errors are on rows that come later."""
        return 1.0 if self.stretches is not None else inflation(members)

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
        entries = [Entry(Candidate(each, estimator)) for each in inputs]
        if len(entries) > _PILOTS and self._attempt("A first look", entries[:_PILOTS]):
            # A poor input's errors have tails of their own, and weights for those would favour it.
            self._prepare(self._ranked()[0], pruning, False, Use.WRONG_VALUES)
        if not self._attempt("Trying semi-metrics", entries):
            raise DataError(self._refusals[0])
        for _ in range(_ROUNDS):
            self._polish_leaders()
            self._prepare(self._ranked()[0], pruning, transforming, Use.TAILS)
        ranked = self._ranked()
        shared = [each.candidate.semimetrics for each in ranked[: FINALISTS + 1]]
        for k in range(len(shared[0]) if len(shared[0]) > 1 else 0):
            best = ranked[0].candidate.semimetrics
            swaps = [
                Candidate((*best[:k], other[k], *best[k + 1 :]), estimator) for other in shared
            ]
            ranked = self._attempt(
                "Trying each curve's own", [Entry(swap, ranked[0].values) for swap in swaps]
            )
        self._polish_leaders()
        return self._ranked()

    def _polish_leaders(self) -> None:
        leaders = self._ranked()[:_PILOTS]
        self.polish([k for k, each in self.found.items() if any(each is own for own in leaders)])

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
        after = self._prepared(best, pruning, transforming, most)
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
        same_scale = mild and before.transform.name == after.transform.name
        shift = before.modelled - before.likelihood.observed
        entries = [
            Entry(
                each.candidate,
                each.values if mild or each.candidate.windows else None,
                each.errors - each.optimum.residuals - shift
                if same_scale and each.candidate.windows
                else None,
            )
            for name, each in self.found.items()
            if kept is None or name in kept
        ]
        first = self._tried[0].estimator
        entries.sort(key=lambda entry: entry.candidate.estimator is not first)
        self.found, self._tried = {}, []
        self._attempt("Weighing the rows", entries)

    def _prepared(self, best: Screened, pruning: bool, transforming: bool, most: Use) -> Problem:
        shift = self.base.modelled - self.base.likelihood.observed
        tuned, honest = (
            np.abs(self.weighted(e)).sum() for e in (best.optimum.residuals + shift, best.errors)
        )
        flattery = max(honest / (tuned + 1e-300), 1)
        return prepared(*self.fixed(best), flattery, pruning, transforming, most)

    def polish(self, names: Iterable[str]) -> None:
        """Tune some candidates on all rows, if they were not."""
        rough = {name: self.found[name] for name in names if self.found[name].rough}
        entries = [Entry(each.candidate, each.values) for each in rough.values()]
        results = self._run("Tuning on all rows", entries, None)
        self.found |= {
            k: own for k, own in zip(rough, results, strict=True) if isinstance(own, Screened)
        }

    def enrich(self, name: str) -> None:
        """Try a candidate whose kernel is approximated again, with more landmarks, if they help."""
        each = self.found[name]
        own, rows = each.candidate.estimator, self.base.design.size
        if (
            not isinstance(own, KernelRidge)
            or own.rank
            or own.rank_for(rows) >= min(rows, FINE_RANK)
        ):
            return
        richer = each.candidate._replace(estimator=replace(own, rank=FINE_RANK))
        problem, optimum = self.fixed(each._replace(candidate=richer))
        errors = each.errors + problem.likelihood.residuals(optimum.theta[None])[0]
        if self.size(each._replace(errors=errors - optimum.residuals)) < _RICHER * self.size(each):
            self._attempt("Trying a finer kernel", [Entry(richer, each.values)])

    def fixed(self, each: Screened, kept: bool = False, **changes: Any) -> tuple[Problem, Optimum]:
        """Return a candidate's problem with any learnt weights held fixed, and its optimum."""
        problem = each.candidate.build(self.base, self.windows, each.values, kept, **changes)
        theta = [each.values[p.title] for p in problem.likelihood.space.parameters]
        return problem, each.optimum._replace(theta=np.array(theta))

    def try_estimators(self, ranked: list[Screened], estimators: Sequence[Estimator]) -> None:
        """Try the best inputs with a user's other estimators."""
        pairs = [
            Entry(each.candidate._replace(estimator=e))
            for each in ranked[:FINALISTS]
            for e in estimators
        ]
        self._attempt("Trying estimators", pairs)

    def refine(self, ranked: list[Screened], weighted: bool) -> None:
        """Try the best inputs with other kernels, with local fits, and with learnt weights."""
        design = self.base.design
        if design.size <= _LARGE:
            self._attempt("Trying estimators", [Entry(each) for each in self._other_fits(ranked)])
        grids = [term.grid for term in design.curves.values()]
        parents = [each for each in ranked if each.candidate.follows(grids)]
        if weighted and parents and not any(self.windows):
            self._learn_weights(parents, max(map(len, grids)))

    def _other_fits(self, ranked: list[Screened]) -> list[Candidate]:
        design, best = self.base.design, ranked[0]
        small, local = design.size <= SMALL, local_estimators(len(design.curves), len(design.terms))
        plain = [
            each.candidate._replace(estimator=SMOOTHER)
            for each in ranked[: FINALISTS if small else 1]
        ]
        plain += [best.candidate._replace(estimator=each) for each in local[not small :]]
        if small and len(design.curves) == 1:  # the curve as it is has the whitest noise
            inputs = [best, *(each for each in ranked[1:] if each.candidate.semimetrics == (L2(),))]
            plain += [
                linear_candidate(self.fixed(each, kept=True)[0])
                for each in inputs
                if not each.candidate.semimetrics[0].supervised
            ]
        return plain

    def _learn_weights(self, parents: list[Screened], points: int) -> None:
        """Weight the inputs coarsely, and the best of those finely.

        The best input with weights is often not the best without them.
        """
        rows, title = self.base.design.size, "Learning weights along the curves"
        count = 8 if rows <= _TINY else 4 if rows <= SMALL else 1

        def weighted(each: Screened, windows: int, standardised: bool) -> Entry:
            return Entry(
                each.candidate._replace(windows=windows, standardised=standardised), each.values
            )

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
            entries += [weighted(best[0], fine, False)] * (rows <= SMALL)
        self._attempt(title, entries)

    def _attempt(self, title: str, entries: Iterable[Entry]) -> list[Screened]:
        """Tune the new candidates, each from its start, and rank those of the first estimator."""
        new = []
        for entry in entries:
            if entry.candidate not in self._tried:
                self._tried.append(entry.candidate)
                new.append(entry)
        for result in self._run(title, new, sample_size(self.base.design)):
            if isinstance(result, str):
                self._refusals.append(result)
                continue
            name = result.candidate.name
            namesakes = sum(each.candidate.name == name for each in self.found.values())
            self.found[f"{name} #{namesakes + 1}" if namesakes else name] = result
        return self._ranked()

    def _run(self, title: str, entries: list[Entry], sample: int | None) -> list[Screened | str]:
        screen = partial(tried, self.base, self.windows, self.stretches, sample=sample)
        jobs = [partial(screen, entry) for entry in entries]
        points = sum(len(term.grid) for term in self.base.design.curves.values())
        at_once = max(int(_MOST_VALUES / (self.base.design.size * (points + FINE_RANK))), 2)
        with limited(min(at_once, available_cores())):
            results = run_all(jobs, self.executor, title, self.show, light=True)
        return [  # an executor sends copies back, but candidates are told apart by identity
            own if isinstance(own, str) else own._replace(candidate=entry.candidate)
            for entry, own in zip(entries, results, strict=True)
        ]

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

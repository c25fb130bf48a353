"""A cheap first look at many candidates, by least-squares cross-validation."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.estimators import Estimator, LocalLinear, NadarayaWatson, NearestNeighbours
from pymc_fnw.likelihood.least_squares import Optimum, cross_validate
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.semimetrics import L2, PCA, PLS, SNV, Derivative, Fourier, SemiMetric
from pymc_fnw.runtime.tasks import run_all
from pymc_fnw.workflow.model import Model

ESTIMATORS = (
    LocalLinear(14, adaptive=True, curvature=3),
    LocalLinear(),
    NadarayaWatson(),
    NearestNeighbours(),
)
_FINALISTS = 3  # semi-metrics that are tried with every estimator


class Candidate(NamedTuple):
    """A semi-metric for each curve, and an estimator."""

    semimetrics: tuple[SemiMetric, ...]
    estimator: Estimator

    @property
    def name(self) -> str:
        """The candidate in words."""
        curves = " + ".join(map(repr, self.semimetrics))
        return f"{curves}, " * bool(curves) + self.estimator.description

    def build(self, base: Model, **changes: Any) -> Model:
        """Return the base model with these choices."""
        chosen = iter(self.semimetrics)
        regressors = [
            replace(r, semimetric=next(chosen)) if isinstance(r, Curve) else r
            for r in base.regressors
        ]
        error = replace(
            base.error, block=base.density.problem.block
        )  # one for all, or evidence differs
        return base.replace(regressors=regressors, error=error, estimator=self.estimator, **changes)


class Screened(NamedTuple):
    """A candidate with its cross-validated fit."""

    name: str
    candidate: Candidate
    optimum: Optimum

    @property
    def rmse(self) -> float:
        """The root mean squared leave-one-out residual."""
        return float(np.sqrt(np.mean(self.optimum.residuals**2)))


def default_semimetrics(base: Model) -> list[SemiMetric]:
    """Return the usual ones, and finer splines if the grid can bear them."""
    points = min(
        (len(t.grid) for t in base.density.problem.design.terms if isinstance(t, CurveTerm)),
        default=0,
    )
    derivatives = [Derivative(order) for order in range(3)]
    fine = [Derivative(order, min(points // 4, 80)) for order in (1, 2) if points >= 160]
    others = [Derivative(3), L2(), PCA(3), PLS(5), Fourier(int(np.clip(points // 4, 1, 8)))]
    return [*derivatives, *map(SNV, derivatives), *fine, *others]


def screen(
    base: Model,
    semimetrics: Sequence[SemiMetric],
    estimators: Sequence[Estimator],
    executor: Any,
    show: bool,
) -> dict[str, Screened]:
    """Try each semi-metric with the first estimator, and then the best few with the others.

    Several curves first share a semi-metric, and then each tries the others by itself. A candidate
    that the data cannot bear, such as a high derivative on a short grid, is passed over.
    """
    curves = sum(isinstance(regressor, Curve) for regressor in base.regressors)
    tried: list[Candidate] = []
    found: list[Screened] = []
    refusals: list[DataError] = []

    def attempt(candidates: list[Candidate]) -> list[Screened]:
        start = len(tried)
        tried.extend(candidate for candidate in candidates if candidate not in tried)
        jobs = [partial(_screen_one, base, candidate) for candidate in tried[start:]]
        results = run_all(jobs, executor, "Screening", show, light=True)
        for candidate, result in zip(tried[start:], results, strict=True):
            if isinstance(result, DataError):
                refusals.append(result)
                continue
            namesakes = sum(each.candidate.name == candidate.name for each in found)
            name = candidate.name + f" #{namesakes + 1}" * bool(namesakes)
            found.append(Screened(name, candidate, result))
        return sorted(found, key=lambda each: each.rmse)

    ranked = attempt([Candidate((each,) * curves, estimators[0]) for each in semimetrics])
    if not ranked:
        raise refusals[0]
    for k in range(curves if curves > 1 else 0):
        best = ranked[0].candidate.semimetrics
        ranked = attempt(
            [Candidate((*best[:k], s, *best[k + 1 :]), estimators[0]) for s in semimetrics]
        )
    finalists = [each.candidate.semimetrics for each in ranked[:_FINALISTS]]
    ranked = attempt([Candidate(chosen, other) for chosen in finalists for other in estimators[1:]])
    return {each.name: each for each in ranked}


def _screen_one(base: Model, candidate: Candidate) -> Optimum | DataError:
    try:
        likelihood = candidate.build(base).density.problem.likelihood
    except DataError as refusal:
        return refusal
    return cross_validate(likelihood, 2, 0, 600, tolerance=1e-4)

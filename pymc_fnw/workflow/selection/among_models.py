"""The plain choice among models: cross-validate them all, sample the best, and weigh those."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy.special import softmax

from pymc_fnw.evidence import Evidence
from pymc_fnw.exceptions import ConvergenceWarning, DataError, FitWarning, listing, silenced, warn
from pymc_fnw.likelihood.estimators import Estimator, as_estimator
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.priors.joint import Priors, checked_priors
from pymc_fnw.problem import OPTIONS, Problem, holds_classes
from pymc_fnw.problem.weighing import weighed
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.semimetrics import SemiMetric
from pymc_fnw.regressors.views import usual_semimetrics
from pymc_fnw.results.doubts import warn_of_fit, warn_of_model
from pymc_fnw.results.paper.components import component
from pymc_fnw.runtime.arguments import listed, whole
from pymc_fnw.runtime.interrupts import whole_fits_only
from pymc_fnw.runtime.tasks import run_all, seeds
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.model import Model, model_of
from pymc_fnw.workflow.plain import plain_problem
from pymc_fnw.workflow.selection.candidates import Candidate, CrossValidator, Tuned
from pymc_fnw.workflow.selection.result import Selection

_ESTIMATORS = "kernel_ridge", "local_linear", "nw"
_FITS = 3  # more members predict no better
_SAMPLING = {"chains": 2, "budget": 30}  # enough to predict, and to compare evidence
_EVIDENCE_DRAWS = 200  # give a log evidence to about a tenth
_STACKING_DRAWS = 20  # of a member, whose mean errors then hardly move
_LEAST_WEIGHT = 0.01  # a lighter member would cost time, and change no prediction


@dataclass(frozen=True, eq=False)
class AmongModels:
    """The arguments of `select` that all its responses share."""

    data: Any
    regressors: list[Any]
    semimetrics: list[SemiMetric] | None
    estimators: Any
    max_fits: int | None
    weights: str
    executor: Any
    sampling: dict[str, Any]

    def __call__(
        self, response: Any, options: dict[str, Any]
    ) -> Callable[[np.random.Generator], Selection]:
        """Check one response's rows and settings, and return the work that chooses for it."""
        _check_sampling(self.sampling)
        errors = {} if holds_classes(self.data, response) else {"error": "localised"}
        options = {"robust": True} | errors | options
        priors = checked_priors(options.pop("priors", Priors()))
        for name in options.keys() - set(OPTIONS):
            if options.pop(name) is not None:
                raise DataError(
                    f"{name}= needs a Gaussian process, but this is a choice among Models. Leave "
                    "out estimators= and weights=, and any sampler or semi-metric that only a "
                    "Model has."
                )
        base, curves = plain_problem(self.data, response, self.regressors, options)
        warn_of_model(base)
        estimators = _ESTIMATORS if self.estimators is None else listed(self.estimators)
        windows = [curve.windows if curve else 0 for curve in curves]
        validator = CrossValidator(
            base, windows, self.executor, self.sampling.get("progressbar", True)
        )
        inputs = _inputs(base, curves, self.semimetrics)
        return partial(self._chosen, validator, inputs, list(map(as_estimator, estimators)), priors)

    def _chosen(
        self,
        validator: CrossValidator,
        inputs: list[tuple[SemiMetric, ...]],
        estimators: list[Estimator],
        priors: Priors,
        rng: np.random.Generator,
    ) -> Selection:
        validator, ranked = _cross_validated(validator, inputs, estimators)
        tuned = _by_name(ranked)
        kept = list(tuned)[: self.max_fits or _FITS]
        posteriors = _posteriors(validator, [tuned[name] for name in kept], priors)
        settings = _SAMPLING | self.sampling | {"progressbar": False}
        jobs = [
            partial(_sampled, posterior, seed, settings)
            for posterior, seed in zip(posteriors, seeds(rng, len(kept)), strict=True)
        ]
        results = run_all(jobs, self.executor, "Sampling", validator.show)
        fits, evidence = {}, {}
        for name, posterior, (trace, own) in zip(kept, posteriors, results, strict=True):
            fits[name], evidence[name] = Fit(model_of(posterior), trace), own
        _warn_of_draws(evidence)
        weights = _weights(self.weights, validator, fits, evidence)
        table = _table(validator, tuned, weights, evidence)
        chosen = Selection(table, {name: fits[name] for name in weights}, weights)
        warn_of_fit(chosen.record, validator.show)
        return chosen


def stacking(residuals: np.ndarray) -> np.ndarray:
    """Return the weights of (models, rows) residuals whose average has the least squared error."""
    scaled = residuals.T / max(np.linalg.norm(residuals, axis=1).min(), 1e-300)
    # Asking the weights to sum to 1 in a last row, and rescaling, solves it on the simplex.
    system = np.vstack([scaled, np.ones(len(residuals))])
    weights = scipy.optimize.nnls(system, np.append(np.zeros(len(scaled)), 1))[0]
    return weights / weights.sum()


def _check_sampling(given: dict[str, Any]) -> None:
    from pymc_fnw.samplers.trace import check_settings  # it imports PyMC

    own = [k for k in inspect.signature(Model.fit).parameters if k not in ("self", "kwargs")]
    others = {name: value for name, value in given.items() if name not in own}
    known = [*OPTIONS, "priors", "semimetrics", "estimators", "max_fits", "weights", *own]
    check_settings(given.get("sampler", "auto"), others, "argument of select", known)
    for name in {"cores", "draws", "chains"} & given.keys():
        whole(name, given[name], 1)


def _inputs(
    base: Problem, curves: list[Curve | None], semimetrics: list[SemiMetric] | None
) -> list[tuple[SemiMetric, ...]]:
    """List the semi-metrics to try, each for all curves. Any of a curve's own join the usual."""
    if semimetrics is None:
        points = min((len(term.grid) for term in base.curves), default=0)
        own = [each for curve in curves if curve for each in curve.semimetrics]
        semimetrics = [*usual_semimetrics(points), *own]
    return [(each,) * len(curves) for each in semimetrics]


def _cross_validated(
    validator: CrossValidator, inputs: list[tuple[SemiMetric, ...]], estimators: list[Estimator]
) -> tuple[CrossValidator, list[Tuned]]:
    """Rank the candidates, on rows that all of them weigh alike."""
    candidates = [Candidate(each, estimator) for estimator in estimators for each in inputs]
    ranked = validator.ranked(candidates)
    # Weights from the law of one candidate's errors would favour it, so it only finds wrong values.
    if validator.base.learns_weights:
        weights = weighed(validator.problem(ranked[0].candidate), shaped=False).weights
        if weights is not None or validator.base.weights is not None:
            validator = replace(validator, base=validator.base.varied(weights=weights))
            ranked = validator.ranked(candidates)
    # Several curves first share a semi-metric. Then each in turn tries the others by itself.
    for k in range(len(validator.windows)):
        best, estimator = ranked[0].candidate
        swaps = (Candidate((*best[:k], each[k], *best[k + 1 :]), estimator) for each in inputs)
        ranked = validator.ranked(swaps, ranked)
    return validator, ranked


def _by_name(ranked: Sequence[Tuned]) -> dict[str, Tuned]:
    found: dict[str, Tuned] = {}
    for each in ranked:
        name = each.candidate.name
        namesakes = sum(other.candidate.name == name for other in found.values())
        found[f"{name} #{namesakes + 1}" if namesakes else name] = each
    return found


def _posteriors(
    validator: CrossValidator, kept: Sequence[Tuned], priors: Priors
) -> list[Posterior]:
    """Give all the prior of b that the best would have alone, so that their evidence compares."""
    if priors.error_scale is None and "b" in validator.base.likelihood.space.places:
        scale = Posterior(validator.base, priors).scale_of(kept[0].optimum)
        priors = replace(priors, error_scale=scale)
    return [Posterior(validator.problem(each.candidate), priors, each.optimum) for each in kept]


def _sampled(posterior: Posterior, seed: int, settings: dict[str, Any]) -> tuple[Any, Evidence]:
    with silenced(ConvergenceWarning), silenced(FitWarning):  # one warning for them all comes later
        with whole_fits_only():
            fit = model_of(posterior).fit(random_seed=seed, **settings)
        evidence = fit.evidence(draws=_EVIDENCE_DRAWS, random_seed=seed, progressbar=False)
    return fit.record.best.trace, evidence


def _warn_of_draws(evidence: dict[str, Evidence]) -> None:
    if doubts := {name: each.doubt for name, each in evidence.items() if each.doubt}:
        warn(
            f"The evidence of {listing(doubts)} is rough, because {next(iter(doubts.values()))}. "
            "The predictions are little affected. Before you read the posterior or the ranking, "
            "ask for more draws.",
            ConvergenceWarning,
        )


def _weights(
    how: str, validator: CrossValidator, fits: dict[str, Fit], evidence: dict[str, Evidence]
) -> dict[str, float]:
    """Return the fits' shares in the predictions, the heaviest first."""
    if how == "stacking":
        parts = (component(fit.record, fit.record.best, _STACKING_DRAWS) for fit in fits.values())
        residuals = (own.likelihood.residuals(own.theta).mean(axis=0) for own in parts)
        shares = stacking(np.array(list(map(validator.weighted, residuals))))
    else:
        shares = softmax([each.log_ml for each in evidence.values()])
    names, order = list(fits), np.argsort(-shares, kind="stable")
    shares[order[1:]] *= how != "best" and shares[order[1:]] >= _LEAST_WEIGHT
    return {names[k]: float(shares[k] / shares.sum()) for k in order}


def _table(
    validator: CrossValidator,
    tuned: dict[str, Tuned],
    weights: dict[str, float],
    evidence: dict[str, Evidence],
) -> pd.DataFrame:
    errors = pd.Series({k: validator.measure(each.optimum.residuals) for k, each in tuned.items()})
    order = list(dict.fromkeys([*weights, *errors.sort_values(kind="stable").index]))
    measure = "cv_error" if validator.base.has_classes else "cv_rmse"
    table = errors[order].to_frame(measure).rename_axis("model")
    log_ml = pd.Series({name: each.log_ml for name, each in evidence.items()})
    table["log_ml"] = log_ml
    table["se"] = pd.Series({name: each.se for name, each in evidence.items()})
    table["probability"] = pd.Series(softmax(log_ml.to_numpy()), log_ml.index)
    table["weight"] = pd.Series(weights)
    table["reliable"] = pd.Series({k: each.reliable for k, each in evidence.items()}, dtype=object)
    table["method"] = ["sampled" if name in weights else "screened" for name in order]
    return table

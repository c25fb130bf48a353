"""Give the average's members their posteriors, and make them a `Selection`."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from pymc_fnw.estimation.least_squares import Optimum
from pymc_fnw.evidence import Evidence
from pymc_fnw.exceptions import ConvergenceWarning, FitWarning, listing, silenced, warn
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.posterior.mode import with_error_mode
from pymc_fnw.priors.joint import Priors
from pymc_fnw.problem import Problem
from pymc_fnw.results.record import POINT, Pool
from pymc_fnw.runtime.interrupts import whole_fits_only
from pymc_fnw.runtime.tasks import run_all, seeds
from pymc_fnw.samplers.importance import point_groups, sample_importance
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.model import model_of
from pymc_fnw.workflow.selection import averaging
from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.screening import Screening
from pymc_fnw.workflow.selection.trial import Screened

MEMBERS, _SAMPLED_MEMBERS = 5, 3  # more members predict no better
_SAMPLED_SHARE = 0.8  # of the weight; the lighter members' posteriors would move nothing
# Among more, importance sampling fails, and chains would take far longer than the search.
_MOST_PARAMETERS = 40
_CHAINS, _BUDGET = 2, 30
_QUICK_OPTIONS = {
    "draws",
    "chains",
    "cores",
    "budget",
}  # any other belongs to a sampler that forms chains
_SAME_ERRORS = 1.1  # a ratio of RMSEs; a smaller rise is within what the tuning was allowed for
# The sigma of those priors is the root of this over the groups, as a tuned value's own error is.
_CENTRING_ROWS, _SIGMAS = 25, (0.15, 0.8)
_DRAWS = 24  # that the members share in a prediction; more move it by under 1% of its error


@dataclass(frozen=True, eq=False)
class Plan:
    """How the members are to be chosen, weighed and sampled."""

    priors: Priors
    how: str
    most: int | None
    points: bool  # whether a light member may be a point estimate, which knows nothing of priors
    stated_resolution: bool
    sampling: dict[str, Any]


def selection_of(screening: Screening, plan: Plan, rng: np.random.Generator) -> Selection:
    """Choose the members, sample those that carry the average, and pool their errors."""
    most, found = plan.most or (MEMBERS if plan.points else _SAMPLED_MEMBERS), screening.found
    if plan.how == "stacking":
        weights = averaging.members(screening, most, rng)
    else:
        weights = dict.fromkeys(averaging.rivals(screening, most), 0.0)
    posteriors = _posteriors(screening, list(weights), plan)
    seed, fits = dict(zip(weights, seeds(rng, len(weights)), strict=True)), dict[str, Fit]()
    evidence = dict[str, Evidence]()
    while names := [k for k in (_heavy(weights) if plan.points else weights) if k not in fits]:
        quick = plan.points and not plan.sampling.keys() - _QUICK_OPTIONS
        jobs = [partial(_sampled, posteriors[k], seed[k], plan.sampling, quick) for k in names]
        results = run_all(jobs, screening.executor, "Sampling", screening.show, light=quick)
        for name, result in zip(names, results, strict=True):
            fits[name] = _fit_of(posteriors[name], result)
            evidence |= {name: result[1]} if result else {}
        charged = {k: _as_sampled(screening, found[k], fits[k]) for k in names}
        if plan.how == "stacking" and any(charged[k] is not found[k] for k in names):
            weights = averaging.stacked(screening, {k: (found | charged)[k] for k in weights}, rng)
        found = found | charged
    if plan.how != "stacking":
        log_ml = np.array([each.log_ml for each in evidence.values()])
        weights = averaging.rounded(list(evidence), softmax(log_ml))
        if plan.how == "best":
            weights = {name: float(k == 0) for k, name in enumerate(weights)}
    fits = {k: fits.get(k) or _point(posteriors[k]) for k in weights}
    _warn_of_draws(evidence)
    errors = np.sum([weight * found[name].errors for name, weight in weights.items()], axis=0)
    gains = averaging.contest(screening, found).optimism(rng).reshape(-1, *errors.shape)
    # A candidate that is absurd for one extreme row may win that row's fold, but is no member.
    limit = np.max([np.abs(found[name].errors) for name in weights], axis=0) + 2 * screening.rmse(
        errors
    )
    errors = np.clip(
        errors + np.sum(gains * [each.errors for each in found.values()], axis=0), -limit, limit
    )
    heavy = [replace(fits[k].record.best, weight=w) for k, w in weights.items() if w]
    pool = Pool(errors, screening.inflation(heavy), None, _DRAWS)
    return Selection(_table(screening, found, weights, evidence), fits, weights, pool=pool)


def sampled_quickly(posterior: Posterior, seed: int, settings: dict[str, Any]) -> Fit:
    """Sample as `select` does: by importance sampling where that works, and else by chains."""
    quick = not settings.keys() - _QUICK_OPTIONS
    return _fit_of(posterior, _sampled(posterior, seed, settings, quick))


def _fit_of(posterior: Posterior, sampled: tuple[Any, Evidence] | None) -> Fit:
    return Fit(model_of(posterior), sampled[0]) if sampled else _point(posterior)


def _heavy(weights: dict[str, float]) -> list[str]:
    """Name the fewest members that hold the share of the weight that is sampled."""
    before = np.cumsum([0, *weights.values()])
    return [name for name, held in zip(weights, before, strict=False) if held < _SAMPLED_SHARE]


def _posteriors(screening: Screening, names: list[str], plan: Plan) -> dict[str, Posterior]:
    """Give all members one prior for b and one resolution, so that their evidence compares."""
    base, best = screening.base, min(screening.found.values(), key=screening.size)
    errors = best.optimum._replace(residuals=best.errors)
    scale = plan.priors.error_scale
    if scale is None and "b" in base.likelihood.space.places:
        scale = Posterior(base, plan.priors).scale_of(errors)
    floor = max(parameter.floor for parameter in base.likelihood.space.parameters)
    # A response that is predicted to well within its step holds set levels, and is not rounded.
    is_set = floor > 2 * screening.rmse(best.errors) and not plan.stated_resolution
    priors, changes = replace(plan.priors, error_scale=scale), {"resolution": 0.0} if is_set else {}
    fixed = {name: screening.fixed(screening.found[name], True, **changes) for name in names}
    return {
        name: Posterior(
            problem, _centred(priors, problem, optimum) if plan.points else priors, optimum
        )
        for name, (problem, optimum) in fixed.items()
    }


def _centred(priors: Priors, problem: Problem, optimum: Optimum) -> Priors:
    """Centre the priors of a member's bandwidths and penalties on their tuned values.

    The kernel likelihood also rewards residuals that cluster, and variances that mimic the noise's.
    Left to itself, it draws a member away from the regression that it was chosen and weighed for.
    """
    likelihood = problem.likelihood
    sigma = float(np.clip(np.sqrt(_CENTRING_ROWS / (problem.groups.max() + 1)), *_SIGMAS))
    own = zip(
        likelihood.space.parameters[: likelihood.regression_size], optimum.theta, strict=False
    )
    centres = [
        (p.title, float(x), sigma) for p, x in own if (p.lower, p.upper) == (0, np.inf) and p.doubt
    ]
    return replace(priors, centres=centres)


def _sampled(
    posterior: Posterior, seed: int, settings: dict[str, Any], quick: bool
) -> tuple[Any, Evidence] | None:
    """Return the trace and the evidence, or None for a member that must stay a point estimate."""
    if quick and posterior.priors.centres and len(posterior.space) > _MOST_PARAMETERS:
        return None
    settings = {"chains": _CHAINS, "budget": _BUDGET, "progressbar": False} | settings
    rng = np.random.default_rng(seed)
    if quick and (
        groups := sample_importance(posterior, settings.get("draws"), settings["chains"], rng)
    ):
        notes = groups["posterior"].attrs
        return groups, Evidence(notes["log_ml"], notes["log_ml_se"], "importance")
    with silenced(ConvergenceWarning), silenced(FitWarning):  # one warning for them all comes later
        with whole_fits_only():
            fit = model_of(posterior).fit(random_seed=seed, **settings)
        return fit.record.best.trace, fit.evidence(draws=200, random_seed=seed, progressbar=False)


def _point(posterior: Posterior) -> Fit:
    theta = with_error_mode(posterior, posterior.pilot.theta, 1e-2)
    return Fit(model_of(posterior), point_groups(posterior, theta, POINT))


def _as_sampled(screening: Screening, each: Screened, fit: Fit) -> Screened:
    """Charge a candidate with its posterior's errors, where those are worse than the optimum's."""
    fitted = fit.record.best
    draws = fitted.pooled[np.linspace(0, len(fitted.pooled) - 1, 8).astype(int)]
    residuals = fitted.problem.likelihood.residuals(draws).mean(axis=0)
    moved = each._replace(errors=each.errors + residuals - each.optimum.residuals)
    ratio = screening.size(moved) / max(screening.size(each), 1e-300)
    if ratio <= _SAME_ERRORS:
        return each
    loss = each.optimum.loss + (screening.base.groups.max() + 1) * np.log(ratio)
    return moved._replace(optimum=each.optimum._replace(loss=loss))


def _warn_of_draws(evidence: dict[str, Evidence]) -> None:
    if doubts := {name: each.doubt for name, each in evidence.items() if each.doubt}:
        warn(
            f"The evidence of {listing(doubts)} is rough, because {next(iter(doubts.values()))}. "
            "The predictions are little affected. Before you read the posterior or the ranking, "
            "ask for more draws.",
            ConvergenceWarning,
        )


def _table(
    screening: Screening,
    found: dict[str, Screened],
    weights: dict[str, float],
    evidence: dict[str, Evidence],
) -> pd.DataFrame:
    errors = pd.Series({name: screening.measure(each.errors) for name, each in found.items()})
    order = list(dict.fromkeys([*weights, *errors.sort_values().index]))
    table = errors[order].to_frame(screening.measure_name).rename_axis("model")
    log_ml = pd.Series({name: each.log_ml for name, each in evidence.items()}, dtype=float)
    table["log_ml"] = log_ml
    table["se"] = pd.Series({k: each.se for k, each in evidence.items()}, dtype=float)
    odds = np.exp(log_ml - log_ml.max())
    table["probability"] = odds / odds.sum()
    table["weight"] = pd.Series(weights)
    table["reliable"] = pd.Series({k: each.reliable for k, each in evidence.items()}, dtype=object)
    table["method"] = [
        "sampled" if k in evidence else POINT if k in weights else "screened" for k in order
    ]
    return table

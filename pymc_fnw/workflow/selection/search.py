"""Screen many candidates, weigh the best, and sample the one that the user will read."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from pymc_fnw.data.table import is_curve
from pymc_fnw.exceptions import (
    ConvergenceWarning,
    DataError,
    FitWarning,
    listing,
    silenced,
    unknown,
    warn,
)
from pymc_fnw.likelihood.estimators import Estimator, KernelRidge, as_estimator
from pymc_fnw.likelihood.problem import ANY_TWINS, OPTIONS
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.regressors import Curve, Regressor, as_list
from pymc_fnw.regressors.semimetrics import L2, SemiMetric
from pymc_fnw.regressors.semimetrics.base import check_semimetric
from pymc_fnw.regressors.semimetrics.corrections import Correction
from pymc_fnw.results.checks.doubts import warn_of_fit
from pymc_fnw.results.record import POINT, Pool
from pymc_fnw.runtime.arguments import generator, listed, whole
from pymc_fnw.runtime.compat import from_groups
from pymc_fnw.runtime.interrupts import whole_fits_only
from pymc_fnw.runtime.tasks import run_all, seeds
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.evidence import Evidence
from pymc_fnw.samplers.groups import completed, named
from pymc_fnw.samplers.point import with_error_mode
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.model import Model, model_of
from pymc_fnw.workflow.selection import candidates
from pymc_fnw.workflow.selection.dependence import inflation
from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.screening import Screened, Screening
from pymc_fnw.workflow.selection.weights import optimism, promising, stacking

_MEMBERS, _SAMPLED_MEMBERS = 8, 3  # more members predict no better
_LEAST_WEIGHT = 0.01
# A local fit is tuned to its own errors, which flatters it, and its posterior is rough.
_LOCAL_HANDICAP = 1.1
_SAMPLING = {"chains": 2, "budget": 30}


def select(
    data: Any,
    response: str,
    regressors: Sequence[Regressor | str],
    *,
    semimetrics: Sequence[SemiMetric] | None = None,
    estimators: Sequence[str | Estimator] | None = None,
    max_fits: int | None = None,
    weights: str = "stacking",
    executor: Any = None,
    random_seed: Any = None,
    **kwargs: Any,
) -> Selection:
    """Try many semi-metrics and estimators, and predict with an average of the best.

    Each candidate is tuned to a point estimate, and judged by its leave-one-out errors, with an
    allowance for that tuning. One that the data cannot bear is passed over. The best candidate
    without learnt weights is also sampled in full.

    Parameters
    ----------
    data, response, regressors
        As for `Model`. A semi-metric that you give a `Curve` joins the default candidates.
    semimetrics : sequence of SemiMetric, optional
        The candidates. By default the curves and their `SavitzkyGolay` derivatives, with and
        without `SNV`, and `Quantiles` and `Convolutions`.
    estimators : sequence, optional
        The candidates. The first is tried with every semi-metric, and the others with the best
        three. By default `KernelRidge` is first. The best semi-metrics then get a Gaussian kernel,
        learnt weights along the curves, a local quadratic fit and Nadaraya–Watson.
    max_fits : int, optional
        The most candidates to keep as fits: by default 8, or 3 if all are sampled.
    weights : {"stacking", "evidence", "best"}
        How to average the fits. ``"stacking"`` minimises the average's leave-one-out error.
        ``"evidence"`` uses the model probabilities, and ``"best"`` the top fit alone. Those two
        sample every fit, and so take longer.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run the work. By default on this machine's cores.
    random_seed : int or numpy.random.Generator, optional
    **kwargs
        `Model`'s options, and `Model.fit`'s. The defaults differ here: ``error="localised"``,
        ``groups="replicates"``, and two chains that run until they have converged.

    Returns
    -------
    Selection
    """
    if weights not in ("stacking", "evidence", "best"):
        raise unknown("weights", weights, ["stacking", "evidence", "best"])
    stacked = weights == "stacking"
    most = whole(
        "max_fits", (_MEMBERS if stacked else _SAMPLED_MEMBERS) if max_fits is None else max_fits, 1
    )
    if "estimator" in kwargs:
        estimators = [kwargs.pop("estimator")]
    options = {name: kwargs.pop(name) for name in (*OPTIONS, "priors") if name in kwargs}
    show, given, rng = (
        bool(kwargs.pop("progressbar", True)),
        as_list(regressors),
        generator(random_seed),
    )
    cores = None if kwargs.get("cores") is None else whole("cores", kwargs["cores"], 1)
    with limited(cores):
        base, curves = _base_model(
            data, response, given, {"error": "localised", "groups": ANY_TWINS} | options
        )
        screening = _screen(base, curves, semimetrics, estimators, stacked, executor, show)
        found, groups = screening.found, base.density.problem.groups
        names = _members(found, groups, most, rng) if stacked else _rivals(found, most)
        shared = _shared(
            base, min(found.values(), key=lambda each: each.rmse), "resolution" in options
        )
        models = [_model(found[name], screening, shared) for name in names]
        settings = _SAMPLING | {"progressbar": show and executor is None and stacked} | kwargs
        jobs = [
            partial(_point_fit, model, seed)
            if stacked and k
            else partial(_sampled_fit, model, seed, settings)
            for k, (model, seed) in enumerate(zip(models, seeds(rng, len(models)), strict=True))
        ]
        results = (
            [job() for job in jobs]
            if stacked and executor is None
            else run_all(jobs, executor, "Fitting", show)
        )
        chosen = _selection(found, dict(zip(names, results, strict=True)), weights, rng)
        warn_of_fit(chosen.record)
    return chosen


def _base_model(
    data: Any, response: str, given: list[Any], options: dict[str, Any]
) -> tuple[Model, list[Curve | None]]:
    """Check the data once, with the one semi-metric that every curve can bear."""
    curves = {
        k: r
        for k, r in enumerate(given)
        if isinstance(r, Curve) or (isinstance(r, str) and is_curve(data, r))
    }
    plain = {
        k: replace(r, semimetric=L2(), windows=0) if isinstance(r, Curve) else Curve(r, L2())
        for k, r in curves.items()
    }
    base = Model(data, response, [plain.get(k, r) for k, r in enumerate(given)], **options)
    return base, [r if isinstance(r, Curve) else None for r in curves.values()]


def _screen(
    base: Model,
    curves: list[Curve | None],
    semimetrics: Any,
    estimators: Any,
    stacked: bool,
    executor: Any,
    show: bool,
) -> Screening:
    if semimetrics is None:
        inputs = candidates.default_semimetrics(
            [len(t.grid) for t in base.density.problem.design.curves.values()]
        )
        inputs += [tuple(curve.semimetric if curve else L2() for curve in curves)]
    else:
        for semimetric in (semimetrics := listed(semimetrics)):
            check_semimetric(semimetric)
        inputs = [(each,) * len(curves) for each in semimetrics]
    tried = (
        [candidates.FIRST] if estimators is None else list(map(as_estimator, listed(estimators)))
    )
    if not inputs or not tried:
        raise DataError(
            "semimetrics and estimators each need a candidate, or None for the defaults."
        )
    screening = Screening(base, [curve.windows if curve else 0 for curve in curves], executor, show)
    ranked = screening.compare_inputs(inputs, tried[0])
    if estimators is None:
        screening.refine(ranked, weighted=stacked)
    else:
        screening.try_estimators(ranked, tried[1:])
    return screening


def _handicapped(found: dict[str, Screened], names: Sequence[str]) -> np.ndarray:
    """Return candidates' errors, with the local estimators' made larger the fewer the rows."""
    errors = np.array([found[name].errors for name in names])
    local = np.array(
        [not isinstance(found[name].candidate.estimator, KernelRidge) for name in names]
    )
    return errors * (1 + local[:, None] / np.sqrt(errors.shape[1]))


def _members(
    found: dict[str, Screened], groups: np.ndarray, most: int, rng: np.random.Generator
) -> list[str]:
    """Name the one to sample, and then those that the average leans on most."""

    def doubted(name: str) -> float:
        exact = isinstance(found[name].candidate.estimator, KernelRidge)
        return found[name].rmse * (1 if exact else _LOCAL_HANDICAP)

    plain = sorted(
        (name for name, each in found.items() if not each.candidate.windows), key=doubted
    )
    shares = pd.Series(stacking(_handicapped(found, list(found)), groups, rng), list(found))
    heavy = shares[shares >= _LEAST_WEIGHT].sort_values(ascending=False, kind="stable").index
    names = list(dict.fromkeys([plain[0], *heavy]))[:most]
    # Scatter correction refuses a flat curve, so keep one member that can take any new row.
    robust = [
        k
        for k in [*names, *plain]
        if not any(isinstance(s, Correction) for s in found[k].candidate.semimetrics)
    ]
    if most > 1 and robust and robust[0] not in names:
        names = [*names[: most - 1], robust[0]]
    return names


def _rivals(found: dict[str, Screened], most: int) -> list[str]:
    ranked = sorted(found, key=lambda name: found[name].rmse)
    return [ranked[k] for k in promising(np.array([found[name].errors for name in ranked]), most)]


def _shared(base: Model, best: Screened, stated_resolution: bool) -> dict[str, Any]:
    """Return the choices that all fits share, so that their evidence compares."""
    scale = base.priors.error_scale or base.density.scale_of(
        best.optimum._replace(residuals=best.errors)
    )
    floor = max(parameter.floor for parameter in base.density.space.parameters)
    # A response that is predicted to well within its step holds set levels, and is not rounded.
    levels = {"resolution": 0} if floor > best.rmse and not stated_resolution else {}
    return {"priors": replace(base.priors, error_scale=scale), **levels}


def _model(each: Screened, screening: Screening, shared: dict[str, Any]) -> Model:
    problem = each.candidate.build(screening.base, screening.windows, **shared).density.problem
    return model_of(Posterior(problem, shared["priors"], each.optimum))


def _sampled_fit(model: Model, seed: int, settings: dict[str, Any]) -> tuple[Fit, Evidence | None]:
    with silenced(ConvergenceWarning), silenced(FitWarning):  # one warning for them all comes later
        with whole_fits_only():
            fit = model.fit(random_seed=seed, **settings)
        return fit, fit.evidence(draws=200, random_seed=seed, progressbar=False)


def _point_fit(model: Model, seed: int) -> tuple[Fit, Evidence | None]:
    posterior = model.density
    theta = with_error_mode(posterior, posterior.pilot.theta, 1e-3)
    groups = {"posterior": named(posterior, theta[None, None]).assign_attrs(sampler=POINT)}
    return Fit(model, from_groups(completed(groups, posterior, np.random.default_rng(seed)))), None


def _selection(
    found: dict[str, Screened],
    fitted: dict[str, tuple[Fit, Evidence | None]],
    how: str,
    rng: np.random.Generator,
) -> Selection:
    evidence = {name: each for name, (_, each) in fitted.items() if each}
    sampled = sorted(evidence, key=lambda name: -evidence[name].log_ml)
    names, log_ml = (
        list(dict.fromkeys([*sampled, *fitted])),
        np.array([evidence[k].log_ml for k in sampled]),
    )
    fits = {name: fitted[name][0] for name in names}
    groups = fits[names[0]].record.problem.groups
    if how == "stacking":
        weights = stacking(_handicapped(found, names), groups, rng)
    else:
        weights = softmax(log_ml) if how == "evidence" else np.eye(len(names))[0]
    weights = np.where(weights < _LEAST_WEIGHT, 0, weights)
    weights /= weights.sum()
    table = pd.DataFrame(
        {"cv_rmse": {name: each.rmse for name, each in found.items()}}
    ).sort_values("cv_rmse")
    table = table.reindex(list(dict.fromkeys([*names, *table.index]))).rename_axis("model")
    table["log_ml"], table["se"] = (
        pd.Series(log_ml, sampled),
        pd.Series({k: e.se for k, e in evidence.items()}),
    )
    table["probability"], table["weight"] = (
        pd.Series(softmax(log_ml), sampled),
        pd.Series(weights, names),
    )
    table["reliable"] = pd.Series(
        {name: each.reliable for name, each in evidence.items()}, dtype=object
    )
    table["method"] = [
        "sampled" if k in evidence else POINT if k in fits else "screened" for k in table.index
    ]
    if doubts := {name: each.doubt for name, each in evidence.items() if each.doubt}:
        warn(
            f"The evidence of {listing(doubts)} is rough, because {next(iter(doubts.values()))}. "
            "The predictions are little affected. Before you read the posterior or the ranking, "
            "ask for more draws.",
            ConvergenceWarning,
        )
    errors = weights @ np.array([found[name].errors for name in names])
    errors += optimism(_handicapped(found, list(found)), groups, rng)
    members = [
        replace(fits[k].record.best, weight=w) for k, w in zip(names, weights, strict=True) if w
    ]
    return Selection(
        table,
        fits,
        dict(zip(names, weights.tolist(), strict=True)),
        pool=Pool(errors, inflation(members)),
    )

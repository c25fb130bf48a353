"""Screen many candidates, weigh the best, and sample the one that the user will read."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pymc_fnw.data.table import is_curve
from pymc_fnw.evidence import Evidence
from pymc_fnw.exceptions import (
    ConvergenceWarning,
    DataError,
    FitWarning,
    silenced,
    unknown,
)
from pymc_fnw.likelihood.estimators import Estimator, as_estimator
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.posterior.mode import with_error_mode
from pymc_fnw.problem import ANY_TWINS, OPTIONS
from pymc_fnw.regressors import Curve, Regressor, as_list
from pymc_fnw.regressors.semimetrics import L2, SemiMetric
from pymc_fnw.regressors.semimetrics.base import check_semimetric
from pymc_fnw.results.checks.doubts import warn_of_fit
from pymc_fnw.results.record import POINT
from pymc_fnw.runtime.arguments import generator, listed, whole
from pymc_fnw.runtime.compat import from_groups
from pymc_fnw.runtime.interrupts import whole_fits_only
from pymc_fnw.runtime.tasks import run_all, seeds
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.running.groups import completed, named
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.model import Model, model_of
from pymc_fnw.workflow.selection import averaging, candidates
from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.screening import Screened, Screening

_MEMBERS, _SAMPLED_MEMBERS = 8, 3  # more members predict no better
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
    without learnt weights is also sampled in full. If you state a prior for a bandwidth or a
    coefficient, every member is sampled, so that all obey it.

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
    if max_fits is not None:
        whole("max_fits", max_fits, 1)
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
        points = stacked and not _has_stated_priors(base, estimators)
        most = max_fits or (_MEMBERS if points else _SAMPLED_MEMBERS)
        screening = _screen(base, curves, semimetrics, estimators, points, executor, show)
        found, groups = screening.found, base.density.problem.groups
        names = (
            averaging.members(found, groups, most, rng)
            if stacked
            else averaging.rivals(found, most)
        )
        shared = _shared(
            base, min(found.values(), key=lambda each: each.rmse), "resolution" in options
        )
        models = [_model(found[name], screening, shared) for name in names]
        settings = _SAMPLING | {"progressbar": show and executor is None and points} | kwargs
        jobs = [
            partial(_point_fit, model, seed)
            if points and k
            else partial(_sampled_fit, model, seed, settings)
            for k, (model, seed) in enumerate(zip(models, seeds(rng, len(models)), strict=True))
        ]
        results = (
            [job() for job in jobs]
            if points and executor is None
            else run_all(jobs, executor, "Fitting", show)
        )
        chosen = averaging.averaged(found, dict(zip(names, results, strict=True)), weights, rng)
        warn_of_fit(chosen.record, show)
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


def _has_stated_priors(base: Model, estimators: Any) -> bool:
    """A point estimate knows nothing of priors, so under the user's every member is sampled."""
    parts = [*base.regressors, *([] if estimators is None else listed(estimators))]
    own = any(getattr(part, "prior", None) is not None for part in parts)
    return own or not base.priors.is_unstated(base.priors.bandwidth)


def _screen(
    base: Model,
    curves: list[Curve | None],
    semimetrics: Any,
    estimators: Any,
    points: bool,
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
        screening.refine(ranked, weighted=points)
    else:
        screening.try_estimators(ranked, tried[1:])
    return screening


def _shared(base: Model, best: Screened, stated_resolution: bool) -> dict[str, Any]:
    """Return the choices that all fits share, so that their evidence compares."""
    scale = base.priors.error_scale or base.density.scale_of(
        best.optimum._replace(residuals=best.errors)
    )
    floor = max(parameter.floor for parameter in base.density.space.parameters)
    # A response that is predicted to well within its step holds set levels, and is not rounded.
    levels = {"resolution": 0} if floor > 2 * best.rmse and not stated_resolution else {}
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

"""Check the data once, screen many candidates, and average the best."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.exceptions import DataError, about
from pymc_fnw.likelihood.estimators import Estimator, as_estimator
from pymc_fnw.priors.joint import Priors, checked_priors
from pymc_fnw.problem import ANY_TWINS, OPTIONS, Problem, holds_classes
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.learnt import Learnt
from pymc_fnw.regressors.semimetrics import L2, SemiMetric
from pymc_fnw.regressors.semimetrics.base import check_semimetric
from pymc_fnw.results.checks.doubts import warn_of_fit, warn_of_model
from pymc_fnw.runtime.arguments import listed, whole
from pymc_fnw.runtime.progress import announce
from pymc_fnw.workflow.model import Model
from pymc_fnw.workflow.plain import plain_problem
from pymc_fnw.workflow.selection import averaging, candidates
from pymc_fnw.workflow.selection.classes import ClassScreening
from pymc_fnw.workflow.selection.members import MEMBERS, Plan, selection_of
from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.screening import Screening
from pymc_fnw.workflow.selection.timing import expected_seconds

_SHORTLIST = 10  # twice the members, since their order can change when the rows' weights do
# Rows, up to which responses are searched side by side, since one search leaves cores idle. With
# more, that would need much memory, and would show no progress for long.
_SIDE_BY_SIDE = 1500
_OF_NUMBERS = ("error", "resolution", "transform", "censored")
_SHARED = {"groups": ANY_TWINS, "robust": True}
_DEFAULTS: dict[type, dict[str, Any]] = {
    Screening: _SHARED | {"error": "localised", "transform": "auto"},
    ClassScreening: _SHARED,
}


def choice_among_models(
    data: Any,
    given: list[Any],
    semimetrics: Any,
    estimators: Any,
    max_fits: int | None,
    weights: str,
    executor: Any,
    sampling: dict[str, Any],
    response: Any,
    options: dict[str, Any],
) -> Any:
    """Check one response's rows and settings, and return the work that chooses for it."""
    options, sampling = dict(options), dict(sampling)
    priors, show = (
        checked_priors(options.pop("priors", Priors())),
        sampling.pop("progressbar", True),
    )
    tried = None if estimators is None else list(map(as_estimator, listed(estimators)))
    plan = Plan(priors, weights, max_fits, True, "resolution" in options, _sampling(sampling))
    start = _begun(data, given, semimetrics, executor, show, Learnt(), response, options)
    return lambda rng: _chosen(start, _search(start, tried, plan, rng), rng)


class _Start(NamedTuple):
    screening: Screening
    inputs: list[tuple[SemiMetric, ...]]
    transforming: bool


def _begun(
    data: Any,
    given: list[Any],
    semimetrics: Any,
    executor: Any,
    show: bool,
    learnt: Learnt,
    response: Any,
    options: dict[str, Any],
) -> _Start:
    """Check one response's rows, and list the inputs to try."""
    kind = ClassScreening if holds_classes(data, response) else Screening
    options = _DEFAULTS[kind] | options
    base, curves = plain_problem(data, response, given, options)
    warn_of_model(base)
    base.learnt = learnt
    screening = kind(base, [curve.windows if curve else 0 for curve in curves], executor, show)
    transforming = kind is Screening and options["transform"] == "auto"
    return _Start(screening, _inputs(screening, curves, semimetrics), transforming)


def _announce(starts: list[_Start], estimators: list[Estimator] | None) -> None:
    first = estimators[0] if estimators else candidates.FIRST
    shown = [start for start in starts if start.screening.show]
    seconds = sum(expected_seconds(s.screening.base, len(s.inputs), first) for s in shown)
    announce(seconds, "This search", "to within a factor of two")


def _search(
    start: _Start, estimators: list[Estimator] | None, plan: Plan, rng: np.random.Generator
) -> Plan:
    """Screen the candidates, and return the plan for sampling the best."""
    screening, inputs, transforming = start
    tried = [candidates.FIRST] if estimators is None else estimators
    if not inputs or not tried:
        raise DataError(
            "semimetrics and estimators each need a candidate, or None for the defaults."
        )
    points = plan.how == "stacking" and not _has_stated_priors(screening.base, plan.priors, tried)
    ranked = screening.compare_inputs(inputs, tried[0], points, transforming)
    if estimators is None:
        screening.refine(ranked, weighted=points)
    else:
        screening.try_estimators(ranked, tried[1:])
    shortlist = averaging.shortlist(screening, max(_SHORTLIST, plan.most or 0), rng)
    screening.conclude(transforming, shortlist)
    screening.enrich(min(screening.found, key=lambda name: screening.size(screening.found[name])))
    screening.polish(averaging.leading(screening, max(MEMBERS, plan.most or 0), rng))
    return replace(plan, points=points)


def _search_of(name: str, *arguments: Any) -> Plan:
    with about(name):
        return _search(*arguments)


def _chosen(start: _Start, plan: Plan, rng: np.random.Generator) -> Selection:
    chosen = selection_of(start.screening, plan, rng)
    warn_of_fit(chosen.record, start.screening.show)
    return chosen


def _sampling(kwargs: dict[str, Any]) -> dict[str, Any]:
    """Check the options that are left for the sampler, before any work is done."""
    from pymc_fnw.samplers.trace import check_settings  # it imports PyMC

    given = {name: value for name, value in kwargs.items() if value is not None}
    own = [
        name for name in inspect.signature(Model.fit).parameters if name not in ("self", "kwargs")
    ]
    others = {name: value for name, value in given.items() if name not in own}
    known = [*OPTIONS, "priors", *own]
    check_settings(
        given.get("sampler", "auto"),
        others,
        "argument of select",
        [k for k in known if k != "kwargs"],
    )
    for name in {"cores", "draws", "chains"} & given.keys():
        whole(name, given[name], 1)
    return given


def _has_stated_priors(base: Problem, priors: Priors, estimators: Sequence[Estimator]) -> bool:
    """A point estimate knows nothing of priors, so under the user's every member is sampled."""
    own = any(getattr(part, "prior", None) is not None for part in [*base.regressors, *estimators])
    return own or not priors.is_unstated(priors.bandwidth)


def _inputs(
    screening: Screening, curves: list[Curve | None], semimetrics: Any
) -> list[tuple[SemiMetric, ...]]:
    if semimetrics is None:
        sizes = [len(term.grid) for term in screening.base.design.curves.values()]
        own = tuple(curve.semimetric if curve else L2() for curve in curves)
        return [*candidates.default_semimetrics(sizes), *screening.more_inputs(sizes), own]
    for semimetric in (semimetrics := listed(semimetrics)):
        check_semimetric(semimetric)
    return [(each,) * len(curves) for each in semimetrics]

"""Check the data once, screen many candidates, and average the best."""

import inspect
from collections.abc import Sequence
from contextlib import closing
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymc_fnw.exceptions import DataError, about, unknown
from pymc_fnw.likelihood.estimators import Estimator, as_estimator
from pymc_fnw.priors.joint import Priors
from pymc_fnw.problem import ANY_TWINS, OPTIONS, Classes, Problem, holds_classes
from pymc_fnw.problem.choices import WherePresent, response_name
from pymc_fnw.regressors import Curve, Regressor, as_list
from pymc_fnw.regressors.learnt import Learnt
from pymc_fnw.regressors.semimetrics import L2, SemiMetric
from pymc_fnw.regressors.semimetrics.base import check_semimetric
from pymc_fnw.results.checks.doubts import warn_of_fit, warn_of_model
from pymc_fnw.runtime.arguments import generator, listed, whole
from pymc_fnw.runtime.progress import announce
from pymc_fnw.runtime.tasks import run_all
from pymc_fnw.runtime.threads import limited
from pymc_fnw.workflow.model import Model, checked_priors
from pymc_fnw.workflow.plain import plain_problem
from pymc_fnw.workflow.selection import averaging, candidates
from pymc_fnw.workflow.selection.classes import ClassScreening
from pymc_fnw.workflow.selection.members import MEMBERS, Plan, selection_of
from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.screening import Screening
from pymc_fnw.workflow.selection.several import Selections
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


def select(
    data: Any,
    response: str | Classes | Sequence[str | Classes],
    regressors: Sequence[Regressor | str],
    *,
    semimetrics: Sequence[SemiMetric] | None = None,
    estimators: Sequence[str | Estimator] | None = None,
    max_fits: int | None = None,
    weights: str = "stacking",
    executor: Any = None,
    random_seed: Any = None,
    **kwargs: Any,
) -> Any:
    """Try many semi-metrics and estimators, and predict with an average of the best.

    Each candidate is tuned to a point estimate, and judged by its leave-one-out errors, with an
    allowance for that tuning. One that the data cannot bear is passed over. The errors' own law
    weighs the rows, so wrong responses and broken curves are named, and do no harm. Among three or
    more scalars, those that tell nothing are set aside.

    The members that hold 80% of the weight are sampled, with any weights along the curves held
    fixed. If you state a prior for a bandwidth or a coefficient, every member is sampled, so that
    all obey it.

    Parameters
    ----------
    response : str, Classes, or a list of them
        As for `Model`. Each response of a list uses the rows that have it, and options that only
        numbers have pass over any classes.
    data, regressors
        As for `Model`. A semi-metric that you give a `Curve` joins the default candidates.
    semimetrics : sequence of SemiMetric, optional
        The candidates. By default the curves and their `SavitzkyGolay` derivatives, with and
        without `SNV`, and `Quantiles` and `Convolutions`.
    estimators : sequence, optional
        The candidates. The first is tried with every semi-metric, and the others with the best
        three. By default `KernelRidge` is first. The best semi-metrics then get a Gaussian kernel,
        a linear one on their leading components, learnt weights along the curves, a local quadratic
        fit and Nadaraya–Watson.
    max_fits : int, optional
        The most candidates to keep as fits: by default 5, or 3 if all are sampled.
    weights : {"stacking", "evidence", "best"}
        How to average the fits. ``"stacking"`` minimises the average's leave-one-out error,
        steadied by the marginal likelihoods where the rows are few.
        ``"evidence"`` uses the model probabilities, and ``"best"`` the top fit alone. Those two
        sample every fit, and so take longer.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run the work. By default on this machine's cores.
    random_seed : int or numpy.random.Generator, optional
    **kwargs
        `Model`'s options, and `Model.fit`'s. The defaults differ here: ``error="localised"``,
        ``groups="replicates"``, ``robust=True``, and ``transform="auto"``, which takes the log or
        the root of a positive response if that predicts better. ``transform=None`` means none.
        The draws come from importance sampling, unless that fails or you name a ``sampler``. From
        about 300 rows they are fewer than ArviZ wants, unless you ask for ``draws``. A member
        with over 40 parameters is sampled only if you name a ``sampler``.

    Returns
    -------
    Selection or Selections
        The second for a list of responses.
    """
    if weights not in ("stacking", "evidence", "best"):
        raise unknown("weights", weights, ["stacking", "evidence", "best"])
    if max_fits is not None:
        whole("max_fits", max_fits, 1)
    if "estimator" in kwargs:
        estimators = [kwargs.pop("estimator")]
    priors = checked_priors(kwargs.pop("priors", Priors()))
    options = {name: kwargs.pop(name) for name in OPTIONS if name in kwargs}
    show, given = bool(kwargs.pop("progressbar", True)), as_list(regressors)
    sampling, rng = _sampling(kwargs), generator(random_seed)
    tried = None if estimators is None else list(map(as_estimator, listed(estimators)))
    plan = Plan(priors, weights, max_fits, True, "resolution" in options, sampling)
    begin = partial(_begun, data, given, semimetrics, executor, show, learnt := Learnt())
    with limited(sampling.get("cores")), closing(learnt):
        if isinstance(response, str) or not isinstance(response, Sequence | pd.Index):
            _announce([start := begin(response, options)], tried)
            return _chosen(start, _search(start, tried, plan, rng), rng)
        starts, found = {}, {}
        for each, own in _several(data, list(response), options):  # all are checked before any work
            with about(response_name(each)):
                starts[response_name(each)] = begin(each, own)
        _announce(list(starts.values()), tried)
        # Each response draws the numbers that it would draw alone.
        rngs = dict(
            zip(starts, [rng, *(deepcopy(rng) for _ in range(len(starts) - 1))], strict=True)
        )
        jobs = [partial(_search_of, name, starts[name], tried, plan, rngs[name]) for name in starts]
        rows = max(start.screening.base.design.size for start in starts.values())
        if executor is None and len(jobs) > 1 and rows <= _SIDE_BY_SIDE:
            plans = run_all(jobs, None, "Searching for each response", show, light=True)
        else:
            plans = [job() for job in jobs]
        for (name, start), settled in zip(starts.items(), plans, strict=True):
            with about(name):
                found[name] = _chosen(start, settled, rngs[name])
        return Selections(found)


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


def _several(
    data: Any, responses: list[Any], options: dict[str, Any]
) -> list[tuple[Any, dict[str, Any]]]:
    """Give each of several responses its own options."""
    names = list(map(response_name, responses))
    if not names or len(set(names)) < len(names):
        raise DataError("The list of responses must name one or more columns, each once.")
    if len(names) > 1 and options.get("censored") is not None and options["censored"] is not False:
        raise DataError(
            "censored= cannot tell which response it is about. Leave it out, and give the data a "
            f"column for each, such as {names[0] + '_censored'!r}."
        )
    options = options | {"missing": WherePresent(options.get("missing", "raise"))}
    classes = [holds_classes(data, each) for each in responses]
    fewer = {k: x for k, x in options.items() if k not in _OF_NUMBERS or all(classes)}
    return [(each, fewer if own else options) for each, own in zip(responses, classes, strict=True)]


def _sampling(kwargs: dict[str, Any]) -> dict[str, Any]:
    """Check the options that are left for the sampler, before any work is done."""
    from pymc_fnw.samplers.trace import check_settings  # it imports PyMC

    given = {name: value for name, value in kwargs.items() if value is not None}
    own = [
        name for name in inspect.signature(Model.fit).parameters if name not in ("self", "kwargs")
    ]
    others = {name: value for name, value in given.items() if name not in own}
    known = [*inspect.signature(select).parameters, *OPTIONS, "priors", *own]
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

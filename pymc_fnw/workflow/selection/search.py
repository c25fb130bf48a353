"""Check the data once, screen many candidates, and average the best."""

import inspect
from collections.abc import Sequence
from typing import Any

from pymc_fnw.exceptions import DataError, unknown
from pymc_fnw.likelihood.estimators import Estimator, as_estimator
from pymc_fnw.priors.joint import Priors
from pymc_fnw.problem import ANY_TWINS, OPTIONS, Problem
from pymc_fnw.regressors import Curve, Regressor, as_list
from pymc_fnw.regressors.semimetrics import L2, SemiMetric
from pymc_fnw.regressors.semimetrics.base import check_semimetric
from pymc_fnw.results.checks.doubts import warn_of_fit, warn_of_model
from pymc_fnw.runtime.arguments import generator, listed, whole
from pymc_fnw.runtime.threads import limited
from pymc_fnw.workflow.model import Model, checked_priors
from pymc_fnw.workflow.plain import plain_problem
from pymc_fnw.workflow.selection import averaging, candidates
from pymc_fnw.workflow.selection.members import Plan, selection_of
from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.screening import Screening

_SHORTLIST = 10  # twice the members, since their order can change when the rows' weights do
_DEFAULTS = {"error": "localised", "groups": ANY_TWINS, "robust": True, "transform": "auto"}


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
    allowance for that tuning. One that the data cannot bear is passed over. The errors' own law
    weighs the rows, so wrong responses and broken curves are named, and do no harm. Among three or
    more scalars, those that tell nothing are set aside.

    The members that hold 80% of the weight are sampled, with any weights along the curves held
    fixed. If you state a prior for a bandwidth or a coefficient, every member is sampled, so that
    all obey it.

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
        about 300 rows they are fewer than ArviZ wants, unless you ask for ``draws``.

    Returns
    -------
    Selection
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
    with limited(sampling.get("cores")):
        base, curves = plain_problem(data, response, given, _DEFAULTS | options)
        warn_of_model(base)
        tried = (
            [candidates.FIRST]
            if estimators is None
            else list(map(as_estimator, listed(estimators)))
        )
        inputs = _inputs(base, curves, semimetrics)
        if not inputs or not tried:
            raise DataError(
                "semimetrics and estimators each need a candidate, or None for the defaults."
            )
        points = weights == "stacking" and not _has_stated_priors(base, priors, tried)
        screening = Screening(
            base, [curve.windows if curve else 0 for curve in curves], executor, show
        )
        transforming = (_DEFAULTS | options)["transform"] == "auto"
        ranked = screening.compare_inputs(inputs, tried[0], points, transforming)
        if estimators is None:
            screening.refine(ranked, weighted=points)
        else:
            screening.try_estimators(ranked, tried[1:])
        screening.conclude(
            transforming, averaging.shortlist(screening, max(_SHORTLIST, max_fits or 0), rng)
        )
        plan = Plan(priors, weights, max_fits, points, "resolution" in options, sampling)
        chosen = selection_of(screening, plan, rng)
        warn_of_fit(chosen.record, show)
    return chosen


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
    base: Problem, curves: list[Curve | None], semimetrics: Any
) -> list[tuple[SemiMetric, ...]]:
    if semimetrics is None:
        sizes = [len(term.grid) for term in base.design.curves.values()]
        own = tuple(curve.semimetric if curve else L2() for curve in curves)
        return [*candidates.default_semimetrics(sizes), own]
    for semimetric in (semimetrics := listed(semimetrics)):
        check_semimetric(semimetric)
    return [(each,) * len(curves) for each in semimetrics]

"""`select`: a Gaussian process whose curves have all the usual semi-metrics."""

import inspect
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.table import is_curve
from pymc_fnw.exceptions import DataError, about, unknown
from pymc_fnw.likelihood.estimators import Estimator
from pymc_fnw.problem import ANY_TWINS, Classes, holds_classes
from pymc_fnw.problem.choices import WherePresent, response_name
from pymc_fnw.process.problem import PROCESS_OPTIONS
from pymc_fnw.regressors import Curve, Regressor, as_list
from pymc_fnw.regressors.curve import UNSTATED
from pymc_fnw.regressors.semimetrics import SemiMetric
from pymc_fnw.regressors.semimetrics.base import check_semimetric
from pymc_fnw.regressors.views import USUAL
from pymc_fnw.results.doubts import warn_of_fit
from pymc_fnw.runtime.arguments import between, generator, listed, whole
from pymc_fnw.runtime.progress import wants_progress
from pymc_fnw.samplers.process.running import Plan
from pymc_fnw.workflow.gaussian_process import GaussianProcess, fitted, warn_unless_converged
from pymc_fnw.workflow.selection.among_models import AmongModels
from pymc_fnw.workflow.selection.result import Selection, selection_of
from pymc_fnw.workflow.selection.several import Selections

_OF_NUMBERS = ("error", "resolution", "transform", "censored", "family", "trials", "exposure")
_SAMPLING = ("draws", "tune", "chains", "budget", "sampler", "cores", "progressbar", "quiet")


class _Unnamed(str):
    """A default that can be told from the same word, given by a user."""


def select(
    data: Any,
    response: str | Classes | Sequence[str | Classes],
    regressors: Sequence[Regressor | str],
    *,
    semimetrics: Sequence[SemiMetric] | None = None,
    estimators: Sequence[str | Estimator] | None = None,
    max_fits: int | None = None,
    weights: str = _Unnamed("stacking"),
    executor: Any = None,
    random_seed: Any = None,
    **kwargs: Any,
) -> Any:
    """Fit a `GaussianProcess` whose posterior chooses how to compare the curves, and where.

    Each curve gets all the usual semi-metrics. Replicate scans are looked for, and the chains are
    as long as good predictions need. Naming `estimators` or `weights` gives a plain choice among
    the paper's models instead, as does a semi-metric that learns from the response, or a
    ``sampler`` that only `Model` has.

    Parameters
    ----------
    data, regressors
        As for `GaussianProcess`. A semi-metric that you give a `Curve` joins the usual ones.
    response : str, Classes, or a list of them
        Each response of a list uses the rows that have it, and options that only numbers have pass
        over any classes.
    semimetrics : sequence of SemiMetric, optional
        Those that every curve gets, in the place of the usual ones.
    estimators : sequence, optional
        For a choice among models: each is tried with every semi-metric, by cross-validation.
        By default kernel ridge, local linear and Nadaraya–Watson. No transform is looked for.
    max_fits : int, optional
        The most models to sample and keep; by default 3.
    weights : {"stacking", "evidence", "best"}
        How to average those. ``"stacking"`` minimises the average's leave-one-out error,
        ``"evidence"`` uses the model probabilities, and ``"best"`` the top fit alone.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where the chains run. The result is the same as without it.
    random_seed : int or numpy.random.Generator, optional
    **kwargs
        The options of `GaussianProcess`, such as ``family``, and of its ``fit``. Here the default
        is ``groups="replicates"``. Give a ``budget``, such as 60 core seconds, to sample until
        the chains converge. If it runs out first, a `ConvergenceWarning` says how much is needed.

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
    given, rng = as_list(regressors), generator(random_seed)
    if semimetrics is not None:
        for semimetric in (semimetrics := listed(semimetrics)):
            check_semimetric(semimetric)
    if semimetrics == [] or (estimators is not None and not listed(estimators)):
        raise DataError(
            "semimetrics and estimators each need a candidate, or None for the defaults."
        )
    options = {name: kwargs.pop(name) for name in (*PROCESS_OPTIONS, "priors") if name in kwargs}
    options = {"groups": ANY_TWINS} | options
    sampling = {name: value for name, value in kwargs.items() if value is not None}
    stated = [
        *(semimetrics or ()),
        *(s for r in given if isinstance(r, Curve) for s in r.semimetrics),
    ]
    begin: Callable[..., Callable[[np.random.Generator], Selection]]
    if (
        estimators is not None
        or not isinstance(weights, _Unnamed)
        or sampling.get("sampler", "auto") not in ("auto", "nuts")
        or any(semimetric.supervised for semimetric in stated)
    ):
        begin = AmongModels(
            data, given, semimetrics, estimators, max_fits, weights, executor, sampling
        )
    else:
        begin = partial(_process, data, _with_views(data, given, semimetrics), executor, sampling)
    if isinstance(response, str) or not isinstance(response, Sequence | pd.Index):
        return begin(response, options)(rng)
    begun, found = {}, {}
    for each, own in _several(data, list(response), options):  # all are checked before any work
        with about(response_name(each)):
            begun[response_name(each)] = begin(each, own)
    for name, work in begun.items():
        with about(name):
            found[name] = work(deepcopy(rng))  # each draws the numbers that it would draw alone
    return Selections(found)


def _process(
    data: Any,
    regressors: list[Any],
    executor: Any,
    sampling: dict[str, Any],
    response: Any,
    options: dict[str, Any],
) -> Callable[[np.random.Generator], Selection]:
    """Check one response's rows and settings, and return the work that fits it."""
    settings = dict(sampling)
    sampler, budget = settings.pop("sampler", "auto"), settings.pop("budget", None)
    for name in (settings.keys() - set(_SAMPLING)) if sampler == "auto" else ():
        known = [*inspect.signature(select).parameters, *PROCESS_OPTIONS, "priors", *_SAMPLING]
        raise unknown("argument of select", name, [k for k in known if k != "kwargs"])
    draws, tune, chains = (settings.pop(name, None) for name in ("draws", "tune", "chains"))
    plan = Plan(
        draws, tune, chains, None if budget is None else between("budget", budget), executor
    )
    model = GaussianProcess(data, response, regressors, **options)

    def work(rng: np.random.Generator) -> Selection:
        chosen = selection_of(fitted(model, plan, sampler, rng, settings).record)
        if "budget" in chosen.record.notes:  # a short run promises only predictions
            warn_unless_converged(chosen.record)
        warn_of_fit(chosen.record, wants_progress(settings))
        return chosen

    return work


def _with_views(data: Any, given: list[Any], semimetrics: list[SemiMetric] | None) -> list[Any]:
    found = []
    for regressor in given:
        if isinstance(regressor, str) and semimetrics and is_curve(data, regressor):
            regressor = Curve(regressor)
        if isinstance(regressor, Curve) and (semimetrics or regressor.semimetric is not UNSTATED):
            regressor = replace(
                regressor, semimetric=semimetrics or [USUAL, *regressor.semimetrics]
            )
        found.append(regressor)
    return found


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

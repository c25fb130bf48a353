"""Screen many candidates, fit the promising ones, and weigh them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from pymc_fnw.data.table import is_curve
from pymc_fnw.exceptions import ConvergenceWarning, DataError, choose, listing, silenced, warn
from pymc_fnw.likelihood.estimators import Estimator, as_estimator
from pymc_fnw.likelihood.least_squares import Optimum
from pymc_fnw.likelihood.problem import ANY_TWINS, OPTIONS
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.priors.distributions import InverseGamma
from pymc_fnw.priors.joint import Priors
from pymc_fnw.regressors import Curve, Regressor, as_list
from pymc_fnw.regressors.semimetrics import L2, SemiMetric
from pymc_fnw.regressors.semimetrics.base import check_semimetric
from pymc_fnw.runtime.arguments import listed, whole
from pymc_fnw.runtime.tasks import run_all, seeds
from pymc_fnw.samplers.evidence import Evidence
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.model import Model, model_of
from pymc_fnw.workflow.selection import screening
from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.weights import promising, stacking

# A tiny b rewards chance clusters of residuals. That predicts no better, and is slow to sample.
_PRIORS = Priors(error=InverseGamma(2, 0.25))
_SMALL = 300  # rows
_LEAST_WEIGHT = 0.005

_WEIGHTS: dict[str, Callable[..., np.ndarray]] = {
    "stacking": lambda log_ml, residuals, rng: stacking(residuals, rng),
    "evidence": lambda log_ml, residuals, rng: softmax(log_ml),
    "best": lambda log_ml, residuals, rng: np.eye(len(log_ml))[log_ml.argmax()],
}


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
    """Choose among semi-metrics and estimators, and predict with an average of the best.

    Candidates are screened by least-squares cross-validation. The promising ones are fitted, with
    one shared scale for the prior of ``b``, and ranked by their marginal likelihood.

    Parameters
    ----------
    data, response, regressors
        As for `Model`. A semi-metric that you give a `Curve` joins the default candidates.
    semimetrics : sequence of SemiMetric, optional
        The candidates. By default derivatives with and without `SNV`, `L2`, `PCA`, `PLS` and
        `Fourier`.
    estimators : sequence, optional
        The candidates. The first is tried with every semi-metric, and the others with the best
        three. By default ``LocalLinear(14, adaptive=True, curvature=3)``, ``"local_linear"``,
        ``"nw"`` and ``"knn"``.
    max_fits : int, optional
        The most candidates to fit: by default 5, or 3 above 300 rows.
    weights : {"stacking", "evidence", "best"}
        How to average the fits. ``"stacking"`` minimises the average's leave-one-out error,
        ``"evidence"`` uses the model probabilities, and ``"best"`` the top fit alone.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run the work. By default on this machine's cores.
    random_seed : int or numpy.random.Generator, optional
    **kwargs
        `Model`'s options, and `Model.fit`'s. The defaults differ here: ``error="localised"``,
        ``priors=Priors(error=InverseGamma(2, 0.25))``, duplicates left out together, and two chains
        of 1,000 draws (500 above 300 rows) on a smaller ``budget``.

    Returns
    -------
    Selection
    """
    weigh = choose("weights", weights, _WEIGHTS)
    if "estimator" in kwargs:
        estimators = [kwargs.pop("estimator")]
    options = {name: kwargs.pop(name) for name in (*OPTIONS, "priors") if name in kwargs}
    show, given = bool(kwargs.pop("progressbar", True)), as_list(regressors)
    base = _base_model(
        data,
        response,
        given,
        {"error": "localised", "groups": ANY_TWINS, "priors": _PRIORS} | options,
    )
    small = len(base.density.problem.y) <= _SMALL
    most = (5 if small else 3) if max_fits is None else whole("max_fits", max_fits, 1)
    if semimetrics is None:
        own = [r.semimetric for r in given if isinstance(r, Curve)]
        semimetrics = [*screening.default_semimetrics(base), *own]
    semimetrics = listed(semimetrics)
    tried = (
        screening.ESTIMATORS if estimators is None else list(map(as_estimator, listed(estimators)))
    )
    if not semimetrics or not tried:
        raise DataError(
            "semimetrics and estimators each need a candidate, or None for the defaults."
        )
    for semimetric in semimetrics:
        check_semimetric(semimetric)
    screened = screening.screen(base, semimetrics, tried, executor, show)
    ranked = list(screened.values())
    chosen = [
        ranked[k] for k in promising(np.array([each.optimum.residuals for each in ranked]), most)
    ]
    scale = base.priors.error_scale or max(ranked[0].rmse, 1e-6 * base.density.problem.y.std())
    priors = replace(base.priors, error_scale=scale)
    *own_seeds, weight_seed = seeds(random_seed, len(chosen) + 1)
    budget = 12 * max(1, len(base.density.problem.y) / 160) ** 2
    settings = {
        "chains": 2,
        "draws": 1000 if small else 500,
        "budget": budget,
        "progressbar": False,
    } | kwargs
    jobs = [
        partial(_fit, each.candidate.build(base, priors=priors), each.optimum, seed, settings)
        for each, seed in zip(chosen, own_seeds, strict=True)
    ]
    results = zip(
        (each.name for each in chosen),
        run_all(jobs, executor, "Fitting", show),
        strict=True,
    )
    fitted = dict(sorted(results, key=lambda result: -result[1][1].log_ml))
    return _selection(screened, fitted, partial(weigh, rng=np.random.default_rng(weight_seed)))


def _base_model(data: Any, response: str, given: list[Any], options: dict[str, Any]) -> Model:
    """Check the data once, with the one semi-metric that every curve can bear."""
    plain = [replace(r, semimetric=L2()) if isinstance(r, Curve) else r for r in given]
    curves = [r for r in given if isinstance(r, str) and is_curve(data, r)]
    return Model(data, response, [Curve(r, L2()) if r in curves else r for r in plain], **options)


def _fit(model: Model, pilot: Optimum, seed: int, settings: dict[str, Any]) -> tuple[Fit, Evidence]:
    model = model_of(Posterior(model.density.problem, model.priors, pilot))
    with silenced(ConvergenceWarning):  # one warning for them all comes later
        fit = model.fit(random_seed=seed, **settings)
        return fit, fit.evidence(draws=500, random_seed=seed)


def _selection(
    screened: dict[str, screening.Screened],
    fitted: dict[str, tuple[Fit, Evidence]],
    weigh: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> Selection:
    fits = {name: fit for name, (fit, _) in fitted.items()}
    log_ml = np.array([evidence.log_ml for _, evidence in fitted.values()])
    weights = weigh(log_ml, np.array([fit.residuals(draws=50) for fit in fits.values()]))
    weights = np.where(weights < _LEAST_WEIGHT, 0, weights)
    columns = {
        "log_ml": log_ml,
        "se": [evidence.se for _, evidence in fitted.values()],
        "probability": softmax(log_ml),
        "weight": weights / weights.sum(),
        "reliable": [evidence.reliable for _, evidence in fitted.values()],
    }
    table = pd.DataFrame(columns, list(fits)).reindex(list(fits | screened)).rename_axis("model")
    table.insert(0, "cv_rmse", [screened[name].rmse for name in table.index])
    doubts = {name: evidence.doubt for name, (_, evidence) in fitted.items() if evidence.doubt}
    if doubts:
        warn(
            f"The ranking is rough, because for {listing(doubts)} {next(iter(doubts.values()))}. "
            "Predictions need less precision; for the ranking, ask for more draws.",
            ConvergenceWarning,
        )
    return Selection(table, fits, table.weight.dropna().to_dict())

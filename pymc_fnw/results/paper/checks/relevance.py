"""Whether each regressor helps to predict, and how strongly the kernel uses it."""

import numpy as np
import pandas as pd

from pymc_fnw.estimation.tuning import by_title, tune
from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.likelihood.estimators import NadarayaWatson, NearestNeighbours
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.problem import Problem
from pymc_fnw.regressors import Continuous, Curve, Term
from pymc_fnw.results.checks.paired import Gap, gap, units
from pymc_fnw.results.checks.relevance import SMOOTHED_OUT, STRENGTHS, with_verdicts
from pymc_fnw.results.paper.kinds import kind_of
from pymc_fnw.results.paper.pooling import search_allowance
from pymc_fnw.results.record import Fitted, Record, remembered
from pymc_fnw.runtime.progress import progress

_DRAWS = 1000
_MEMBERS = 3  # of an average, that are tuned again; the lighter ones would change no verdict


def relevance(record: Record, prob: float) -> pd.DataFrame:
    """Return a row for each regressor. A linear one has no bandwidth, and so no strength."""
    problem = record.best.problem
    table = strengths(record.best, prob).reindex(list(problem.design.by_name))
    terms, idle = problem.design.by_name.values(), table.index.isin(problem.idle)
    table["kind"] = [term.parameter.dim if isinstance(term, Term) else "linear" for term in terms]
    table.loc[idle, ["strength", "lower", "upper", "p_smoothed_out"]] = 0.0, 0.0, 0.0, 1.0
    return with_verdicts(table, _losses(record), prob, idle | (not problem.estimator.has_slopes))


def strengths(member: Fitted, prob: float) -> pd.DataFrame:
    """Summarise how strongly the kernel uses each of its regressors."""
    rows, levels = {}, [0.5, (1 - prob) / 2, (1 + prob) / 2]
    for term, bandwidth, x in zip(
        member.problem.design.terms, member.median, _strengths(member), strict=False
    ):
        rows[term.name] = [
            term.parameter.dim,
            bandwidth,
            *np.quantile(x, levels),
            np.mean(x < SMOOTHED_OUT),
        ]
    return pd.DataFrame.from_dict(rows, orient="index", columns=STRENGTHS)


def _strengths(member: Fitted) -> list[np.ndarray]:
    """Return by draw the log-weight that each regressor takes from a typical pair of rows."""
    likelihood = member.problem.likelihood
    design, theta = likelihood.design, member.pooled[:: -(-len(member.pooled) // _DRAWS)]
    pairs: Pairs = design.thinned(500).folds[0]
    coefficients = design.coefficients(theta[:, : len(design.terms)])
    scales = [
        likelihood.estimator.cost_unit(pairs, c, likelihood.space.split(t))
        for c, t in zip(coefficients, theta, strict=True)
    ]
    count = pairs.targets.size * (design.size - 1)
    return [
        coefficients[:, k]
        / scales
        * sum(pairs.distances(k, tile).sum() for tile in pairs.tiles())
        / count
        for k in range(len(design.terms))
    ]


@remembered
def _losses(record: Record) -> dict[str, Gap]:
    """Tune the members again without each regressor, and compare the leave-one-out errors."""
    problem, members, found = record.problem, record.predicting[:_MEMBERS], dict[str, Gap]()
    sets, weights = units(problem), [member.weight for member in members]
    whole = [_errors(m.problem, by_title(m.problem.likelihood, m.median)) for m in members]
    full = np.average([errors for errors, _ in whole], axis=0, weights=weights)
    curves = [r.name for r in problem.regressors if isinstance(r, Curve)]
    with progress("Leaving each regressor out") as update:
        for name in (regressor.name for regressor in problem.regressors):
            reduced = full
            if name not in problem.idle:
                each = zip(members, whole, strict=True)
                parts = [_errors(_without(m.problem, name), start)[0] for m, (_, start) in each]
                reduced = np.average(parts, axis=0, weights=weights)
            # Tuning flatters the fuller model, and the allowance for it is rough. So take the
            # smaller of the rises with and without it, and doubt it by one parameter's worth.
            rise = min(
                gap(worse, better, sets) for worse, better in zip(reduced, full, strict=True)
            )
            if record.ranking is not None and name in curves:  # the search flatters it further
                allowed = min(rise.log_ratio, np.log(search_allowance(problem)))
                rise = rise._replace(log_ratio=rise.log_ratio - max(allowed, 0.0))
            found[name] = rise._replace(se=float(np.hypot(rise.se, 1 / (problem.groups.max() + 1))))
            update(len(found) / len(problem.regressors))
    return found


def _errors(problem: Problem, start: dict[str, float]) -> tuple[np.ndarray, dict[str, float]]:
    """Return the plain and jackknifed errors at the better of the start and an optimum, and it."""
    likelihood = problem.likelihood
    given = np.array([start.get(p.title, 0.5) for p in likelihood.space.parameters])
    points, say = (
        np.array([given, tune(likelihood, start).theta]),
        likelihood.design.points.noise**-0.5,
    )
    squares = (say * likelihood.residuals(points)) ** 2
    best = points[squares.reshape(len(points), -1).sum(axis=1).argmin()]
    return kind_of(problem).errors(problem, best), by_title(likelihood, best)


def _without(problem: Problem, name: str) -> Problem:
    regressors, estimator = (
        tuple(r for r in problem.regressors if r.name != name),
        problem.estimator,
    )
    if isinstance(estimator, NearestNeighbours) and not any(
        isinstance(r, Curve | Continuous) and r.name not in problem.idle for r in regressors
    ):
        estimator = NadarayaWatson()
    return problem.varied(regressors=regressors, estimator=estimator, error=KernelError())

"""Whether each regressor helps to predict, and how strongly the kernel uses it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pymc_fnw.exceptions import DataWarning, silenced
from pymc_fnw.likelihood.errors import KernelError
from pymc_fnw.likelihood.estimators import NadarayaWatson, NearestNeighbours
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.likelihood.problem import Problem
from pymc_fnw.likelihood.tuning import tune, untuned
from pymc_fnw.regressors import Continuous, Curve
from pymc_fnw.results.checks.paired import Gap, gap, units
from pymc_fnw.results.record import Fitted, Record, remembered
from pymc_fnw.runtime.progress import progress

# A typical pair of rows keeps over 85% of the weight of identical rows: h is 2.5 deviations.
SMOOTHED_OUT = 0.16
_DRAWS = 1000
_COLUMNS = ["kind", "bandwidth", "strength", "lower", "upper", "p_smoothed_out", "verdict", "loss", "loss_se"]


def relevance(record: Record, member: Fitted, prob: float) -> pd.DataFrame:
    """Return a row for each regressor. A linear one has no bandwidth, and so no strength."""
    design, losses = member.problem.design, _losses(record, member)
    rows: dict[str, dict[str, object]] = {}
    for term, bandwidth, strength in zip(design.terms, member.median, _strengths(member), strict=False):
        lower, median, upper = np.quantile(strength, [(1 - prob) / 2, 0.5, (1 + prob) / 2])
        out = float(np.mean(strength < SMOOTHED_OUT))
        rows[term.name] = dict(zip(_COLUMNS, [term.parameter.dim, bandwidth, median, lower, upper, out], strict=False))
        if out > 0.8 and not member.problem.estimator.has_slopes:
            rows[term.name]["verdict"] = "smoothed out"
    rows |= {term.name: {"kind": "linear"} for term in design.linear_terms}
    for name, row in rows.items():
        ratio = float(np.exp(losses[name].log_ratio))
        row["verdict"] = "relevant" if losses[name].confidence > prob else row.get("verdict", "unclear")
        row |= {"loss": ratio - 1, "loss_se": ratio * losses[name].se}
    return pd.DataFrame(list(rows.values()), list(rows), _COLUMNS).rename_axis("regressor")


def _strengths(member: Fitted) -> list[np.ndarray]:
    """Return by draw the log-weight that each kernel regressor takes from a typical pair of rows."""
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
        coefficients[:, k] / scales * sum(pairs.distances(k, tile).sum() for tile in pairs.tiles()) / count
        for k in range(len(design.terms))
    ]


@remembered
def _losses(record: Record, member: Fitted) -> dict[str, Gap]:
    """Tune the model again without each regressor, and compare the leave-one-out errors."""
    problem, found = member.problem, {}
    full, start = _errors(problem, _by_title(problem, member.median))
    with progress("Leaving each regressor out") as update:
        for regressor in problem.regressors:
            reduced = _errors(_without(problem, regressor.name), start)[0]
            found[regressor.name] = gap(reduced, full, units(problem))
            update(len(found) / len(problem.regressors))
    return found


def _errors(problem: Problem, start: dict[str, float]) -> tuple[np.ndarray, dict[str, float]]:
    """Return the errors at the better of a new optimum and the start, and that point."""
    likelihood = problem.likelihood
    given = np.array([start.get(p.title, 0.5) for p in likelihood.space.parameters])
    points = np.array([given, tune(likelihood, start).theta])
    best = points[np.sum(likelihood.residuals(points) ** 2, axis=1).argmin()]
    return untuned(likelihood, best, problem.groups)[0], _by_title(problem, best)


def _by_title(problem: Problem, theta: np.ndarray) -> dict[str, float]:
    return {p.title: x for p, x in zip(problem.likelihood.space.parameters, theta, strict=True)}


def _without(problem: Problem, name: str) -> Problem:
    regressors, estimator = [r for r in problem.regressors if r.name != name], problem.estimator
    if isinstance(estimator, NearestNeighbours) and not any(isinstance(r, Curve | Continuous) for r in regressors):
        estimator = NadarayaWatson()
    error = KernelError(block=problem.block)
    choices = replace(problem.choices(), regressors=regressors, estimator=estimator, error=error, groups=problem.groups)
    with silenced(DataWarning):
        return Problem(problem.table, choices)

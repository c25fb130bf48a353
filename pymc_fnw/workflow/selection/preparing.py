"""What all candidates share, settled with one good fit: weights, scalars and the scale."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pymc_fnw.estimation.idle import idle_scalars
from pymc_fnw.estimation.least_squares import Optimum
from pymc_fnw.estimation.spread import drivers_of
from pymc_fnw.estimation.tuning import as_ridge
from pymc_fnw.estimation.weighing import Use, Weighed, weigh, with_shape
from pymc_fnw.likelihood.estimators import KernelRidge
from pymc_fnw.problem import Problem
from pymc_fnw.problem.transforms import Transform, as_transform
from pymc_fnw.results.checks.paired import gap

_LEAST_RANGE = 2  # of the largest response over the least; within it, a log is nearly a line
_WORTH_TRYING, _EVIDENCE = -2.0, 2.0  # gains in the log score, before a refit and after it
# A transform is also refused for a larger RMSE: by the first ratio if surely, or by the second.
# The search asks three times, so each time must be sure enough for 90% in all.
_WORSE, _FAR_WORSE, _SURELY = 1.03, 1.25, 0.97
# An error of a log is wild above both: a factor of 4.5, and 6 robust deviations in median errors.
_WILD_LOG, _WILD = 1.5, 9
_MOVED = 0.5  # a change in one row's weight that is worth tuning every candidate again for


def prepared(
    problem: Problem,
    optimum: Optimum,
    flattery: float,
    pruning: bool,
    transforming: bool,
    most: Use,
) -> Problem:
    """Return a candidate's problem with the weights, idle scalars and transform that suit it."""
    drivers = drivers_of(problem.design, problem.table)[0]

    def weighed(own: Problem, start: Optimum | None = None) -> Weighed:
        # A shape is dear to test, so it waits until the rest is settled.
        return weigh(
            own.likelihood,
            replace(own.rows, flattery=flattery),
            drivers,
            start,
            min(most, Use.TAILS),
        )

    found = weighed(problem, optimum if isinstance(problem.estimator, KernelRidge) else None)
    if pruning:
        whole = problem.varied(idle=()) if problem.idle else problem
        idle = idle_scalars(as_ridge(whole.varied(weights=found.weights).likelihood))
        if idle != problem.idle:
            problem = whole.varied(idle=idle, weights=found.weights)
            found = weighed(problem)
    if transforming:
        problem, found = _on_best_scale(problem, found, weighed)
    if most is Use.SHAPE:
        found = with_shape(
            problem.likelihood, replace(problem.rows, flattery=flattery), drivers, found
        )
    return problem.varied(weights=found.weights)


def differs(before: Problem, after: Problem) -> bool:
    """Tell whether candidates that were tuned on the first should be tuned again on the second."""
    if (before.idle, before.transform.name) != (after.idle, after.transform.name):
        return True
    old, new = before.likelihood, after.likelihood
    size = after.weights.deviation if after.weights else np.inf
    moves = np.abs(old.y - new.y) * np.minimum(new.learnt, 1) / size
    ratios = np.abs(old.learnt - new.learnt) / np.maximum(np.maximum(old.learnt, new.learnt), 1)
    return bool(
        np.any(before.measured != after.measured) or max(ratios.max(), moves.max()) > _MOVED
    )


def _on_best_scale(
    problem: Problem, found: Weighed, weighed: Callable[[Problem], Weighed]
) -> tuple[Problem, Weighed]:
    """Compare the scales by their leave-one-out log scores, on that of the response."""
    sound = problem.varied(weights=found.weights).likelihood.counts > 0
    y, arms = problem.y[sound], {problem.transform.name: (problem, found)}
    if problem.rows.has_heaps or y.min() < 0 or y.max() < _LEAST_RANGE * y.min():
        return problem, found
    fitted = np.maximum(
        problem.transform.back(problem.modelled - found.errors)[sound], y[y > 0].min()
    )
    for name in None, "sqrt", "log":
        scale = as_transform(name)
        if name in arms or not scale.allows(y).all():
            continue
        gain = _rough_score(scale, y, fitted) - _rough_score(problem.transform, y, fitted)
        if name is None or gain > _WORTH_TRYING:
            other = problem.varied(transform=scale)
            arms[name] = other, weighed(other)
    # A log shrinks a slip of the decimal point until heavy tails can explain it. So a value that
    # is wrong on one scale has no say in the choice, unless it is ordinary on another.
    sizes = np.abs([own.errors for _, own in arms.values()])
    ordinary = np.any(sizes < _WILD * np.median(sizes, axis=1, keepdims=True), axis=0)
    counted = ordinary | np.all([_counted(own) for _, own in arms.values()], axis=0)
    counted &= np.all([~each.rows.unused for each, _ in arms.values()], axis=0)
    shared = problem.rows.shares * counted
    exact = problem.censored == 0

    def score(name: str | None) -> float:
        each, own = arms[name]
        total = shared @ (own.log_densities + exact * each.likelihood.log_jacobian)
        return total - _EVIDENCE * (name is not None)

    def predicts(name: str | None) -> bool:
        rows = sound & counted & exact
        if name == "log" and _has_no_mean(arms[name][1]):
            return False
        behind = gap(_errors(*arms[name], rows), _errors(*arms[None], rows), problem.groups[rows])
        limit = _WORSE if behind.confidence > _SURELY else _FAR_WORSE
        return behind.log_ratio < np.log(limit)

    return arms[max(filter(predicts, arms), key=score)]


def _counted(found: Weighed) -> np.ndarray:
    return np.ones(len(found.errors), bool) if found.weights is None else found.weights.counts > 0


def _has_no_mean(found: Weighed) -> bool:
    """Tell whether errors on the log scale have a tail that would rule the mean of their exp."""
    e = found.errors if found.weights is None else found.errors[found.weights.measured]
    return bool(e.max() > max(_WILD_LOG, _WILD * np.median(np.abs(e))))


def _rough_score(scale: Transform, y: np.ndarray, fitted: np.ndarray) -> float:
    """Return the normal log-likelihood on another scale, of predictions that were made on one."""
    e = scale.forward(y) - scale.forward(fitted)
    return float(scale.log_slopes(y, y).sum() - len(y) * np.log(np.abs(e).mean() + 1e-300))


def _errors(problem: Problem, found: Weighed, rows: np.ndarray) -> np.ndarray:
    """Return some rows' errors on the response's own scale, with Duan's smearing."""
    e = found.errors[rows]
    smears = np.quantile(e - e.mean(), np.linspace(0.025, 0.975, 20))
    mean = (problem.modelled[rows] - e)[:, None]
    return problem.y[rows] - problem.transform.back(mean + smears).mean(axis=1)

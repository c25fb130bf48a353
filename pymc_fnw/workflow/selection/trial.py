"""One candidate's trial: its point estimate, and the errors that it would make on new rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_fnw.estimation.least_squares import Optimum
from pymc_fnw.estimation.tuning import by_title, tune, tune_roughly, untuned
from pymc_fnw.exceptions import DataError
from pymc_fnw.likelihood.estimators import KernelRidge
from pymc_fnw.problem import Problem
from pymc_fnw.workflow.selection.candidates import Candidate
from pymc_fnw.workflow.selection.dependence import residuals_apart

# Above the first number of rows, weights along the curves are learnt on the second. That is over
# fifteen rows for each weight, and each step on all rows would need a matrix for every window.
MANY_ROWS, _WEIGHT_ROWS = 1200, 800


class Screened(NamedTuple):
    """A candidate with its point estimate, and the errors that it would make on new rows."""

    candidate: Candidate
    optimum: Optimum
    values: dict[str, float]  # the estimate, by the parameters' titles
    errors: np.ndarray
    rough: bool = False  # whether it was tuned on only some of the rows


class Entry(NamedTuple):
    """A candidate to tune."""

    candidate: Candidate
    start: dict[str, float] | None = None
    allowance: np.ndarray | None = None  # for its tuning, if the rows have hardly moved since


def tried(
    base: Problem,
    windows: Sequence[int],
    stretches: np.ndarray | None,
    entry: Entry,
    sample: int | None,
) -> Screened | str:
    """Tune a candidate, roughly if given the size of a `sample`.

    A refusal comes back as text, since an executor would take an exception for a failure.
    """
    candidate, start, allowance = entry
    try:
        problem = candidate.build(base, windows, kept=False)
    except DataError as refusal:
        return str(refusal)
    # Weights along a curve are many, and need more rows than a rough tuning has.
    few = isinstance(candidate.estimator, KernelRidge) and not (candidate.windows or any(windows))
    rough, learnt = few and sample is not None, _Weights({}, 0.0, 0 * problem.modelled)
    if candidate.windows and problem.design.size > MANY_ROWS:
        learnt = _weights_on_sample(problem, start, allowance is None)
        problem, start = candidate.build(base, windows, learnt.values, False), learnt.values
    likelihood = problem.likelihood
    optimum = tune_roughly(likelihood, start, sample or 0) if rough else tune(likelihood, start)
    with np.errstate(all="ignore"):
        optimum = optimum.on_all_rows(likelihood)._replace(loss=optimum.loss + learnt.penalty)
        if rough or allowance is not None:  # a rough tuning has not seen most of the rows
            errors = optimum.residuals + (0 if allowance is None else allowance)
        else:
            errors = likelihood.residuals_in(untuned(likelihood, optimum.theta, problem.groups))
        if stretches is not None and allowance is None:
            errors += residuals_apart(problem, optimum.theta, stretches) - optimum.residuals
    if not np.isfinite(errors).all():
        return f"{candidate.name} gives no finite predictions. Check the data for extreme values."
    errors += problem.modelled - likelihood.observed + learnt.allowance
    values = learnt.values | by_title(likelihood, optimum.theta)
    return Screened(candidate, optimum, values, errors, rough)


class _Weights(NamedTuple):
    values: dict[str, float]
    penalty: float  # what their prior adds to the loss
    allowance: np.ndarray  # what their tuning took from each row's error


def _weights_on_sample(
    problem: Problem, start: dict[str, float] | None, allowing: bool
) -> _Weights:
    rows, allowance = problem.design.some_rows(_WEIGHT_ROWS), 0 * problem.modelled
    some = problem.likelihood.among(rows)
    found = tune(some, start)
    if allowing:
        groups = np.unique(problem.groups[rows], return_inverse=True)[1]
        honest = some.residuals_in(untuned(some, found.theta, groups))
        allowance[..., rows] = honest - found.residuals
    waves = found.theta[some.space.places.get("weighting", slice(0))]
    return _Weights(by_title(some, found.theta), 0.5 * waves @ waves, allowance)

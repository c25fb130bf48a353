"""What an update does differently for classes, among which a new row may bring a new one."""

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from pymc_fnw.data.table import Table
from pymc_fnw.estimation.tuning import by_title, untuned
from pymc_fnw.exceptions import DataError, listing
from pymc_fnw.problem import ClassProblem, Problem
from pymc_fnw.results.classes.forecast import ClassForecast, classes_of
from pymc_fnw.results.classes.queries import row_scores
from pymc_fnw.results.record import Pool, Record
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.selection.classes import error_rate
from pymc_fnw.workflow.upkeep import rebuilding

_LEVEL = 0.01
_ALLOWED = 0.05  # more errors than usual, since the leave-one-out rate is itself in doubt


def weighed(record: Record, base: Problem) -> Problem:
    """Judge all labels with the heaviest member."""
    member = record.predicting[0]
    problem = rebuilding.as_member(base, member)
    assert isinstance(problem, ClassProblem)
    start = by_title(member.problem.likelihood, member.median)
    return base.varied(weights=problem.weighed(start).weights)


def averaged(
    record: Record, base: Problem, fits: dict[str, Fit], weights: dict[str, float]
) -> tuple[Pool | None, pd.DataFrame | None]:
    """Return a selection's pool and its table, from its members' errors on all rows."""
    if record.pool is None or record.ranking is None:
        return None, None
    assert isinstance(base, ClassProblem)
    errors = {
        name: untuned(fit.record.problem.likelihood, fit.record.best.median, base.groups)
        for name, fit in fits.items()
    }
    rates = record.ranking.cv_error.to_dict() | {k: error_rate(base, e) for k, e in errors.items()}
    pooled = np.sum([weights[name] * e for name, e in errors.items()], axis=0)
    table = rebuilding.ranking_of(rates, fits, weights, "cv_error")
    return Pool(pooled, draws=record.pool.draws), table


def surprises(record: Record, base: Problem, new: Table) -> list[str]:
    """Say how the new rows were unlike what the fit expected."""
    before = classes_of(record)
    codes = before.codes_in(new, None)
    if (codes < 0).any():
        added = pd.unique(base.given[len(before.y) :][codes < 0])
        return [f"the members were chosen without the class {listing(added)}"]
    try:
        missed = ClassForecast(record, new).probabilities.argmax(axis=1) != codes
    except DataError:
        return ["the fit could not predict the new rows"]
    usual = row_scores(record, None, 0.95).eval("observed != predicted").mean()
    if bdtrc(missed.sum() - 1, len(missed), min(usual + _ALLOWED, 1)) < _LEVEL:
        return [f"{missed.mean():.0%} of the new rows were misclassified, and {usual:.0%} is usual"]
    return []

"""How well a fit predicts rows that it has left out, beside two simple rivals."""

from typing import NamedTuple

import numpy as np

from pymc_fnw.estimation.baseline import ridge_residuals
from pymc_fnw.estimation.tuning import jackknifed
from pymc_fnw.problem import Problem
from pymc_fnw.results.checks.paired import units
from pymc_fnw.results.history import last_transfer
from pymc_fnw.results.paper.forecast import SmootherForecast
from pymc_fnw.results.paper.pooling import pool_of, search_allowance, tuning_gain
from pymc_fnw.results.paper.queries import residuals
from pymc_fnw.results.prediction.scores import errors_of_mean, figures
from pymc_fnw.results.record import Record, remembered
from pymc_fnw.runtime.threads import limited

_DRAWS = 200


class Skill(NamedTuple):
    """Leave-one-out errors on the response's own scale, of the rows whose errors are known."""

    rows: np.ndarray  # which those are
    own: np.ndarray
    mean: np.ndarray
    ridge: np.ndarray
    variance: float
    regression: np.ndarray | None = None  # without the autoregression, if there is one
    transferred: bool = False  # then only the fit's own errors include those of the transfer

    def sentence(self) -> str:
        """State each RMSE and R²."""
        own, mean, ridge = map(self._figures, (self.own, self.mean, self.ridge))
        if self.regression is not None:
            own += f", one step ahead. The regressors alone have {self._figures(self.regression)}"
        if not self.rows.all():
            own += f", on the {self.rows.sum()} of {len(self.rows)} rows whose errors are known"
        rival = "" if self.transferred else f", and ridge regression has {ridge}"
        return f"Leave-one-out {own}. The mean alone has {mean}{rival}."

    def _figures(self, e: np.ndarray) -> str:
        return figures(e, self.variance)


@remembered
def skill_of(record: Record) -> Skill:
    """Measure a record's skill."""
    problem, forecast = record.problem, SmootherForecast(record, None, draws=_DRAWS)
    y, groups, rows = problem.y, problem.groups, problem.measured
    # The rivals are spared the wrong and the censored values too.
    given = np.where(rows, y, problem.transform.back(problem.likelihood.y))
    of_mean = errors_of_mean(y, rows, groups)
    with limited(None):
        ridge = ridge_residuals(
            problem.design, problem.table, given, units(problem) if problem.block else groups
        )
    own, alone = y - forecast.left_out().expected(), None
    if problem.error.ar:  # the rivals get no help from the rows before
        alone = (y - problem.transform.back(problem.modelled - residuals(record).values))[rows]
    variance, moved = float(y[rows].var()), last_transfer(record) is not None
    return Skill(rows, own[rows], of_mean[rows], ridge[rows], variance, alone, moved)


@remembered
def optimism(record: Record) -> np.ndarray:
    """Return what each known error would gain had it no part in the tuning or the search."""
    problem = record.problem
    if record.ranking is not None:  # a pool's errors allow for the tuning already
        return skill_of(record).own * (search_allowance(problem) - 1)
    if pool_of(record) or len(record.predicting) > 1:
        return np.zeros(problem.measured.sum())
    gain = tuning_gain(problem, record.predicting[0].median)[problem.measured]
    return gain * np.exp(-np.median(problem.likelihood.log_jacobian))


def errors(problem: Problem, theta: np.ndarray) -> np.ndarray:
    """Return the rows' weighted errors: as they are, and had they no part in the tuning."""
    likelihood = problem.likelihood
    both = likelihood.residuals(theta[None]), jackknifed(likelihood, theta, problem.groups)
    return np.vstack(both) / np.sqrt(likelihood.design.points.noise)

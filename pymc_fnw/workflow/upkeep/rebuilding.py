"""Make a fit or a selection like an earlier one, of other rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.table import Table
from pymc_fnw.estimation.least_squares import Optimum
from pymc_fnw.estimation.tuning import by_title
from pymc_fnw.exceptions import DataWarning, silenced
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.posterior.mode import with_error_mode
from pymc_fnw.priors.joint import Priors
from pymc_fnw.problem import Problem
from pymc_fnw.results.record import POINT, Fitted, Pool, Record
from pymc_fnw.results.storage.choices import encode_label
from pymc_fnw.samplers.importance import point_groups
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.model import model_of
from pymc_fnw.workflow.selection import Selection


def on_table(problem: Problem, table: Table, **changes: Any) -> Problem:
    """Return a problem's choices on other rows, with the weights that need no fit."""
    with silenced(DataWarning):
        plain = type(problem)(table, replace(problem.choices(), transform=None, **changes))
    return plain.varied(
        transform=problem.transform, **{"idle": problem.idle} if problem.idle else {}
    )


def as_member(base: Problem, member: Fitted) -> Problem:
    """Give some rows a member's own choices."""
    own = member.problem
    return base.varied(regressors=own.regressors, estimator=own.estimator, error=own.error)


def carried(member: Fitted, problem: Problem) -> np.ndarray:
    """Return a member's medians as the parameters of a like problem, which may have more."""
    known = by_title(member.problem.likelihood, member.median)
    parameters = problem.likelihood.space.parameters
    theta = np.array([known.get(p.title, 0.0) for p in parameters])
    return np.clip(theta, [p.lower for p in parameters], [p.upper for p in parameters])


def errors_at(problem: Problem, theta: np.ndarray) -> np.ndarray:
    """Return the rows' leave-one-out errors, on the scale of the regression."""
    likelihood = problem.likelihood
    return likelihood.residuals(theta[None])[0] + (problem.modelled - likelihood.observed)


def known_rmse(problem: Problem, errors: np.ndarray) -> float:
    """Return the root mean square of the errors that are known."""
    return float(np.sqrt(np.mean(errors[..., problem.measured] ** 2)))


def posterior_at(problem: Problem, priors: Priors, theta: np.ndarray) -> Posterior:
    """Return a posterior whose pilot fit is known."""
    return Posterior(problem, priors, Optimum(theta, errors_at(problem, theta), 0.0))


def point_fit(posterior: Posterior) -> Fit:
    """Return the pilot fit as a point estimate."""
    theta = with_error_mode(posterior, posterior.pilot.theta, 1e-2)
    return Fit(model_of(posterior), point_groups(posterior, theta, POINT))


def ranking_of(
    errors: dict[str, float],
    fits: dict[str, Fit],
    weights: dict[str, float],
    column: str = "cv_rmse",
) -> pd.DataFrame:
    """Return a selection's table, in which no evidence is known."""
    order = list(dict.fromkeys([*fits, *sorted(errors, key=errors.__getitem__)]))
    table = pd.Series(errors)[order].to_frame(column).rename_axis("model")
    methods = {k: POINT if fit.record.best.is_point else "sampled" for k, fit in fits.items()}
    return table.assign(
        **dict.fromkeys(["log_ml", "se", "probability"], np.nan),
        weight=pd.Series(weights),
        reliable=pd.Series(dtype=object),
        method=[methods.get(name, "screened") for name in order],
    )


def successor(
    before: Record,
    fits: dict[str, Fit],
    weights: dict[str, float],
    ranking: pd.DataFrame | None,
    pool: Pool | None,
    step: dict[str, Any],
) -> Fit | Selection:
    """Return a selection if there is a ranking, and else the one fit, with one more step."""
    made = next(iter(fits.values())) if ranking is None else Selection(ranking, fits, weights)
    made.record = replace(made.record, pool=pool, history=(*before.history, step))
    return made


def step_of(action: str, labels: pd.Index, summary: str, doubt: str, **more: Any) -> dict[str, Any]:
    """Describe a step of a history."""
    rows = list(map(encode_label, labels))
    return {"action": action, "rows": rows, "summary": summary, "doubt": doubt, **more}

"""The reasons to distrust a fit of numbers, in words that name what to try."""

import numpy as np
from scipy.special import bdtrc

from pymc_fnw.likelihood.estimators import KernelRidge
from pymc_fnw.problem import Problem
from pymc_fnw.results.checks.paired import clark_west, gap, units
from pymc_fnw.results.checks.wrong_rows import naming
from pymc_fnw.results.paper.checks.confounding import of_effects
from pymc_fnw.results.paper.checks.outliers import oddness
from pymc_fnw.results.paper.checks.skill import Skill, optimism, skill_of
from pymc_fnw.results.paper.components import at_medians
from pymc_fnw.results.paper.forecast import SmootherForecast
from pymc_fnw.results.paper.pooling import pool_of
from pymc_fnw.results.record import Record, remembered

# The confidences that a fit follows the response, and that it beats the mean, which it needs.
# Tuning on pure noise passes the first test alone about one time in eight.
_SKILFUL, _BETTER = 0.975, 0.9
# A fit has no skill if the 95% upper bound on its R² is negligible. If neither it nor a ridge
# regression shows a hint of a trend, that bound comes from its own noise, and may be larger.
_HINT, _NEGLIGIBLE, _SLIGHT, _ONE_SIDED = 0.8, 0.05, 0.2, 1.645
# Of the responses' variance. Kernel ridge with an endless penalty is their mean, which has seen
# every row, and so would pass both tests.
_SAME = 0.995
_CLEARLY, _SURELY = 1.25, 0.975  # a ratio of RMSEs, and the confidence that it is above 1
_PLAINLY = 0.001  # the p-value of a sign test
_TOO_WIDE = 1.5  # times the responses' range, which a fit with no skill stays within
_WEAK = 0.6  # of the mean's squared error; above it, the tuning's optimism could be all the gain
# A fit that weighs no rows is in doubt if errors beyond so many robust deviations hold so much of
# its squared error. Student's t on 3 degrees of freedom seldom comes to that.
_GROSS, _DOMINANT = 8, 0.6


def of_response(problem: Problem) -> list[str]:
    """Return the doubt about numbers that may be classes."""
    return [
        f"{problem.response!r} has only two values, and is fitted as a number. Its predictions are "
        "mean values, and its intervals mean little. If the values are classes, give the response "
        f"as Classes({problem.response!r})."
    ] * (len(np.unique(problem.y)) == 2)


@remembered
def of_fit(record: Record) -> list[str]:
    """Return the doubts about how well a fit predicts."""
    problem, skill, sets = (
        record.problem,
        skill_of(record),
        units(record.problem)[record.problem.measured],
    )
    found, selected = of_responses(record), record.ranking is not None
    own = plain = skill.own if skill.regression is None else skill.regression
    cure = "Try select, which searches for a better model"
    cure += "." if isinstance(problem.estimator, KernelRidge) else ', or estimator="kernel_ridge".'
    if selected:
        cure = "Try other semi-metrics or estimators, or a transform, and check any odd rows."
    if np.mean(own**2) > _WEAK * np.mean(skill.mean**2):
        own = own + optimism(record)
    skilful = (
        clark_west(skill.mean, own, sets) > _SKILFUL
        and gap(skill.mean, own, sets).confidence > _BETTER
        and np.mean(plain**2) < _SAME * skill.variance
    )
    # One huge response can leave those tests unsure, though nearly every row is predicted better.
    wins = np.bincount(sets, skill.mean**2 - own**2)[np.unique(sets)] > 0
    plainly = bdtrc(wins.sum() - 1, len(wins), 0.5) < _PLAINLY and np.mean(
        own**2
    ) < _WEAK * np.mean(skill.mean**2)
    if problem.regressors and not (skilful or plainly):
        advice = "More rows or other regressors are needed." if selected else cure
        apart = "" if skill.regression is None else " apart from its autoregression"
        found.append(f"{_lack_of_skill(skill, own, sets, apart)} {advice}")
    rivals = {} if skill.transferred else {"a plain ridge regression": (plain, skill.ridge)}
    if not selected and not record.best.is_point:
        pilot = problem.likelihood.residuals(record.best.posterior.pilot.theta[None])[0]
        kind = "" if isinstance(problem.estimator, KernelRidge) else " least-squares"
        rivals[f"its own{kind} pilot fit"] = (
            at_medians(record)[0].regressed[0, 0][skill.rows],
            pilot[skill.rows],
        )
    for rival, errors in rivals.items():
        behind = gap(*errors, sets)
        if behind.log_ratio > np.log(_CLEARLY) and behind.confidence > _SURELY:
            advice = (
                cure
                if "ridge" in rival
                else "The priors, or clusters among the residuals, may be to blame. "
                "Try the default priors, or select."
            )
            found.append(
                f"This fit predicts clearly worse than {rival}: its leave-one-out RMSE is "
                f"{np.exp(behind.log_ratio):.1f} times as large. {advice}"
            )
    if problem.transform.name:
        ends = SmootherForecast(record, None, draws=20).summarise([0.025, 0.975])[:, 1:]
        if np.mean(np.diff(ends)) > _TOO_WIDE * np.ptp(problem.y[skill.rows]):
            found.append(
                f"The {problem.transform.name} transform makes the 95% intervals wider than the "
                "whole range of the responses, because it stretches a few extreme ones far from "
                "the rest. Try a milder transform, or none."
            )
    floor = max(parameter.floor for parameter in problem.likelihood.space.parameters)
    if not pool_of(record) and floor > 1.5 * at_medians(record)[0].regressed[0, 0].std():
        found.append(
            "The intervals are too wide: the response comes in steps of "
            f"{problem.resolution:.4g}, which holds b above the residuals' own size. If those are "
            "set levels, and not rounding, pass resolution=0."
        )
    return found + of_effects(record.predicting[0])


def _lack_of_skill(skill: Skill, own: np.ndarray, sets: np.ndarray, apart: str) -> str:
    """Tell evidence that there is no skill from a lack of evidence that there is some."""
    hints = [clark_west(skill.mean, errors, sets) for errors in (own, skill.ridge)]
    # A trend that the ridge regression shows is there, though this fit may have missed it.
    lead = max(
        gap(skill.mean, errors, sets) for errors in [own, *[skill.ridge] * (hints[1] > _SKILFUL)]
    )
    r2, most = (1 - np.exp(-2 * (lead.log_ratio + k * lead.se)) for k in (0, _ONE_SIDED))
    if most < (_NEGLIGIBLE if max(hints) > _HINT else _SLIGHT):
        return (
            f"This fit has no skill{apart}: it predicts no better than the mean, and its R² on new "
            f"rows is unlikely to pass {max(most, 0.01):.2f}."
        )
    return (
        f"These rows give no clear evidence of skill{apart}, and do not rule it out: R² on new "
        "rows "
        f"is about {round(r2, 2) + 0.0:.2f}, and may be as high as {max(most, 0.01):.2f}."
    )


def of_responses(record: Record) -> list[str]:
    """Return the doubt about responses that look wrong, if any does."""
    problem = record.problem
    wrong = problem.wrong if problem.robust else _gross(record)
    if not wrong.any():
        return []
    done = (
        "Such a value has no say in the fit, and the intervals are for sound responses. Check your "
        "records. If the values are right, pass robust=False."
        if problem.robust
        else "Such a value bends this fit and widens its intervals; robust=True prevents that. "
        "Check your records."
    )
    return [naming(problem.response, oddness(record)[wrong], done)]


def _gross(record: Record) -> np.ndarray:
    """Mark errors so large that a few of them decide the fit."""
    skill, found = skill_of(record), np.zeros(len(record.problem.y), bool)
    if (
        record.problem.heaped
        or record.problem.error.heteroscedastic
        or record.problem.transform.name
    ):
        return found
    e = skill.own - np.median(skill.own)
    large = np.abs(e) > _GROSS * np.quantile(np.abs(e), 0.8) / 1.28
    found[skill.rows] = large & (np.sum(e[large] ** 2) > _DOMINANT * np.sum(e**2))
    return found

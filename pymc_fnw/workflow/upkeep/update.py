"""Add labelled rows to a fit, without searching again.

The members, their weights in the average and any weights along the curves are kept. The rows are
weighed again, and each member's few parameters are tuned from where they were.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from pymc_fnw.data.table import Table
from pymc_fnw.estimation.least_squares import Optimum
from pymc_fnw.estimation.spread import drivers_of
from pymc_fnw.estimation.tuning import by_title, tune
from pymc_fnw.estimation.weighing import weigh
from pymc_fnw.exceptions import DataError, DataWarning, FitWarning, silenced, warn
from pymc_fnw.likelihood.estimators import KernelRidge
from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.problem import ClassProblem, Problem
from pymc_fnw.results.checks.wrong_rows import of_scans
from pymc_fnw.results.drift.moves import means
from pymc_fnw.results.history import last_transfer
from pymc_fnw.results.kinds import kind_of
from pymc_fnw.results.record import Fitted, Pool, Record
from pymc_fnw.runtime.arguments import generator
from pymc_fnw.runtime.tasks import seeds
from pymc_fnw.runtime.threads import limited
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.selection import Selection
from pymc_fnw.workflow.selection.candidates import relearnt
from pymc_fnw.workflow.selection.members import sampled_quickly
from pymc_fnw.workflow.selection.trial import MANY_ROWS
from pymc_fnw.workflow.upkeep import rebuilding, update_classes
from pymc_fnw.workflow.upkeep.joining import joined, labelled_rows
from pymc_fnw.workflow.upkeep.rebuilding import errors_at, known_rmse

_GROWN = 1.5  # times the rows that were searched; a third of the evidence is then unheard
_REPEATED = 0.5  # of the new rows; a few twins of training rows are common in real data
_SURPRISE, _LEVEL = 1.5, 0.01  # a ratio of RMSEs, and the level of its test


def update(record: Record, rows: Any, random_seed: Any) -> Fit | Selection:
    """Return what `Predictor.update` describes."""
    before, rng = record.problem, generator(random_seed)
    new = labelled_rows(before, rows)
    table, changes = joined(before, new, record.ranking is not None)
    weighed, averaged, surprises = _STEPS[type(before)]
    if before.transform.name:
        before.transform.apply(new, before.response)
    with limited(None), silenced(DataWarning):
        base = rebuilding.on_table(before, table, **changes)
        _check_new(base, len(before.y))
        base = weighed(record, base)
        each = zip(record.members, seeds(rng, len(record.members)), strict=True)
        fits = {member.name: _refitted(record, member, base, seed) for member, seed in each}
        weights = {member.name: member.weight for member in record.members}
        pool, ranking = averaged(record, base, fits, weights)
        doubt = _search_due(record, base, surprises(record, base, new))
    summary = f"Updated with {new.name_rows(np.ones(len(new), bool))}, to {len(base.y)} in all."
    step = rebuilding.step_of("update", new.labels, summary, doubt)
    made = rebuilding.successor(record, fits, weights, ranking, pool, step)
    found = [doubt] if doubt else []
    found += of_scans(base) * (len(base.faults) > len(before.faults))
    kind = kind_of(base)
    found += [text for text in kind.of_response(base) if text not in kind.of_response(before)]
    found += kind.of_wrong_rows(made.record) if base.wrong[len(before.y) :].any() else []
    for message in found:
        warn(message, FitWarning)
    return made


def _check_new(base: Problem, count: int) -> None:
    """Refuse a batch that was added before. Without curves, equal rows are ordinary ties."""
    again = np.isin(base.twins[count:], base.twins[:count])
    if base.design.curves and again.mean() > _REPEATED:
        raise DataError(
            f"{again.sum()} of these {len(again)} rows are in the fit already, and would count "
            "twice. Give only the new ones."
        )


def _weighed(record: Record, base: Problem) -> Problem:
    """Weigh all rows with the heaviest kernel ridge member, from the weights that the old had."""
    if not base.learns_weights:
        return base
    ridges = [m for m in record.predicting if isinstance(m.problem.estimator, KernelRidge)]
    if not ridges:
        return base.weighed()
    problem, known, count = (
        rebuilding.as_member(base, ridges[0]),
        record.problem.weights,
        len(base.y),
    )
    if known is not None:
        start = base.weights or RowWeights(
            base.rows.stated, np.ones(count), base.modelled, np.ones(count)
        )
        parts: dict[str, Any] = {
            name: np.append(getattr(known, name), getattr(start, name)[len(known.counts) :])
            for name in ("learnt", "working", "counts")
        }
        problem = problem.varied(weights=replace(known, stated=start.stated, **parts))
    theta = rebuilding.carried(ridges[0], problem)
    drivers = drivers_of(problem.design, problem.table)[0]
    found = weigh(
        problem.likelihood, problem.rows, drivers, Optimum(theta, errors_at(problem, theta), 0.0)
    )
    return base.varied(weights=found.weights)


def _averaged(
    record: Record, base: Problem, fits: dict[str, Fit], weights: dict[str, float]
) -> tuple[Pool | None, pd.DataFrame | None]:
    """Return a selection's pool and its table, moved as its members' errors have moved."""
    old = {m.name: errors_at(m.problem, m.median) for m in record.members}
    now = {k: errors_at(f.record.problem, f.record.best.median) for k, f in fits.items()}
    shares, pool, ranking = np.array(list(weights.values())), record.pool, None
    if pool is not None:
        # The old rows had a part in the search, and keep the allowance that was made for it.
        # The new ones have had a part in the tuning, and get the same share.
        tuned, errors = shares @ list(old.values()), shares @ list(now.values())
        sizes = [known_rmse(record.problem, e) for e in (pool.residuals, tuned)]
        share = max(sizes[0] / (sizes[1] + 1e-300) - 1, 0)
        allowance = np.append(pool.residuals - tuned, share * errors[len(tuned) :])
        pool = Pool(errors + allowance, pool.inflation, None, pool.draws)
    if record.ranking is not None:
        cv_rmse = record.ranking.cv_rmse.to_dict()
        for k in fits:
            cv_rmse[k] *= known_rmse(base, now[k]) / (known_rmse(record.problem, old[k]) + 1e-300)
        ranking = rebuilding.ranking_of(cv_rmse, fits, weights)
    return pool, ranking


def _refitted(record: Record, member: Fitted, base: Problem, seed: int) -> Fit:
    problem, priors = rebuilding.as_member(base, member), member.posterior.priors
    theta = rebuilding.carried(member, problem)
    # Most rows of a transferred fit are the first instrument's, and tuning would return to it.
    if last_transfer(record) or not member.weight:
        return rebuilding.point_fit(rebuilding.posterior_at(problem, priors, theta))
    if record.ranking is None or isinstance(problem.estimator, KernelRidge):
        start = by_title(problem.likelihood, theta)
        if record.ranking is not None and problem.design.size <= MANY_ROWS:
            problem, start = relearnt(problem, start)
        theta = tune(problem.likelihood, start).theta
    posterior = rebuilding.posterior_at(problem, priors, theta)
    own = (getattr(part, "prior", None) for part in [*problem.regressors, problem.estimator])
    stated = any(prior is not None for prior in own) or not priors.is_unstated(priors.bandwidth)
    if member.is_point or (record.ranking is not None and not stated):
        return rebuilding.point_fit(posterior)
    chains, draws, _ = member.theta.shape
    return sampled_quickly(posterior, seed, {"chains": chains, "draws": draws, "cores": 1})


def _surprises(record: Record, base: Problem, new: Table) -> list[str]:
    """Say how the new rows were unlike what the fit expected."""
    count, known = len(record.problem.y), base.measured[len(record.problem.y) :]
    try:
        errors = (base.modelled[count:] - means(record, new))[known]
    except DataError:
        return ["the fit could not predict the new rows"]
    usual = np.sum([m.weight * errors_at(m.problem, m.median) for m in record.members], axis=0)
    rmse = known_rmse(record.problem, record.pool.residuals if record.pool else usual)
    samples = len(np.unique(base.groups[count:][known]))
    ratio = np.sqrt(np.mean(errors**2)) / (rmse + 1e-300) if samples else 0
    # Half the degrees of freedom allow for errors with heavy tails.
    chance = fdtrc(samples / 2, (record.problem.groups.max() + 1) / 2, ratio**2)
    if ratio > _SURPRISE and chance < _LEVEL:
        return [f"the new rows' errors were {ratio:.1f} times the usual ones"]
    if known.mean() < 0.5 and base.wrong[count:].sum() > 2:
        return ["most of the new rows disagree with the old ones, and have no say"]
    return []


def _search_due(record: Record, base: Problem, reasons: list[str]) -> str:
    """Say why the members themselves should be chosen again, if they should."""
    added = sum(len(step["rows"]) for step in record.history if step["action"] == "update")
    searched = len(record.problem.y) - added
    if record.ranking is not None and len(base.y) > _GROWN * searched:
        reasons = [f"the members were chosen on {searched} of the {len(base.y)} rows", *reasons]
    if not reasons:
        return ""
    moving = " If the instrument has changed, use transfer first." * (type(base) is Problem)
    return f"A new search is due: {', and '.join(reasons)}. Run select on all rows.{moving}"


# What depends on the kind of response: the rows' weights, the average's errors, and the surprises.
_STEPS: dict[type, Any] = {
    Problem: (_weighed, _averaged, _surprises),
    ClassProblem: (update_classes.weighed, update_classes.averaged, update_classes.surprises),
}

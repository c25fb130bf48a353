"""Try each model on the second instrument, as it is and steadied, leaving standards out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.estimation.tuning import tune, untuned
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.priors.joint import Priors
from pymc_fnw.problem import Problem
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.semimetrics.steadied import Steadied
from pymc_fnw.results.drift.baseline import with_curves
from pymc_fnw.results.prediction.components import Component
from pymc_fnw.results.prediction.pooling import pool_of, tuning_gain
from pymc_fnw.results.record import Fitted, Record
from pymc_fnw.workflow.selection.candidates import FIRST, Candidate, default_semimetrics
from pymc_fnw.workflow.upkeep.mapping import Mapping
from pymc_fnw.workflow.upkeep.rebuilding import as_member, carried, errors_at, known_rmse
from pymc_fnw.workflow.upkeep.standards import Standards

_FOLDS = 5
_MOST_DIFFERENCES = 20  # that a semi-metric keeps; more standards are cut to their main directions
_RIDGES = np.geomspace(1e-7, 10, 33)  # over the features' total variance


class Entry(NamedTuple):
    """A model of the moved training rows."""

    name: str
    problem: Problem
    priors: Priors
    theta: np.ndarray
    optimism: float  # what its leave-one-out mean square lacks, for having been tuned


class Trial(NamedTuple):
    """A model with its errors, on the scale of the regression."""

    entry: Entry
    own: np.ndarray  # of the training rows, each left out
    moves: np.ndarray  # of each standard's prediction between the instruments, when left out
    errors: np.ndarray  # against the reference values, less the other standards' mean error


def entries(record: Record, base: Problem) -> Iterator[Entry]:
    """Yield the members, and the plain inputs that their selection tried.

    Learnt weights along a curve are the most fragile part of a model, and a plain input that lost
    on the first instrument often wins on the second.
    """
    for member in record.members:
        problem, before = as_member(base, member), member.problem
        theta = carried(member, problem)
        for k, term in problem.design.curves.items():  # a gain changes the bandwidth's units
            theta[k] *= term.unit / before.design.curves[k].unit
        own = errors_at(before, member.median)
        if record.ranking is not None:
            honest = float(record.ranking.cv_rmse[member.name])
        elif pool := pool_of(record):
            honest = known_rmse(before, pool.residuals)
        else:
            honest = known_rmse(before, own + tuning_gain(before, member.median))
        optimism = max(honest**2 - known_rmse(before, own) ** 2, 0)
        yield Entry(member.name, problem, member.posterior.priors, theta, optimism)
    tried = set() if record.ranking is None else set(record.ranking.index)
    tried -= {member.name for member in record.members}
    grids = [term.grid for term in base.design.curves.values()]
    for semimetrics in default_semimetrics(list(map(len, grids))):
        candidate = Candidate(semimetrics, FIRST)
        if candidate.name in tried and candidate.follows(grids):
            problem = candidate.build(base, [0] * len(grids))
            theta = tune(problem.likelihood).theta
            honest = known_rmse(problem, untuned(problem.likelihood, theta, problem.groups)[0])
            optimism = max(honest**2 - known_rmse(problem, errors_at(problem, theta)) ** 2, 0)
            yield Entry(candidate.name, problem, record.best.posterior.priors, theta, optimism)


def trials(entry: Entry, standards: Standards, maps: dict[CurveTerm, Mapping]) -> list[Trial]:
    """Return a model's trial as it is, and steadied."""
    folds, everyone = standards.samples % _FOLDS, np.ones(len(standards.samples), bool)
    strengths = {
        t.name: _strength(entry.problem, k) for k, t in entry.problem.design.curves.items()
    }

    def steadied(kept: np.ndarray) -> Entry:
        differences = {term.name: _compact(maps[term].differences[kept]) for term in maps}
        regressors = tuple(
            replace(r, semimetric=Steadied(r.semimetric, differences[r.name], strengths[r.name]))
            if isinstance(r, Curve)
            else r
            for r in entry.problem.regressors
        )
        problem = entry.problem.varied(regressors=regressors)
        return entry._replace(name=f"steadied {entry.name}", problem=problem)

    def trial(steadying: bool) -> Trial:
        moves, errors = np.zeros((2, len(folds)))
        for fold in np.unique(folds):
            out = folds == fold
            model = steadied(~out) if steadying else entry
            # The training rows were moved by the mean of all standards, and not of the others.
            seen = {
                t: x - maps[t].differences[~out].mean(axis=0) for t, x in standards.second.items()
            }
            second = fitted_means(model, with_curves(standards.table, seen))
            if standards.first is not None:
                moved = {term: maps[term](x) for term, x in standards.first.items()}
                first = fitted_means(model, with_curves(standards.table, moved))
                moves[out] = (second - first)[out]
            if standards.y is not None:
                e = standards.y - second
                others = e[~out & ~np.isnan(e)]
                errors[out] = e[out] - others.sum() / max(len(others), 1)
        final = steadied(everyone) if steadying else entry
        own = errors_at(final.problem, final.theta)
        grown = np.sqrt(1 + final.optimism / (known_rmse(final.problem, own) ** 2 + 1e-300))
        return Trial(final, np.where(final.problem.measured, grown, 1) * own, moves, errors)

    return [trial(False), trial(True)]


def fitted_means(entry: Entry, table: Table) -> np.ndarray:
    """Return a model's means for some rows, on the scale of the regression."""
    member = Fitted(Posterior(entry.problem, entry.priors), entry.theta[None, None])
    return Component(member, lambda x: x).regression(entry.problem.new_rows(table))


def _strength(problem: Problem, k: int) -> float:
    """Return the rows over the likeliest ridge of a linear model of one curve's features."""
    design, rows = problem.design, problem.measured
    x, y = design.points.blocks[k].T[rows], problem.likelihood.y[rows]
    u, sizes, _ = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    y = y - y.mean()
    along, ridges = u.T @ y, _RIDGES[:, None] * len(y)
    shares = ridges / (sizes**2 + ridges)
    squares = shares @ along**2 + max(y @ y - along @ along, 0) + 1e-300
    best = np.argmin((len(y) - 1) * np.log(squares) - np.log(shares).sum(axis=1))
    return float(1 / (_RIDGES[best] * design.curves[k].unit ** 2))


def _compact(differences: np.ndarray) -> tuple[tuple[float, ...], ...]:
    x = differences - differences.mean(axis=0)
    if len(x) > _MOST_DIFFERENCES:
        _, sizes, axes = np.linalg.svd(x, full_matrices=False)
        main = (sizes[:, None] * axes)[:_MOST_DIFFERENCES]
        x = main * np.sqrt(max(len(main) - 1, 1) / (len(x) - 1))
    return tuple(map(tuple, x))

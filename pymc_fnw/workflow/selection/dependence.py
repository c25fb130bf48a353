"""Allow for rows that follow each other and err alike, as in a series or in batches.

Leaving one row out keeps its neighbours in, and those know part of its error. A new row usually
has no such neighbours. So the intervals follow the errors with whole stretches of rows left out,
or those of later stretches from the earlier ones alone, whichever grow more.

Curves cut from one series by a sliding window are worse: neighbours share most of their points, and
hold each other's responses. A semi-metric that ignores shifts then just finds the next row. So
there the candidates are also chosen by their errors without whole stretches.
"""

from dataclasses import replace

import numpy as np
import scipy

from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.problem import Problem
from pymc_fnw.results.checks.paired import stretches_of
from pymc_fnw.results.record import Fitted

_STRETCHES = 8
_LEAST_CORRELATION, _LEAST_Z = 0.15, 3.0
_SORTED = 0.95  # a rank correlation; in rows sorted by the response, a stretch is an extrapolation
_MOST_INFLATION = 3.0
_PAIRS = 20  # of rows that follow each other, to look for an overlap in


def sliding_stretches(problem: Problem) -> np.ndarray | None:
    """Number stretches of the rows if most curves are the one before, moved along a little."""
    if problem.error.ar or problem.block:  # neighbours in time are modelled or left out already
        return None
    order = np.argsort(problem.clock.ticks)
    some = np.unique(np.linspace(0, len(order) - 2, _PAIRS).astype(int))
    for term in problem.design.curves.values():
        curves = term.values(problem.table)
        pair, tiny = (curves[order[some]], curves[order[some + 1]]), 1e-6 * curves.std()
        for earlier, later in pair, pair[::-1]:
            for shift in range(1, curves.shape[1] // 2):
                same = np.abs(earlier[:, shift:] - later[:, :-shift]).max(axis=1) < tiny
                if np.mean(same & (np.ptp(earlier[:, shift:], axis=1) > tiny)) > 0.5:
                    return _stretches(problem)
    return None


def residuals_apart(problem: Problem, theta: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """Return the residuals with each row's whole stretch left out."""
    likelihood = problem.likelihood
    return likelihood.on(likelihood.design.with_groups(stretches)).residuals(theta[None])[0]


def _stretches(problem: Problem) -> np.ndarray | None:
    stretches = stretches_of(problem, len(problem.y) / _STRETCHES)
    return stretches if stretches.max() >= 2 else None


def inflation(members: list[Fitted]) -> float:
    """Return how much larger an average's errors are without whole stretches; 1 if no need."""
    problem = members[0].problem
    order, groups = np.argsort(problem.clock.ticks), problem.groups
    if (
        problem.error.ar
        or problem.block
        or abs(np.corrcoef(scipy.stats.rankdata(problem.y), problem.clock.ticks)[0, 1]) > _SORTED
    ):
        return 1.0
    say = np.sqrt(problem.likelihood.learnt)
    e = say * sum(m.weight * m.problem.likelihood.residuals(m.median[None])[0] for m in members)
    ranks = (scipy.stats.rankdata(e)[order] - (len(order) + 1) / 2) * 12**0.5 / len(order)
    products = (ranks[1:] * ranks[:-1])[np.diff(groups[order]) != 0]
    if products.mean() < max(_LEAST_CORRELATION, _LEAST_Z / np.sqrt(len(products))):
        return 1.0
    if (stretches := _stretches(problem)) is None:
        return 1.0
    apart = say * sum(m.weight * residuals_apart(m.problem, m.median, stretches) for m in members)
    later = stretches > stretches.max() / 2
    ahead = say * sum(m.weight * _residuals_ahead(m, stretches, later) for m in members)
    ratios = [
        np.linalg.norm(apart) / np.linalg.norm(e),
        np.linalg.norm(ahead) / np.linalg.norm(e[later]),
    ]
    return float(np.clip(max(ratios), 1, _MOST_INFLATION))


def _residuals_ahead(member: Fitted, stretches: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Return the later rows' residuals from the stretches before their own, as a forecast has."""
    likelihood, ones, found = member.problem.likelihood, np.ones(len(later)), np.zeros(len(later))
    weights = member.problem.weights or RowWeights(ones, ones, likelihood.y, ones)
    for stretch in np.unique(stretches[later]):
        earlier = replace(weights, learnt=weights.learnt * (stretches < stretch))
        e = likelihood.on(likelihood.design.weighed(earlier)).residuals(member.median[None])[0]
        found = np.where(stretches == stretch, e, found)
    return found

"""Choose the unlabelled rows that are most worth a reference measurement.

Each pick is the row whose response would most reduce the variance of the predictions over the whole
pool, given the picks before it (Cohn, 1996). So a second row of the same kind gains little, and so
does one that is like no other. The variance is that of the members' kernels, as Gaussian processes.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.faults import mended
from pymc_fnw.data.table import Table, as_table, column_names
from pymc_fnw.estimation.tuning import as_ridge, tune
from pymc_fnw.exceptions import DataError, DataWarning, silenced, warn
from pymc_fnw.likelihood.estimators import KernelRidge
from pymc_fnw.likelihood.pairs import Pairs, Points
from pymc_fnw.problem import Problem
from pymc_fnw.regressors.semimetrics.base import UnfitCurves
from pymc_fnw.results.drift.novelty import novelty
from pymc_fnw.results.prediction.support import LARGELY_FILLED
from pymc_fnw.results.record import Fitted, Record
from pymc_fnw.runtime.arguments import generator, whole
from pymc_fnw.runtime.threads import limited
from pymc_fnw.workflow.upkeep.joining import regressors_joined

_MEMBERS = 3  # the heaviest, which hold most of the weight
_MOST_ROWS = 1500  # of the pool, and of the training rows, so that their covariance stays small
# A scan is broken if its novelty is so many times the limit, and that of the pool's upper quartile.
# A new kind of sample is seldom a third as far.
_BROKEN = 10


def suggest(record: Record, pool: Any, k: int, random_seed: Any) -> pd.Index:
    """Return what `Predictor.suggest` describes."""
    problem, k, rng = record.problem, whole("k", k, 1), generator(random_seed)
    table = problem.new_table(pool)
    with limited(None):
        broken = _broken(record, table)
        if broken.any():
            warn(
                f"Passed over {table.name_rows(broken)}, whose curves look broken or were largely "
                "filled in. Scan those samples again.",
                DataWarning,
            )
        rows = np.sort(rng.permutation(np.flatnonzero(~broken))[: max(_MOST_ROWS, 2 * k)])
        samples = _samples(problem, pool, table)[rows]
        if k > (count := len(np.unique(samples))):
            raise DataError(
                f"k is {k}, but the pool has only {count} distinct, sound samples. Ask for fewer."
            )
        known = np.flatnonzero(problem.likelihood.counts > 0)
        known, members = np.sort(rng.permutation(known)[:_MOST_ROWS]), record.predicting[:_MEMBERS]
        doubts = [_unknown(member, known, table.take(rows)) for member in members]
        picks = _picked(doubts, [member.weight for member in members], samples, k)
    labels = table.labels[rows[picks]]
    return pd.Index(list(labels), name=labels.name) if isinstance(labels, pd.RangeIndex) else labels


def _picked(
    doubts: list[np.ndarray], weights: list[float], samples: np.ndarray, k: int
) -> list[int]:
    """Pick one row after another. The covariances are in units of the noise, and are used up."""
    picks, free = [], np.ones(len(samples), bool)
    for _ in range(k):
        gains = [np.mean(c**2, axis=0) / (np.maximum(c.diagonal(), 0) + 1) for c in doubts]
        picks.append(best := int(np.where(free, np.array(weights) @ gains, -1).argmax()))
        free &= samples != samples[best]
        for c in doubts:
            c -= np.outer(c[best], c[best] / (max(c[best, best], 0) + 1))
    return picks


def _unknown(member: Fitted, known: np.ndarray, pool: Table) -> np.ndarray:
    """Return the covariance of the pool's means given the training rows, in units of the noise."""
    problem, likelihood = member.problem, as_ridge(member.problem.likelihood)
    theta = member.median if likelihood is problem.likelihood else tune(likelihood).theta
    estimator, design, values = likelihood.estimator, problem.design, likelihood.space.split(theta)
    assert isinstance(estimator, KernelRidge)
    parts = zip(_blocks(problem, problem.table.take(known)), _blocks(problem, pool), strict=True)
    points = Points(design.factors, [np.hstack(pair) for pair in parts], len(known) + len(pool))
    coefficients = design.coefficients(theta[likelihood.bandwidths])
    covariance = estimator.covariance(Pairs(points, points), coefficients, values)
    whole, n = covariance.between(covariance.among)[0] / covariance.ridge, len(known)
    among = whole[:n, :n] + np.diag(design.points.noise[known])
    return whole[n:, n:] - whole[n:, :n] @ np.linalg.solve(among, whole[:n, n:])


def _blocks(problem: Problem, table: Table) -> list[np.ndarray]:
    """Return rows' features. A curve's are whole, as new rows differ outside the old axes too."""
    blocks = list(problem.design.locate(table).blocks)
    for k, term in problem.design.curves.items():
        blocks[k] = (
            term.embedding.features(term.values(table)) - term.embedding.centre
        ).T / term.unit
    return blocks


def _broken(record: Record, table: Table) -> np.ndarray:
    """Mark blank and spiked scans, those with wide gaps, and those that a member cannot bear."""
    problem, old = record.problem, len(record.problem.table)
    places = np.arange(old + len(table))
    both = replace(table, columns=regressors_joined(problem, table), places=places, faults=None)
    # Among the pool's own rows too, since all of them may differ from the training rows.
    faults = [f.place - old for f in mended(both).faults or ()]
    faults += [f.place for f in mended(replace(table, places=places[: len(table)])).faults or ()]
    broken, found = np.isin(np.arange(len(table)), faults), novelty(record, table)
    broken |= found > _BROKEN * max(np.quantile(found, 0.75, method="lower"), 1)
    for term in problem.design.curves.values():
        broken |= term.filled(table) > LARGELY_FILLED
    for member in record.predicting[:_MEMBERS]:
        while len(rows := np.flatnonzero(~broken)):
            try:
                member.problem.design.locate(table.take(rows))
                break
            except UnfitCurves as refusal:
                broken[rows[refusal.rows]] = True
    return broken


def _samples(problem: Problem, data: Any, table: Table) -> np.ndarray:
    """Give one number to the rows of a group, or else to those of one label."""
    name = problem.group_column
    if name is None or name not in column_names(data):
        return pd.factorize(table.labels, use_na_sentinel=False)[0]
    with silenced(DataWarning):
        codes = pd.factorize(as_table(data, {name: None}, dim=table.dim).scalar(name))[0]
    return np.where(codes < 0, -1 - np.arange(len(codes)), codes)

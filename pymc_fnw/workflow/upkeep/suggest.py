"""Choose the unlabelled rows that are most worth a reference measurement.

Each pick is the row whose response would most reduce the variance of the predictions over the whole
pool, given the picks before it (Cohn, 1996). So a second row of the same kind gains little, and so
does one that is like no other.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.faults import mended
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, DataWarning, FitWarning, warn
from pymc_fnw.results.drift.novelty import novelty
from pymc_fnw.results.prediction.support import LARGELY_FILLED
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.validation.known import samples_in
from pymc_fnw.runtime.arguments import generator, whole
from pymc_fnw.runtime.threads import limited
from pymc_fnw.workflow.upkeep.joining import regressors_joined
from pymc_fnw.workflow.upkeep.refitting import refitted

_MOST_ROWS = 1500  # of the pool, so that their covariance stays small
# A scan is broken if its novelty is so many times the limit, and that of the pool's upper quartile.
# A new kind of sample is seldom a third as far.
_BROKEN = 10


def suggest(record: Any, pool: Any, k: int, random_seed: Any) -> pd.Index:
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
        samples = samples_in(problem, pool, table)[rows]
        if k > (count := len(np.unique(samples))):
            raise DataError(
                f"k is {k}, but the pool has only {count} distinct, sound samples. Ask for fewer."
            )
        if not isinstance(record, ProcessRecord):
            warn(
                "The paper's model has no posterior of the mean, so these picks come from a "
                "Gaussian process that was fitted to the same rows.",
                FitWarning,
            )
            record = refitted(record, problem.table, rng)
        picks = _picked(*_unknown(record, table.take(rows)), samples, k)
    labels = table.labels[rows[picks]]
    return pd.Index(list(labels), name=labels.name) if isinstance(labels, pd.RangeIndex) else labels


def _picked(covariances: np.ndarray, noise: np.ndarray, samples: np.ndarray, k: int) -> list[int]:
    """Pick one row after another. Each latent column has a covariance, which is used up."""
    picks, free = [], np.ones(len(samples), bool)
    for _ in range(k):
        totals = np.maximum(np.einsum("cii->ci", covariances), 0) + noise[:, None]
        gains = np.sum(np.einsum("cij,cij->ci", covariances, covariances) / totals, axis=0)
        picks.append(best := int(np.where(free, gains, -1).argmax()))
        free &= samples != samples[best]
        for own, total in zip(covariances, totals[:, best], strict=True):
            own -= np.outer(own[best], own[best] / total)
    return picks


def _unknown(record: ProcessRecord, pool: Table) -> tuple[np.ndarray, np.ndarray]:
    """Return the posterior covariances of the pool's latent values, and the noise of a response."""
    covariance, state = record.process.covariance, record.central
    places, surfaces = covariance.locate(pool), record.surfaces()
    means, total = [], np.zeros((record.family.columns, len(pool), len(pool)))
    for surface in surfaces:
        mean, own = surface.joint(places, False)
        means.append(mean)
        total += own
    apart = np.array(means) - np.mean(means, axis=0)  # which the parameters' doubt adds
    total += apart.transpose(1, 2, 0) @ apart.transpose(1, 0, 2)
    # In any family, a new response tells about as much as the training ones do on average.
    noise = 1 / np.mean(1 / state.found.sites.variance, axis=1)
    return total / len(surfaces), noise + covariance.error_variance(state.x)


def _broken(record: Any, table: Table) -> np.ndarray:
    """Mark blank and spiked scans, and those with wide gaps."""
    problem, old = record.problem, len(record.problem.table)
    places = np.arange(old + len(table))
    both = replace(table, columns=regressors_joined(problem, table), places=places, faults=None)
    # Among the pool's own rows too, since all of them may differ from the training rows.
    faults = [f.place - old for f in mended(both).faults or ()]
    faults += [f.place for f in mended(replace(table, places=places[: len(table)])).faults or ()]
    broken, found = np.isin(np.arange(len(table)), faults), novelty(record, table)
    broken |= found > _BROKEN * max(np.quantile(found, 0.75, method="lower"), 1)
    for term in problem.curves:
        broken |= term.filled(table) > LARGELY_FILLED
    return broken

"""How far rows lie from the training rows, in the distance that the posterior has learnt."""

from functools import cached_property

import numpy as np

from pymc_fnw.process.covariance import Places
from pymc_fnw.results.prediction.support import edge_of, gaps_in, own_gaps
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.record import remembered

_MOST_ROWS, _RUN = 2000, 1000


class Support:
    """The region that the training rows cover. A distance of 1 is its edge."""

    def __init__(self, record: ProcessRecord) -> None:
        self._problem, covariance = record.problem, record.process.covariance
        metric, self._training = covariance.metric, covariance.training
        # Categories have no outside, and an unseen level is refused or ignored as the user chose.
        is_smooth = np.array([block.owner not in metric.levels for block in metric.blocks], bool)
        self._roots = np.sqrt(record.mean_weights * is_smooth[metric.owners])
        self._single = [
            span.start
            for b, span in zip(metric.blocks, metric.spans, strict=True)
            if b.view is None and b.owner not in metric.levels
        ]
        self._some = np.sort(
            np.random.default_rng(0).permutation(len(self._problem.y))[:_MOST_ROWS]
        )
        self._known = self._training.features[self._some] * self._roots
        self._scalars = np.sort(self._scalars_of(self._training), axis=1)
        typical = np.sqrt(2 * self._known.var(axis=0).sum())
        self.edge = edge_of(self._from_others(self._some) / typical) * typical if typical else 1.0

    @cached_property
    def own(self) -> np.ndarray:
        """Each training row's distance from the other groups."""
        runs = np.array_split(np.arange(len(self._problem.y)), -(-len(self._problem.y) // _RUN))
        found = np.concatenate([self._from_others(run) for run in runs]) / self.edge
        return np.max([found, *map(own_gaps, self._scalars, self._scalars_of(self._training))], 0)

    def distance(self, rows: Places) -> np.ndarray:
        """Return the larger of two: in all curves and numbers together, and in any one scalar."""
        found = self.between(rows.features).min(axis=1)
        return np.max([found, *map(gaps_in, self._scalars, self._scalars_of(rows))], axis=0)

    def between(self, features: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
        """Return the distances of all pairs, in units of the edge."""
        known = self._known if others is None else others * self._roots
        return _distances(features * self._roots, known) / self.edge

    def _from_others(self, rows: np.ndarray) -> np.ndarray:
        groups = self._problem.groups
        found = _distances(self._training.features[rows] * self._roots, self._known)
        is_twin = found < 1e-6 * found.max(axis=1, keepdims=True)  # which is no other sample
        found[(groups[rows, None] == groups[self._some]) | is_twin] = np.inf
        return np.nan_to_num(found.min(axis=1), posinf=0)

    def _scalars_of(self, rows: Places) -> np.ndarray:
        return np.hstack([rows.linear, rows.features[:, self._single]]).T


@remembered
def support_of(record: ProcessRecord) -> Support:
    """Return the region that a record's training rows cover."""
    return Support(record)


def _distances(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    squares = np.sum(rows**2, axis=1)[:, None] + np.sum(others**2, axis=1) - 2 * rows @ others.T
    return np.sqrt(np.maximum(squares, 0))

"""Whether a curve is like those of the class that it is given.

A curve of an unknown kind often differs in a view that the known classes had no need of, and which
the distance therefore ignores. So a row is measured in each view, by its distance from the nearest
training row of its class, and is judged by the view in which that is most unusual.
"""

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.families import Latent
from pymc_fnw.process.covariance import Places
from pymc_fnw.results.drift.span import ordinary_rows
from pymc_fnw.results.process.predictive import stacked
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.record import remembered

_DEVIATIONS = 3.5  # of the training rows' own scores; on real tasks, one sound row in 50 passes
_BORROWED = 8  # rows' worth of all classes' spread, which steadies that of a small class
_LEAST_SPREAD = 0.04  # of the log squares, which many points of pure noise make nearly equal
_FEWEST = 3  # samples of a class; fewer show no scatter


class Typicality:
    """How far each class's rows lie from their nearest mates, in each view of the curves."""

    def __init__(self, record: ProcessRecord, rows: np.ndarray) -> None:
        problem, covariance = record.problem, record.process.covariance
        self._record, self._surface = record, record.surfaces("plugin")[0]
        views = zip(covariance.metric.blocks, covariance.metric.spans, strict=True)
        self._spans = [span for block, span in views if block.view]
        self._features, groups = covariance.training.features[rows], problem.groups[rows]
        self._judged, self._codes = np.unique(problem.y[rows].astype(int), return_inverse=True)
        codes = self._codes
        logs = self._nearest(self._features, codes, groups[:, None] != groups)
        each = [codes == k for k in range(len(self._judged))]
        self._centres = np.array([np.median(logs[own], axis=0) for own in each])
        squares = (logs - self._centres[codes]) ** 2
        totals = np.array(each) @ squares + _BORROWED * squares.mean(axis=0)
        freedom = np.bincount(codes)[:, None] + _BORROWED - 1
        self._spreads = np.sqrt(totals / freedom).clip(_LEAST_SPREAD)
        scores = self._scores(logs, codes)
        self._limit = scores.mean() + _DEVIATIONS * scores.std()

    def untypical(self, table: Table, places: Places) -> np.ndarray:
        """Mark the rows that lie beyond the limit of their likeliest class."""
        record, surface = self._record, self._surface
        latent = Latent(*(part[None] for part in surface.latent(places, True)))
        chances = record.family.expected(
            stacked([surface.x]), record.problem.observed_in(table), latent
        )
        best = chances[0].argmax(axis=1)
        codes = np.searchsorted(self._judged, best).clip(max=len(self._judged) - 1)
        scores = self._scores(self._nearest(places.features, codes, True), codes)
        return (scores > self._limit) & (self._judged[codes] == best)

    def _nearest(self, features: np.ndarray, codes: np.ndarray, free: object) -> np.ndarray:
        """Return the (rows, views) log squared distances from the nearest free row of a class."""
        found, mates = [], (codes[:, None] == self._codes) & free
        for span in self._spans:
            rows, known = features[:, span], self._features[:, span]
            squares = (
                np.sum(rows**2, axis=1)[:, None] + np.sum(known**2, axis=1) - 2 * rows @ known.T
            )
            found.append(np.where(mates, squares, np.inf).min(axis=1))
        return np.log(np.maximum(np.transpose(found), 1e-12))

    def _scores(self, logs: np.ndarray, codes: np.ndarray) -> np.ndarray:
        return np.max((logs - self._centres[codes]) / self._spreads[codes], axis=1)


@remembered
def typicality(record: ProcessRecord) -> Typicality | None:
    """Return the classes' limits, or None without curves, classes, or enough rows to show them."""
    problem = record.problem
    if not (problem.has_classes and problem.curves):
        return None
    rows = ordinary_rows(problem)
    rows = rows[record.measured[rows]]
    codes = problem.y[rows].astype(int)
    samples = np.bincount(np.unique([codes, problem.groups[rows]], axis=1)[0])
    rows = rows[samples[codes] >= _FEWEST]
    return Typicality(record, rows) if len(rows) else None

"""Whether a curve is like those of the class that it is given.

A curve of an unknown kind often lies between the known classes, or as near to a loose class as that
class's own rows do. It is then far from no training row, and its probabilities can be sure. So, as
in SIMCA (Wold, 1976), each curve is also measured against its own class's usual scatter.
"""

import numpy as np

from pymc_fnw.likelihood.pairs import Points
from pymc_fnw.results.drift.span import Span, ordinary_rows
from pymc_fnw.results.paper.rows import Located
from pymc_fnw.results.record import Fitted, Record, remembered

# Deviations of the log distances: the first, plus the second over the class's rows, since few rows
# show its scatter poorly. On real tasks, about one sound row in 50 then lies beyond.
_DEVIATIONS, _FOR_FEW = 2.4, 10
_BORROWED = 8  # rows' worth of all classes' spread, which steadies that of a small class
_LEAST_SPREAD = 0.02  # of the log distances, which many points of pure noise make nearly equal


class _Scatter:
    """The training curves about their classes' means, as one member sees them."""

    def __init__(self, member: Fitted, rows: np.ndarray, codes: np.ndarray) -> None:
        self._curves, sizes = list(member.problem.design.curves), np.bincount(codes)
        x = self._features(member.problem.design.points)[rows]
        self._means = np.eye(len(sizes))[:, codes] @ x / np.maximum(sizes, 1)[:, None]
        # A row lies nearer to its class's mean than a new one would, since it is a part of it.
        grown = np.sqrt((sizes + 1) / np.maximum(sizes - 1, 1))[codes, None]
        apart = grown * (x - self._means[codes])
        self._span = Span(apart, member.problem.groups[rows])
        self.own = _log_roots(np.sum(self._span.held**2, axis=1), np.sum(apart**2, axis=1))

    def of(self, points: Points, codes: np.ndarray) -> np.ndarray:
        """Return the logs of rows' Mahalanobis and plain distances from some classes' means."""
        apart = self._features(points) - self._means[codes]
        return _log_roots(self._span.sizes(apart), np.sum(apart**2, axis=1))

    def _features(self, points: Points) -> np.ndarray:
        return np.vstack([points.blocks[k] for k in self._curves]).T


class SmootherTypicality:
    """The limits of each class, on the members' average log distances."""

    def __init__(self, record: Record, rows: np.ndarray) -> None:
        codes = record.problem.y[rows].astype(int)
        self._each = {member: _Scatter(member, rows, codes) for member in record.predicting}
        own = sum(member.weight * each.own for member, each in self._each.items())
        sizes = np.bincount(codes)
        self._judged = np.flatnonzero(sizes)
        self._limits = np.zeros((2, len(sizes)))
        for limits, logs in zip(self._limits, np.asarray(own), strict=True):
            limits[self._judged] = [np.median(logs[codes == k]) for k in self._judged]
            squares = (logs - limits[codes]) ** 2
            total = np.bincount(codes, squares) + _BORROWED * squares.mean()
            reach = _DEVIATIONS + _FOR_FEW / sizes.clip(1)
            limits += reach * np.sqrt(total / (sizes + _BORROWED - 1)).clip(_LEAST_SPREAD)

    def untypical(self, located: Located, probabilities: np.ndarray) -> np.ndarray:
        """Mark the rows that lie beyond a limit of their likeliest class."""
        codes = self._judged[probabilities[:, self._judged].argmax(axis=1)]
        each = zip(located.components, located.new, located.shares, strict=True)
        logs = sum(
            share * self._each[c.member].of(new.points, codes) for c, new, share in each if c.weight
        )
        # A member that cannot bear a curve leaves it to others, whose distances are not comparable.
        used = [own for c, own in zip(located.components, located.shares, strict=True) if c.weight]
        whole = np.count_nonzero(used, axis=0) == len(self._each)
        return whole & np.any(logs > self._limits[:, codes], axis=0)


@remembered
def typicality(record: Record) -> SmootherTypicality | None:
    """Return the classes' limits, or None without curves or with too few rows to show them."""
    problem, rows = record.problem, ordinary_rows(record.problem)
    rows = rows[~problem.wrong[rows]]
    codes = problem.y[rows].astype(int)
    rows = rows[np.bincount(codes)[codes] > 2]  # fewer show no scatter
    enough = len(np.unique(problem.y[rows])) > 1 and len(np.unique(problem.groups[rows])) >= 10
    return SmootherTypicality(record, rows) if problem.design.curves and enough else None


def _log_roots(*squares: np.ndarray) -> np.ndarray:
    return np.log(np.array(squares) + 1e-24) / 2

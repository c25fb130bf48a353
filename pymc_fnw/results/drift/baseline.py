"""What is ordinary for the training curves as they were measured, before any semi-metric."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from pymc_fnw.data.curves import Curves
from pymc_fnw.data.table import Table
from pymc_fnw.problem import Training
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.results.drift.span import Span, ordinary_rows
from pymc_fnw.results.history import last_transfer
from pymc_fnw.results.record import remembered

# What a second instrument adds may lie in one direction, where one row in 200 passes this multiple
# of the mean square.
_ONE_DIRECTION = 7.9
_REPEAT = 0.25  # of the usual gap to the nearest other sample, which other samples seldom reach
_AXES = 15  # principal ones, which hold nearly all of such a gap


class Baseline:
    """One curve's training rows.

    After a transfer they are the first instrument's, moved. The second's curves stray `leeway`
    times as far from them, and their mean is known only from so many `standards`.
    """

    def __init__(self, record: Any, term: CurveTerm, rows: np.ndarray) -> None:
        problem, transfer = record.problem, last_transfer(record)
        self.term, self.rows, self.groups = term, rows, problem.groups[rows]
        self.table = problem.table.take(rows)
        self.values = self._own_values(problem)
        self.leeway = transfer["leeway"][term.name] if transfer else 1.0
        self.standards = transfer["samples"] if transfer else np.inf
        self.span, self._y = Span(self.values, self.groups), problem.standing[..., rows]
        self.samples = len(np.unique(self.groups))

    @cached_property
    def along_response(self) -> np.ndarray:
        """How the curves change for one unit of the response, on the scale of the regression."""
        y = self._y - self._y.mean()
        return y @ self.values / (y @ y + 1e-300)

    @cached_property
    def free(self) -> np.ndarray:
        """That direction, whitened and of length 1. A batch of other samples may move along it."""
        direction = self.span.whitened(self.along_response)
        return direction / (np.linalg.norm(direction) + 1e-300)

    @cached_property
    def kept(self) -> np.ndarray:
        """The held-out rows' weights, which are below 1 for the odd ones."""
        return capped(np.sum(self.span.held**2, axis=1), self.span.limit)

    @cached_property
    def size_and_freedom(self) -> tuple[float, float]:
        """The mean of the held-out rows' sizes, and the degrees of a chi-square like them."""
        held = self.span.held * self.kept[:, None]
        products = held @ held.T
        size, apart = float(products.diagonal().mean()), self.groups[:, None] != self.groups
        return size, float(size**2 / (np.mean(products[apart] ** 2) + 1e-300))

    def distinct(self, values: np.ndarray) -> float:
        """Count the samples among some curves. Scans of one lie far nearer than samples do."""
        return float(np.sum(1 / np.sum(self._gaps(values) <= self._repeat_gap, axis=1)))

    @cached_property
    def _repeat_gap(self) -> float:
        gaps = np.where(self.groups[:, None] == self.groups, np.inf, self._gaps(self.values))
        return _REPEAT * float(np.median(gaps.min(axis=1)))

    def _gaps(self, values: np.ndarray) -> np.ndarray:
        scores = values @ self.span.axes[:_AXES].T
        return scipy.spatial.distance.cdist(scores, scores)

    def novelty(self, values: np.ndarray) -> np.ndarray:
        """Return each curve's distance from the training curves' span, where 1 is the limit."""
        limit = self.span.limit + _ONE_DIRECTION * (self.leeway - 1) * self.span.typical
        return np.sqrt(self.span.sizes(self.comparable(values)) / limit)

    def comparable(self, values: np.ndarray) -> np.ndarray:
        """Return new curves as they are compared with `values`."""
        return values

    def _own_values(self, problem: Training) -> np.ndarray:
        return self.term.values(self.table)


class _ClassBaseline(Baseline):
    """A batch may hold any mix of classes, so each curve is moved from its class to their mean.

    A new curve's class is the nearest. One that lies between the classes then stands out too.
    """

    @cached_property
    def along_response(self) -> np.ndarray:
        return np.zeros(self.values.shape[1])

    def comparable(self, values: np.ndarray) -> np.ndarray:
        rows, offsets = map(self.span.whitened, (values - self.span.centre, self._offsets))
        nearest = np.argmax(rows @ offsets.T - np.sum(offsets**2, axis=1) / 2, axis=1)
        return values - self._offsets[nearest]

    def _own_values(self, problem: Training) -> np.ndarray:
        values = self.term.values(self.table)
        _, classes, sizes = np.unique(problem.y[self.rows], return_inverse=True, return_counts=True)
        means = np.array([values[classes == k].mean(axis=0) for k in range(len(sizes))])
        self._offsets = means - values.mean(axis=0)
        # A row lies nearer to its class's mean than a new one would, since it is a part of it.
        grown = np.sqrt((sizes + 1) / np.maximum(sizes - 1, 1))[classes, None]
        return values.mean(axis=0) + grown * (values - means[classes])


@remembered
def baselines(record: Any) -> list[Baseline]:
    """Return each curve's baseline, or none if the training rows are too few."""
    rows, terms = ordinary_rows(record.problem), record.problem.curves
    kind = _ClassBaseline if record.problem.has_classes else Baseline
    return [kind(record, term, rows) for term in terms] if len(rows) else []


def as_column(term: CurveTerm, values: np.ndarray) -> Curves:
    """Lay curves that are on a term's grid out as its training column was."""
    if term.ragged:
        return Curves(values, term.grid)
    grid = term.labelled_grid if term.regressor.grid is None else term.regressor.grid
    places = slice(None) if grid is None else grid.argsort().argsort()
    return Curves(np.ascontiguousarray(values[:, places]), term.labelled_grid)


def with_curves(table: Table, curves: dict[CurveTerm, np.ndarray]) -> Table:
    """Return the table with other values for some curves."""
    columns = {term.name: as_column(term, values) for term, values in curves.items()}
    return replace(table, columns=table.columns | columns)


def capped(sizes: np.ndarray, cap: float) -> np.ndarray:
    """Return weights under which a row beyond the cap pulls less, the farther it lies."""
    return cap / np.maximum(sizes, cap)

"""How far rows lie from the training rows, and how much that should widen their intervals.

A distance of 1 is the edge of what the training rows support. That edge is learnt robustly, so one
outlying training row does not move it, and from other samples only, so replicates do not.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataWarning, warn
from pymc_fnw.likelihood.kernels.new_rows import least_costs
from pymc_fnw.likelihood.pairs import LeaveOut, Pairs, Points
from pymc_fnw.problem import NewRows, Problem
from pymc_fnw.regressors.base import GaussianTerm
from pymc_fnw.results.prediction.components import LONG_RUN, Component, over_chunks
from pymc_fnw.results.record import Fitted, Record, remembered

_FAR = 1.5  # times the distance of the loneliest ordinary training row
_LEAST_EDGE = 0.14  # of a typical pair's distance, so that a dense sample is not too strict
_GAP = 0.25  # of a scalar's range
_PROBES = 2000
LARGELY_FILLED = 0.1  # of a curve's grid


class SmootherSupport:
    """The region that one model's training rows cover."""

    def __init__(self, problem: Problem) -> None:
        self.design = design = problem.design
        found = problem.find_replicates(design.terms)
        self._leave_out = LeaveOut(
            problem.groups if found is None or problem.group_column else found.groups
        )
        some = np.unique(np.linspace(0, design.size - 1, _PROBES).astype(int))
        few = design.points.take(some[:: len(some) // 200 + 1])
        self._units, pairs = np.zeros(len(design.factors)), Pairs(few, few)
        for k, term in enumerate(design.terms):
            if isinstance(term, GaussianTerm):
                squares = pairs.distances(k, slice(0, few.size))
                self._units[k] = 1 / np.median(squares[squares > 0]) if squares.any() else 1.0
        self.edge = edge_of(self._nearest(design.points.take(some), some))
        self._scalars = np.sort(self._scalars_of(design.points, design.linear), axis=1)

    @cached_property
    def own(self) -> np.ndarray:
        """Each training row's distance from the others."""
        design = self.design
        found = self._nearest(design.points, np.arange(design.size)) / self.edge
        scalars = self._scalars_of(design.points, design.linear)
        return np.max([found, *map(own_gaps, self._scalars, scalars)], axis=0)

    def distance(self, new: NewRows) -> np.ndarray:
        """Return the larger of two: in all curves and numbers together, and in any one scalar."""

        def work(run: slice) -> np.ndarray:
            return least_costs(Pairs(new.points.run(run), self.design.points).unstored, self._units)

        found = np.sqrt(over_chunks(work, new.points.size, self.design.size, LONG_RUN)) / self.edge
        scalars = self._scalars_of(new.points, new.linear)
        return np.max([found, *map(gaps_in, self._scalars, scalars)], axis=0)

    def between(self, pairs: Pairs) -> np.ndarray:
        """Return the distances of all pairs, in units of the edge."""
        return np.sqrt(pairs.costs(self._units, slice(0, pairs.targets.size))) / self.edge

    def _nearest(self, targets: Points, rows: np.ndarray) -> np.ndarray:
        def work(run: slice) -> np.ndarray:
            part, sources = targets.take(run), self.design.points
            pairs = Pairs(part, sources, rows[run], self._leave_out)
            costs = pairs.costs(self._units, slice(0, part.size))
            if self._units.any():  # an exact twin is no other sample
                costs[
                    (costs < 1e-20)
                    & (costs < costs.max(axis=1, keepdims=True, where=costs < np.inf, initial=0))
                ] = np.inf
            return costs.min(axis=1)

        return np.sqrt(over_chunks(work, targets.size, self.design.size))

    def _scalars_of(self, points: Points, linear: np.ndarray) -> np.ndarray:
        single = [k for k, term in enumerate(self.design.terms) if term.has_range]
        return np.vstack([linear, *(points.blocks[k] for k in single)])


def edge_of(own: np.ndarray) -> float:
    """Return the edge, from the rows' distances to their nearest others over a typical pair's."""
    low, high = np.quantile(own, [0.25, 0.75])
    fence = high * np.clip((high / max(low, 1e-300)) ** 1.5, 1.5, 4)
    return max(_FAR * float(own[own <= fence].max()), _LEAST_EDGE)


def gaps_in(known: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the distances of new values from a scalar's sorted training values."""
    after = np.searchsorted(known, x).clip(1, len(known) - 1)
    return np.minimum(np.abs(x - known[after]), np.abs(x - known[after - 1])) / _widest_gap(known)


def own_gaps(known: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the distances of those values themselves from the others."""
    steps = np.diff(known, prepend=-np.inf, append=np.inf)
    return np.minimum(steps[:-1], steps[1:])[np.searchsorted(known, x)] / _widest_gap(known)


def warn_of_gaps(table: Table, filled: np.ndarray) -> None:
    """Name the rows of which much was filled in."""
    if (gappy := filled > LARGELY_FILLED).any():
        warn(
            f"The curves of {table.name_rows(gappy)} lack up to {filled.max():.0%} of their grid, "
            "which was filled in. Their predictions are flagged as extrapolated. Measure the whole "
            "curves, or fit again on the range that they share.",
            DataWarning,
        )


def _widest_gap(known: np.ndarray) -> float:
    """Return a share of some sorted values' range, without the outermost."""
    trim = -(-len(known) // 100)
    trimmed = known[-1 - trim] - known[trim] if len(known) >= 20 else 0
    return _GAP * float(trimmed or np.ptp(known))


class Trust(NamedTuple):
    """Each row's distance, and the largest share of any of its curves that was filled in."""

    distance: np.ndarray
    filled: np.ndarray

    @property
    def extrapolated(self) -> np.ndarray:
        """Whether each row's prediction should be distrusted."""
        return (self.distance > 1) | (self.filled > LARGELY_FILLED)

    def widened(self, rows: slice, scale: np.ndarray, room: float) -> np.ndarray:
        """Widen (rows, draws) scales. `room` is the responses' deviation over the errors'.

        Beyond the edge the scale grows with the square of the distance, until the errors are as
        large as the responses' own spread, and from there in proportion. A curve that lacks a
        quarter of its grid adds all of that spread, since the gap may hold all that matters.
        """
        distance, filled = np.maximum(self.distance[rows, None], 1), self.filled[rows, None]
        far = np.where(distance > 1, np.minimum(distance**2, distance * max(room, 1)), 0)
        unknown = np.where(filled > LARGELY_FILLED, np.minimum(4 * filled, 1), 0)
        # The estimator's own scale may have grown with the distance already.
        grown = np.maximum(scale * np.minimum(distance, _FAR), far)
        return np.hypot(grown, room * np.sqrt(unknown))


@remembered
def support_of(record: Record, member: Fitted) -> SmootherSupport:
    """Return the region that a member's training rows cover."""
    return SmootherSupport(member.problem)


def trust_in(
    record: Record, components: list[Component], new: list[NewRows] | None, shares: np.ndarray
) -> Trust:
    """Judge new rows, or else the training rows, by the weighted median of the members."""
    supports, problem = [support_of(record, c.member) for c in components], components[0].problem
    if new is None:
        distances, table = np.array([support.own for support in supports]), problem.table
    else:
        distances = np.array([s.distance(rows) for s, rows in zip(supports, new, strict=True)])
        table = new[0].table
    distance = _weighted_median(distances, shares + np.zeros(distances.shape))
    filled = [term.filled(table) for term in problem.design.curves.values()]
    return Trust(distance, np.max([0 * distance, *filled], axis=0))


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return each column's least value that has half of the weight. NumPy's loops over them."""
    order, columns = values.argsort(axis=0), np.arange(values.shape[1])
    held = weights[order, columns].cumsum(axis=0)
    return values[order[np.argmax(held / held[-1] >= 0.5, axis=0), columns], columns]

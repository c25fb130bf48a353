"""How far rows lie from the training rows, in each member's own distance."""

from functools import cached_property

import numpy as np

from pymc_fnw.likelihood.kernels.new_rows import least_costs
from pymc_fnw.likelihood.pairs import LeaveOut, Pairs, Points
from pymc_fnw.problem import NewRows, Problem
from pymc_fnw.regressors.base import GaussianTerm
from pymc_fnw.results.paper.components import Component
from pymc_fnw.results.prediction.chunks import LONG_RUN, over_chunks
from pymc_fnw.results.prediction.support import Trust, edge_of, gaps_in, own_gaps
from pymc_fnw.results.record import Fitted, Record, remembered

_PROBES = 2000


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

"""Target rows set against the training rows, in the kernel's feature space.

Leaving one out and predicting are the same job on different pairs, so an estimator is written once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pymc_fnw.likelihood.boxes import tiled
from pymc_fnw.likelihood.kernels import weights
from pymc_fnw.likelihood.kernels.tiles import tiled_averages
from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.regressors.base import Factor

MOST_STORED_ROWS = 4096
_MOST_STORED_BYTES = 600e6
_TILE_PAIRS = 2**18
_NONE = np.zeros(0, np.int64)


@dataclass(eq=False)
class Points:
    """Some rows' features, an (r, size) block for each factor."""

    terms: Sequence[Factor]
    blocks: Sequence[np.ndarray]
    size: int
    derived: dict[Any, Any] = field(default_factory=dict)  # what estimators keep between calls
    weights: RowWeights | None = None  # of training rows, unless all are alike

    def take(self, rows: Any) -> "Points":
        """Return some of the rows."""
        blocks = [block[:, rows] for block in self.blocks]
        weights = self.weights and self.weights.take(rows)
        return Points(self.terms, blocks, len(np.arange(self.size)[rows]), weights=weights)

    def run(self, rows: Any) -> "Points":
        """Do as `take` does, but give a slice of all rows these points, with what they keep."""
        is_all = isinstance(rows, slice) and rows.indices(self.size) == (0, self.size, 1)
        return self if is_all else self.take(rows)

    def bare(self) -> "Points":
        """Return the same features with nothing derived, so that `derived` can hold them.

        Points that held themselves would keep their arrays until the garbage collector came by.
        """
        return Points(self.terms, self.blocks, self.size, {"stacked": self.stacked()})

    @property
    def noise(self) -> np.ndarray:
        """Each row's relative variance, as the regression takes it."""
        return self.weights.noise if self.weights else np.ones(self.size)

    def stacked(self) -> np.ndarray:
        """Return all features in one array, which is kept and must not be changed."""
        if "stacked" not in self.derived:
            blocks = [np.empty((0, self.size)), *self.blocks]
            whole = blocks[1] if len(blocks) == 2 else np.concatenate(blocks)  # one needs no copy
            self.derived["stacked"] = np.require(whole, float, ["C", "W"])
        return self.derived["stacked"]

    @cached_property
    def layout(self) -> tuple[np.ndarray, np.ndarray]:
        """The terms and the limits of `PairArrays`, with nothing stored."""
        edges = np.cumsum([0, *map(len, self.blocks)])
        terms = [(term.kind, edges[k], edges[k + 1], -1) for k, term in enumerate(self.terms)]
        limits = np.array([term.limit for term in self.terms], float)
        return np.array(terms, np.int64).reshape(-1, 4), limits

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "derived": {}}


@dataclass(frozen=True, eq=False)
class LeaveOut:
    """What is left out with a row: its group, and the rows within `block` steps of its time."""

    groups: np.ndarray = field(default_factory=_NONE.copy)
    ticks: np.ndarray = field(default_factory=_NONE.copy)
    block: int = 0

    def with_row(self, row: int) -> np.ndarray:
        """List the rows that are left out with one, which is among them."""
        own = self._members[self.groups[row]] if self.groups.size else np.array([row])
        if not self.block:
            return own
        return np.union1d(own, np.flatnonzero(np.abs(self.ticks - self.ticks[row]) <= self.block))

    @cached_property
    def _members(self) -> list[np.ndarray]:
        order = np.argsort(self.groups, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.groups))[:-1])


class Pairs:
    """Targets against sources. `rows` places the targets among the sources, to leave them out."""

    def __init__(
        self,
        targets: Points,
        sources: Points,
        rows: np.ndarray = _NONE,
        leave_out: LeaveOut | None = None,
    ) -> None:
        self.targets, self.sources, self.rows = targets, sources, rows
        self.leave_out = leave_out or LeaveOut()
        self.derived: dict[str, Any] = {}  # what estimators keep between calls

    def __getstate__(self) -> dict[str, Any]:
        return {k: value for k, value in vars(self).items() if k != "arrays"} | {"derived": {}}

    def weighed(self, weights: RowWeights | None) -> "Pairs":
        """Return the pairs with other weights on the sources. Stored distances are shared."""
        sources = replace(self.sources, weights=weights)
        targets = sources if self.targets is self.sources else self.targets
        pairs = Pairs(targets, sources, self.rows, self.leave_out)
        pairs.derived = self.derived
        if "arrays" in vars(self):  # only if they were found already
            pairs.arrays = self.arrays
        return pairs

    @property
    def unstored(self) -> weights.PairArrays:
        """The pairs as the compiled loops take them, for a loop that needs each distance once."""
        return weights.PairArrays(
            self.targets.stacked(),
            self.sources.stacked(),
            *self.sources.layout,
            np.empty((0, self.targets.size, self.sources.size)),
            self.rows,
            self.leave_out.groups,
            self.leave_out.ticks,
            self.leave_out.block,
        )

    @cached_property
    def arrays(self) -> weights.PairArrays:
        """The same, with long curves' distances stored."""
        m, n, arrays = self.targets.size, self.sources.size, self.unstored
        long = np.flatnonzero(arrays.terms[:, 2] - arrays.terms[:, 1] > 4)[
            : int(_MOST_STORED_BYTES / (8 * max(m * n, 1)))
        ]
        if m * n > MOST_STORED_ROWS**2 or not len(long):
            return arrays
        stored = np.empty((len(long), m, n))
        for own, k in zip(stored, long, strict=True):
            own[:] = _distances(arrays, k, slice(0, m))
        terms = arrays.terms.copy()
        terms[long, 3] = np.arange(len(long))
        return arrays._replace(terms=terms, stored=stored)

    def tiles(self) -> Iterator[slice]:
        """Cut the targets into runs whose weights stay in the processor's cache."""
        step = max(64, _TILE_PAIRS // self.sources.size)
        for lo in range(0, self.targets.size, step):
            yield slice(lo, min(lo + step, self.targets.size))

    def costs(self, coefficients: np.ndarray, tile: slice) -> np.ndarray:
        """Return a tile's negative log-weights, infinite where a pair is left out."""
        return _costs(self.arrays, coefficients, tile)

    def weighted(self, costs: np.ndarray) -> np.ndarray:
        """Add to some costs what the sources' own weights take from them."""
        return costs + np.log(self.sources.noise) if self.sources.weights else costs

    def distances(self, term: int, tile: slice) -> np.ndarray:
        """Return a tile's distances in one regressor, squared for a Gaussian kernel."""
        return _distances(self.arrays, term, tile)

    def costs_pullback(self, d_costs: np.ndarray, tile: slice) -> np.ndarray:
        """Turn the cotangent of a tile's costs into that of the coefficients."""
        stored = self.arrays.stored
        if len(stored) == len(self.arrays.terms) and d_costs.shape == stored.shape[1:]:
            return stored.reshape(len(stored), d_costs.size) @ d_costs.ravel()
        return np.array(
            [
                np.vdot(d_costs, stored[slot, tile] if slot >= 0 else self.distances(k, tile))
                for k, slot in enumerate(self.arrays.terms[:, 3])
            ]
        )

    def averages(self, coefficients: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the targets' weighted means of y, for a batch of coefficients and of y."""
        y = np.ascontiguousarray(y)
        if self.targets is self.sources and self.rows.size:
            if "tiles" not in self.derived:
                self.derived["tiles"] = tiled(self.arrays)
            arrays, tiles = self.derived["tiles"]
            out = tiled_averages(arrays, tiles, coefficients, y)
        else:
            out = np.full((len(y), self.targets.size), np.nan)
        weights.fill_averages(self.arrays, coefficients, y, out, np.empty(self.sources.size))
        return out


def _costs(arrays: weights.PairArrays, coefficients: np.ndarray, tile: slice) -> np.ndarray:
    out = np.empty((tile.stop - tile.start, arrays.sources.shape[1]))
    weights.costs(arrays, coefficients, tile.start, out)
    return out


def _distances(arrays: weights.PairArrays, term: int, tile: slice) -> np.ndarray:
    """Return the costs at a coefficient of 1 for one term, with no pair left out."""
    return _costs(arrays._replace(rows=_NONE), 1.0 * (np.arange(len(arrays.terms)) == term), tile)

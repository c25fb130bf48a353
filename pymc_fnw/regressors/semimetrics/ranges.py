"""Another semi-metric, on parts of the grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pymc_fnw.data.curves import numbers
from pymc_fnw.exceptions import DataError
from pymc_fnw.regressors.semimetrics.base import L2, Embedding, SemiMetric, check_semimetric


@dataclass(frozen=True, repr=False)
class Ranges(SemiMetric):
    """Another semi-metric, on one or more ranges of the grid.

    It is learnt on each range by itself, so that no derivative spans a gap between two. The
    squared distances are added.

    Parameters
    ----------
    ranges : pair, or sequence of pairs
        The ends of each range, in the grid's units. Both ends are included.
    semimetric : SemiMetric
        The distance within each range; `L2` by default.

    Examples
    --------
    >>> Ranges([(900, 950), (1000, 1040)], SavitzkyGolay(1))
    """

    ranges: Any
    semimetric: SemiMetric = L2()

    def __post_init__(self) -> None:
        check_semimetric(self.semimetric)
        refusal = DataError(
            f"ranges must be pairs of numbers, such as [(900, 950)], not {self.ranges!r}."
        )
        try:
            ends = np.atleast_2d(numbers("ranges", self.ranges))
        except ValueError:
            raise refusal from None
        if ends.shape[1:] != (2,) or not np.isfinite(ends).all():
            raise refusal
        object.__setattr__(self, "ranges", tuple(sorted(map(tuple, np.sort(ends).tolist()))))
        if (np.diff(np.ravel(self.ranges)) < 0).any():
            raise DataError(
                f"The ranges of {self!r} overlap, which would count points twice. Join them."
            )

    def __repr__(self) -> str:
        shown = ", ".join(f"({start:g}, {end:g})" for start, end in self.ranges)
        return f"Ranges([{shown}], {self.semimetric!r})"

    @property
    def supervised(self) -> bool:
        """Whether the inner semi-metric looks at the response."""
        return self.semimetric.supervised

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Learn the inner semi-metric on each range."""
        parts = self._parts(grid)
        inner = [self.semimetric.learn(curves[:, part], grid[part], response) for part in parts]
        return partial(_side_by_side, parts, inner)

    def positions(self, grid: np.ndarray) -> np.ndarray | None:
        """Return the places of the inner semi-metric's features, range by range."""
        found: list[Any] = [self.semimetric.positions(grid[part]) for part in self._parts(grid)]
        return None if found[0] is None else np.concatenate(found)

    def doubt(self, curves: np.ndarray, grid: np.ndarray) -> str:
        """Return the inner semi-metric's first doubt about a range."""
        found = (self.semimetric.doubt(curves[:, part], grid[part]) for part in self._parts(grid))
        return next(filter(None, found), "")

    def _parts(self, grid: np.ndarray) -> list[np.ndarray]:
        parts = [np.flatnonzero((grid >= start) & (grid <= end)) for start, end in self.ranges]
        for (start, end), part in zip(self.ranges, parts, strict=True):
            if len(part) < 2:
                raise DataError(
                    f"The range from {start:g} to {end:g} holds fewer than two points of its grid, "
                    f"which runs from {grid[0]:g} to {grid[-1]:g}. Give ranges in the grid's units."
                )
        return parts


def _side_by_side(
    parts: Sequence[np.ndarray], inner: Sequence[Embedding], curves: np.ndarray
) -> np.ndarray:
    return np.hstack([embed(curves[:, part]) for part, embed in zip(parts, inner, strict=True)])

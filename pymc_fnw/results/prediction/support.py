"""How far rows lie from the training rows, and how much that should widen their intervals.

A distance of 1 is the edge of what the training rows support. That edge is learnt robustly, so one
outlying training row does not move it, and from other samples only, so replicates do not.
"""

from typing import NamedTuple

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataWarning, warn

_FAR = 1.5  # times the distance of the loneliest ordinary training row
_LEAST_EDGE = 0.14  # of a typical pair's distance, so that a dense sample is not too strict
_GAP = 0.25  # of a scalar's range
LARGELY_FILLED = 0.1  # of a curve's grid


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

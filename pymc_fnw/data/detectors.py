"""Put a curve's points in order, where the ranges of an instrument's detectors overlap.

Detectors seldom agree, so sorting their points into each other would make a sawtooth. Each keeps
its own side of the overlap's middle. If they measure at the very same points, those are averaged.
"""

from itertools import pairwise

import numpy as np

from pymc_fnw.data.labels import LabelRun
from pymc_fnw.exceptions import listing

_BEYOND = 3  # points past an overlap that show a detector's own step
_UNEVEN = 1.6  # a point that is only out of place leaves a step of twice the others behind


def kept_points(x: np.ndarray) -> tuple[np.ndarray, str]:
    """Mark the points to keep of an axis in the order written, and say if any are not."""
    kept, cuts = np.ones(len(x), bool), []
    if len(x) < 2 or not LabelRun("", "", [], x).overlaps:
        return kept, ""
    rising = x * (sign := np.sign(x[-1] - x[0]))
    parts = np.split(np.arange(len(x)), np.flatnonzero(np.diff(rising) <= 0) + 1)
    for early, late in pairwise(parts):
        a, b = rising[early], rising[late]
        if _interleave(a, b):
            middle = (a[-1] + b[0]) / 2
            kept[early[a > middle]] = kept[late[b <= middle]] = False
            cuts.append(f"{sign * middle:g}")
    note = (
        f"where detectors overlap they are cut to meet at {' and '.join(cuts)}, which leaves out "
        f"{(~kept).sum():,} points"
    )
    return kept, note if cuts else ""


def in_order(values: np.ndarray, x: np.ndarray, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Give rows of values and their axis, ascending and with each point once."""
    kept, note = kept_points(x)
    order = np.flatnonzero(kept)[np.argsort(x[kept], kind="stable")]
    grid, starts, counts = np.unique(x[order], return_index=True, return_counts=True)
    values, said = values[:, order], [note] if note else []
    if len(grid) < len(order):
        twice = listing(grid[counts > 1])
        said.append(f"points repeat at {twice}, as where detectors overlap: averaged")
        seen = ~np.isnan(values)
        with np.errstate(invalid="ignore", over="ignore"):  # a point that neither has stays a gap
            sums = np.add.reduceat(np.where(seen, values, 0), starts, axis=1)
            values = sums / np.add.reduceat(seen.astype(int), starts, axis=1)
    notes += [each for each in said if each not in notes]
    return values, grid


def _interleave(a: np.ndarray, b: np.ndarray) -> bool:
    """Tell two detectors with points of their own from one axis that is written out of order."""
    tail, head = a[a >= b[0]], b[b <= a[-1]]
    # Over most of the range, they are the odd and the even points of one axis.
    if np.array_equal(tail, head) or a[-1] - b[0] > (b[-1] - a[0]) / 2:
        return False
    steps = np.diff(a[-len(tail) - _BEYOND :]), np.diff(b[: len(head) + _BEYOND])
    is_steady = all(len(s) >= _BEYOND and s.max() < _UNEVEN * s.min() for s in steps)
    return is_steady or bool(np.isin(tail, head).any())

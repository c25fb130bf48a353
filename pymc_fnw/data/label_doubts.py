"""Signs that column labels were misread, whatever their spelling.

A misread label nearly always splits neighbouring columns into several curves, takes some out of
their curve, or puts them in another order.
"""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from pymc_fnw.data.detectors import kept_points
from pymc_fnw.data.labels import CurveColumns

_SHUFFLED = 12  # with a turn in so many columns, the order is plainly not meant to be the grid's


def doubts_about(labels: Sequence[Hashable], curves: Sequence[CurveColumns]) -> Iterator[str]:
    """Yield a sentence for each sign, about the curves that were found among these labels."""
    owner = {label: k for k, curve in enumerate(curves) for label in curve.columns}
    point = {
        label: x for curve in curves for label, x in zip(curve.columns, curve.grid, strict=True)
    }
    seen = set()
    for left, right in pairwise(labels):
        pair = frozenset([owner.get(left), owner.get(right)])
        if len(pair) == 1 or pair in seen:
            continue
        alike = _shape(left) == _shape(right)
        if None in pair and alike:
            seen.add(pair)
            yield (
                f"Of the neighbouring columns {left!r} and {right!r}, only one is read as part of "
                "a curve. If both are, spell their labels alike."
            )
        elif None not in pair and (
            alike or _continues(curves[owner[left]].grid, point[left], point[right])
        ):
            seen.add(pair)
            yield (
                f"The neighbouring columns {left!r} and {right!r} are read as parts of different "
                "curves. If they are one curve, label its columns with one number each."
            )
    for curve in curves:
        if curve.doubt:
            yield curve.doubt
        own = set(curve.columns)
        written = [label for label in labels if label in own]
        x = np.array([point[label] for label in written])
        signs = np.sign(np.diff(x))
        turns = np.flatnonzero(signs == (-1 if signs.sum() > 0 else 1))
        is_alphabetical = list(map(str, written)) == sorted(map(str, written))
        overlaps = len(np.unique(x)) < len(x) or not kept_points(x)[0].all()
        if 0 < _SHUFFLED * len(turns) < len(written) and not is_alphabetical and not overlaps:
            yield (
                f"The column {written[turns[0] + 1]!r} follows {written[turns[0]]!r}, against the "
                "order of the others, so the curve is sorted by its labels. If the columns were "
                "in the right order, number them so."
            )


def _shape(label: Hashable) -> str:
    """What is left of a label without its numbers, their marks, and case."""
    text = str(label).strip().lower()
    return re.sub(r"(?:[\W_]*[0-9]+(?:e[-+.]?[0-9]+)?)+[\W_]*", "#", text)


def _continues(grid: np.ndarray, last: float, following: float) -> bool:
    """Whether the next column's number is about one step past a curve's end."""
    step = np.median(np.diff(grid))
    past = following - last if last == grid[-1] else last - following if last == grid[0] else 0
    return bool(0 < past <= 1.5 * step)

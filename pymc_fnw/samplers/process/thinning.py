"""A few draws that stand for many: support points (Mak and Joseph, 2018)."""

import numpy as np

_PASSES = 2  # in which each point is picked again, given the others; a third changes few


def support_points(points: np.ndarray, count: int) -> np.ndarray:
    """Return the places of so many (draws, values) points, with a small energy distance to all."""
    if count >= len(points):
        return np.arange(len(points))
    centred = points - points.mean(axis=0)
    squares = np.sum(centred**2, axis=1)
    # Rounded, so that another machine's last bits cannot decide between draws that are alike.
    gaps = (squares[:, None] + squares - 2 * centred @ centred.T) / (squares.mean() or 1)
    gaps = np.sqrt(np.round(np.maximum(gaps, 0), 9))
    to_all, picked = gaps.mean(axis=1), list[int]()
    for turn in range((1 + _PASSES) * count):
        picked = picked[turn >= count :]
        costs = to_all - gaps[:, picked].sum(axis=1) / (len(picked) + 1)
        picked.append(int(np.argmin(np.round(costs, 9))))
    return np.sort(picked)

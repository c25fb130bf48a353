"""The rows and the stretches of curves with which a fit is probed."""

import numpy as np


def swaps_at(places: np.ndarray, count: int) -> np.ndarray:
    """Return the share of each place that is swapped, for no swap at all and for each stretch.

    A swap is whole in its stretch, and fades beside it.
    """
    return np.vstack([0 * places, np.clip(1.5 - np.abs(places - np.arange(count)[:, None]), 0, 1)])


def swap_pairs(size: int, swaps: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Choose about so many rows, each about as often as any other, and a donor for each."""
    rng = np.random.default_rng(seed)
    rows = np.resize(rng.permutation(size), swaps if size > swaps // 2 else swaps // size * size)
    return rows, (rows + rng.integers(1, size, len(rows))) % size


def variance_of_mean(values: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """Return that of each line's mean, where only the sets of its columns are independent."""
    pulls = np.array([np.bincount(sets, own - own.mean()) for own in values]) / len(sets)
    return np.sum(pulls**2, axis=1)


def evenly_among(values: np.ndarray, count: int) -> np.ndarray:
    """Choose so many rows that lie evenly among some values, and so have about their mean."""
    return np.argsort(values)[((np.arange(count) + 0.5) * len(values) / count).astype(int)]

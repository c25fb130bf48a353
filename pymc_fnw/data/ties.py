"""Equal responses: the step that they were rounded to, and heaps that rounding does not explain."""

import numpy as np

LEAST_SHARE, LEAST_COUNT = 0.05, 5  # a smaller heap cannot outweigh the other rows
_FEWEST_LEVELS = 4  # with fewer, spikes win even if b is half a step


def rounding_step(y: np.ndarray) -> float:
    """Return the widest step whose lattice holds nearly all of y, or 0 if there is none.

    A few values off the lattice, such as imputed ones, leave the false mode in place, so they
    must not hide the step.
    """
    values, counts = np.unique(y, return_counts=True)
    gaps = np.diff(values)
    gaps = gaps[gaps > 1e-9 * np.ptp(y)]
    steps = np.append(gaps.min() / np.arange(1, 51), np.quantile(gaps, [0.25, 0.5], method="lower"))
    tidy = [float(f"{step:.3g}") for step in steps]  # single precision blurs a decimal step
    best = 0.0
    for step in [*tidy, *steps]:
        places = (values - values[counts.argmax()]) / step
        on = np.abs(places - np.round(places)) < 1e-3
        nearly_all = on.sum() >= 5 and on.mean() >= 0.75 and counts[on].sum() >= 0.9 * len(y)
        if step > 1.01 * best and (on.all() or nearly_all):
            best = float(step)
    return best if best > 1e-7 * np.ptp(y) else 0.0


def heaped_share(y: np.ndarray, groups: np.ndarray, step: float) -> float:
    """Return the share of the rows at values such as a zero, a detection limit or a ceiling.

    A value is a heap if it is common, and far commoner than those one and two steps away. Rows of
    one group count once.
    """
    values, counts = np.unique(
        np.unique(np.column_stack([groups, y]), axis=0)[:, 1], return_counts=True
    )
    if len(values) < _FEWEST_LEVELS:
        return 1.0
    heaps = []
    for k in np.flatnonzero(counts >= max(LEAST_COUNT, LEAST_SHARE * counts.sum())):
        near = np.abs(values - values[k]) < 2.5 * step
        near[k] = False
        usual = counts[near].max(initial=0)
        if counts[k] > 1.5 * usual + 3 * np.sqrt(usual):
            heaps.append(values[k])
    return float(np.isin(y, heaps).mean())

"""Find the scalars that tell nothing, among many.

A bandwidth for each lets every scalar fit a little of the noise, and twenty such together spoil a
fit. So scalars join the kernel only on evidence that allows for how many were tried.
"""

import numpy as np

from pymc_fnw.estimation.tuning import Guide
from pymc_fnw.likelihood.leave_one_out import Likelihood

FEWEST_SCALARS = 3  # with fewer, their own bandwidths set them aside well enough
_WIDTHS = (-1.0, 0.5, 2.0)  # logs of a bandwidth over its guess: a bend, a slope, a faint slope
# Log units, by which all scalars must beat the chosen ones to be kept. As they near the rows in
# number, their bandwidths fit pure noise too, and gain up to the second for each.
_TOGETHER, _BY_CHANCE = 2.0, 0.3
_MOST_TOGETHER = 2 / 3  # scalars for each row; with more, the intervals of all together fall short


def idle_scalars(likelihood: Likelihood) -> tuple[str, ...]:
    """Name the scalars to keep out of a kernel ridge regression."""
    design = likelihood.design
    scalars = [k for k in range(len(design.terms)) if k not in design.curves]
    if len(scalars) < FEWEST_SCALARS:
        return ()
    guide, limit = Guide(likelihood), np.log(len(scalars))
    with np.errstate(all="ignore"):
        are_few = len(scalars) <= _MOST_TOGETHER * len(guide.rows)
        whole = guide.descend(guide.start())[1] if are_few else np.inf
        off = list(scalars)
        u, loss = guide.descend(guide.start(off), off)
        while off:
            tries = {k: _best_width(guide, u, k, off) for k in off}
            first = min(off, key=lambda k: tries[k][0])
            joining = [k for k in off if k == first or tries[k][0] < loss - 2 * limit]
            start, rest = u.copy(), [k for k in off if k not in joining]
            start[joining] = [tries[k][1] for k in joining]
            moved, better = guide.descend(start, rest)
            if better > loss - limit and len(off) < len(design.terms):
                break
            u, loss, off = moved, better, rest
    # Scalars that act only together, or each only faintly, show in no single step.
    needed = _TOGETHER + _BY_CHANCE * len(off) ** 2 / (len(off) + len(guide.rows))
    return () if whole < loss - needed else tuple(design.terms[k].name for k in off)


def _best_width(guide: Guide, u: np.ndarray, k: int, off: list[int]) -> tuple[float, float]:
    """Return the least loss with one more scalar, and its coordinate there."""
    rest, found = [other for other in off if other != k], []
    for width in _WIDTHS:
        moved = u.copy()
        moved[k] = 2 * width + 2 if guide.axes.bounded[k] else width
        found.append((guide.loss(moved, False, rest)[0], moved[k]))
    return min(found)

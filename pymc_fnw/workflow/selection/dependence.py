"""Allow for rows that follow each other and err alike, as in a series or in batches.

Leaving one row out keeps its neighbours in, and those know part of its error. A new row usually
has no such neighbours. So the intervals follow the errors with whole stretches of rows left out.
"""

import numpy as np
from scipy.stats import rankdata

from pymc_fnw.results.record import Fitted

_STRETCHES = 8
_LEAST_CORRELATION, _LEAST_Z = 0.15, 3.0
_SORTED = 0.95  # a rank correlation; in rows sorted by the response, a stretch is an extrapolation
_MOST_INFLATION = 3.0


def inflation(members: list[Fitted]) -> float:
    """Return how much larger an average's errors are without whole stretches; 1 if no need."""
    problem = members[0].problem
    order, groups = np.argsort(problem.clock.ticks), problem.groups
    if (
        problem.error.ar
        or problem.block
        or abs(np.corrcoef(rankdata(problem.y), problem.clock.ticks)[0, 1]) > _SORTED
    ):
        return 1.0
    e = sum(m.weight * m.problem.likelihood.residuals(m.median[None])[0] for m in members)
    ranks = (rankdata(e)[order] - (len(order) + 1) / 2) * 12**0.5 / len(order)
    products = (ranks[1:] * ranks[:-1])[np.diff(groups[order]) != 0]
    if products.mean() < max(_LEAST_CORRELATION, _LEAST_Z / np.sqrt(len(products))):
        return 1.0
    first = np.unique(groups[order], return_index=True)[1]
    stretches = (first * _STRETCHES // len(order))[groups]
    if len(np.unique(stretches)) < 3:
        return 1.0
    apart = 0.0
    for member in members:
        likelihood = member.problem.likelihood
        apart += (
            member.weight
            * likelihood.on(likelihood.design.with_groups(stretches)).residuals(
                member.median[None]
            )[0]
        )
    return float(np.clip(np.linalg.norm(apart) / np.linalg.norm(e), 1, _MOST_INFLATION))

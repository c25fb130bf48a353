"""Rows whose curves are novel in a way that the members can feel.

A row must be novel twice: as it was measured, and as the members' semi-metrics see it. So an offset
does not count against a model of derivatives.
"""

import numpy as np

from pymc_fnw.problem import NewRows
from pymc_fnw.results.drift.baseline import baselines
from pymc_fnw.results.drift.novelty import novelty
from pymc_fnw.results.drift.span import Span, ordinary_rows
from pymc_fnw.results.paper.components import Component
from pymc_fnw.results.record import Fitted, Record, remembered


def unfamiliar(
    record: Record, components: list[Component], new: list[NewRows], shares: np.ndarray
) -> np.ndarray:
    """Mark the rows that are novel, to members that hold half of the weight."""
    table = new[0].table
    marked = np.zeros(len(table), bool)
    if not baselines(record):
        return marked
    rows = np.flatnonzero(novelty(record, table) > 1)
    if len(rows):
        felt = [_feels(record, c.member, own, rows) for c, own in zip(components, new, strict=True)]
        weights = np.broadcast_to(shares, (len(felt), len(table)))[:, rows]
        marked[rows] = np.sum(weights * felt, axis=0) >= 0.5
    return marked


def _feels(record: Record, member: Fitted, new: NewRows, rows: np.ndarray) -> np.ndarray:
    spans = _spans(record, member).items()
    found = [span.sizes(new.points.blocks[k].T[rows]) > span.limit for k, span in spans]
    return np.any([np.zeros(len(rows), bool), *found], axis=0)


@remembered
def _spans(record: Record, member: Fitted) -> dict[int, Span]:
    problem, rows = member.problem, ordinary_rows(member.problem)
    blocks = problem.design.points.blocks
    return {k: Span(blocks[k].T[rows], problem.groups[rows]) for k in problem.design.curves}

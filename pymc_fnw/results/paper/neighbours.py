"""The training rows that carry each prediction."""

from typing import Any

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.problem import NewRows
from pymc_fnw.results.paper.components import Component, at_medians
from pymc_fnw.results.paper.rows import locate
from pymc_fnw.results.paper.support import support_of
from pymc_fnw.results.prediction.chunks import over_chunks
from pymc_fnw.results.prediction.neighbourhood import Statistic
from pymc_fnw.results.record import Record


def of_influence(record: Record, data: Any, statistic: Statistic) -> tuple[Table, np.ndarray]:
    """Apply a statistic to the training rows' weights in each prediction, and their distances."""
    size, (table, *located) = len(record.problem.y), locate(record, at_medians(record), data)
    each = [
        (c, c.smoother, support_of(record, c.member), new, share)
        for c, new, share in zip(*located, strict=True)
    ]

    def work(rows: slice) -> np.ndarray:
        weights, distances = np.zeros((2, rows.stop - rows.start, size))
        for component, smoother, support, new, share in each:
            pairs = component.pairs(new, rows)
            weights += share[rows, None] * smoother.influence(pairs)
            distances += share[rows, None] * support.between(pairs)
        return statistic(weights, distances)

    return table, over_chunks(work, len(table), size)


def of_neighbourhood(record: Record, data: Any, statistic: Statistic) -> tuple[Table, np.ndarray]:
    """Apply a statistic to each row's kernel-weighted responses, at the median parameters."""
    table, *each = locate(record, at_medians(record), data)
    parts = (
        share[:, None] * _conditional(c, new, statistic)
        for c, new, share in zip(*each, strict=True)
    )
    return table, np.sum(list(parts), axis=0)


def _conditional(component: Component, new: NewRows, statistic: Statistic) -> np.ndarray:
    """Apply a statistic to each row's weights and responses, at a component's one draw."""
    smoother, transform = component.smoother, component.problem.transform

    def work(rows: slice) -> np.ndarray:
        pairs = component.pairs(new, rows)
        weights, responses = smoother.neighbourhood(pairs)
        shift = component.linear_part(new, rows) + component.carried(new, rows, pairs)[0]
        return statistic(weights, transform.back(responses + shift.T))

    return over_chunks(work, len(new.table), len(component.problem.y))

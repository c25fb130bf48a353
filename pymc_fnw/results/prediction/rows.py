"""New rows, as each member of an average sees them."""

from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.problem import NewRows
from pymc_fnw.regressors.semimetrics.base import UnfitCurves
from pymc_fnw.results.prediction.components import Component, component
from pymc_fnw.results.record import Record


class Located(NamedTuple):
    """The rows, the members that predict them, and each member's share in each row."""

    table: Table
    components: list[Component]
    new: list[NewRows]
    shares: np.ndarray  # (members, rows)


def locate(
    record: Record, components: list[Component], data: Any, response: bool = False
) -> Located:
    """Place rows for each member. One that cannot bear a curve leaves that row to the others."""
    table = record.problem.new_table(data, response)
    spare = [component(record, m, "median") for m in record.members if not m.weight and record.pool]
    shares: list[np.ndarray] = []
    used, placed, refusals = [], [], []
    for each in [*components, *spare]:
        if not each.weight and np.any(shares, axis=0).all():
            break
        bears = np.ones(len(table), bool)
        while bears.any():
            try:  # a row that it does bear stands in for the others
                rows = np.where(bears, np.arange(len(table)), bears.argmax())
                placed.append(each.problem.new_rows(table, rows))
            except UnfitCurves as refusal:
                refusals.append(refusal)
                bears &= ~refusal.rows
            else:
                used.append(each)
                shares.append(bears * (each.weight or 1e-12))
                break
    if not np.any(shares, axis=0).all() or (refusals and not record.pool):
        raise refusals[0]
    return Located(table, used, placed, shares / np.sum(shares, axis=0))

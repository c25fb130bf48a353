"""New rows, as each member of an average sees them."""

from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.problem import NewRows
from pymc_fnw.problem.new_rows import new_rows
from pymc_fnw.regressors.semimetrics.base import UnfitCurves
from pymc_fnw.results.paper.components import Component, component
from pymc_fnw.results.record import Record


class Located(NamedTuple):
    """The rows, the members that predict them, and each member's share in each row."""

    table: Table
    components: list[Component]
    new: list[NewRows]
    shares: np.ndarray  # (members, rows)


def locate(record: Record, components: list[Component], data: Any) -> Located:
    """Place rows for each member. One that cannot bear a curve leaves that row to the others."""
    return place(record, components, record.problem.new_table(data))


def place(record: Record, components: list[Component], table: Table) -> Located:
    """Do as `locate` does, for rows that were read and checked already."""
    # Members can stand in for each other only where they share one density of errors.
    pools = record.pool is not None or record.problem.learns_weights
    spare = [component(record, m, "median") for m in record.members if not m.weight and pools]
    shares: list[np.ndarray] = []
    used, placed, refusals = [], [], []
    for each in [*components, *spare]:
        if not each.weight and np.any(shares, axis=0).all():
            break
        bears, stand_ins = np.ones(len(table), bool), None
        while bears.any():
            try:
                placed.append(new_rows(each.problem, table, stand_ins))
            except UnfitCurves as refusal:
                refusals.append(refusal)
                bears &= ~refusal.rows
                # A row that it does bear stands in for the others.
                stand_ins = np.where(bears, np.arange(len(table)), bears.argmax())
            else:
                used.append(each)
                shares.append(bears * (each.weight or 1e-12))
                break
    if not np.any(shares, axis=0).all() or (refusals and not pools):
        lost = ~np.any([np.zeros(len(table)), *shares], axis=0) if pools else refusals[0].rows
        refusals[0].places = table.places[lost]
        raise refusals[0]
    return Located(table, used, placed, shares / np.sum(shares, axis=0))

"""Rows to predict, placed as the paper's model sees them."""

from typing import NamedTuple

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.likelihood.pairs import Points
from pymc_fnw.likelihood.row_weights import RowWeights
from pymc_fnw.problem.problem import Problem
from pymc_fnw.problem.response import precisions


class NewRows(NamedTuple):
    """Rows to predict, as the model sees them."""

    table: Table
    points: Points
    linear: np.ndarray
    horizons: np.ndarray


def new_rows(problem: Problem, table: Table, stand_ins: np.ndarray | None = None) -> NewRows:
    """Place rows to predict. `stand_ins` names, for each, the row whose regressors to use."""
    horizons = np.zeros(len(table), np.int64)
    if problem.error.ar:
        horizons = problem.clock.horizons(table, len(problem.table) + len(problem.dropped))
    seen = table if stand_ins is None else table.take(stand_ins)
    points = problem.design.locate(seen)
    if problem.weight_column in table.columns:  # a row's interval is for a response of its weight
        stated, ones = precisions(table, problem.weight_column, problem.table), np.ones(len(table))
        points.weights = RowWeights(np.where(stated > 0, stated, 1.0), ones, ones, ones)
    return NewRows(table, points, problem.design.linear_columns(seen), horizons)

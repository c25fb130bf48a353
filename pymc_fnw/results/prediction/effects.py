"""The fitted mean along one regressor, averaged over the training rows' other regressors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.curves import Curves
from pymc_fnw.exceptions import choose
from pymc_fnw.results.prediction.forecast import Component, components_of, draw_shares, over_chunks
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.arguments import between, whole

_BACKGROUND = 60


def effect(
    record: Record, name: str, prob: float, points: int = 25, draws: int = 100
) -> xr.Dataset:
    """Return the partial dependence on a regressor, with its posterior band."""
    points, prob = whole("points", points, 2), between("prob", prob, 0, 1)
    components, problem = components_of(record, "posterior", draws), record.problem
    table = problem.table
    places, column = choose("regressor", name, problem.design.by_name).sweep(table, points)
    others = np.linspace(0, len(table) - 1, min(len(table), _BACKGROUND)).astype(int)
    swept = column if isinstance(column, Curves) else pd.Series(column)
    rows = table.take(np.tile(others, len(places)))
    repeated = swept.take(np.repeat(np.arange(len(places)), len(others)))
    rows = replace(rows, columns=rows.columns | {name: repeated})

    def fitted(component: Component) -> np.ndarray:
        new = component.problem.new_rows(rows)
        means = over_chunks(
            lambda run: component.regression(new, run, component.pairs(new, run)).T,
            len(rows),
            len(table),
        )
        return means.reshape(len(places), len(others), -1).mean(axis=1)

    values = np.hstack([fitted(component) for component in components])
    shares = draw_shares(components)
    levels = [(1 - prob) / 2, (1 + prob) / 2]
    lower, upper = np.quantile(values, levels, axis=1, weights=shares, method="inverted_cdf")
    parts = {"effect": values @ shares, "lower": lower, "upper": upper}
    label = f"{name}: first principal score" if isinstance(column, Curves) else name
    return xr.Dataset(
        {key: ("value", part) for key, part in parts.items()},
        {"value": ("value", places, {"long_name": label})},
        {"prob": prob},
    )

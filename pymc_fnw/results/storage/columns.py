"""The training rows as netCDF variables, with what JSON must add to them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.curves import Curves
from pymc_fnw.data.structure import seconds
from pymc_fnw.data.table import Column, Table
from pymc_fnw.results.storage.choices import encode_label


def encode_table(table: Table, time: str | None) -> tuple[xr.Dataset, list[dict[str, Any]]]:
    """Return variables named by position, since netCDF restricts names, and a note on each."""
    variables: dict[str, Any] = {"places": ("row", table.places)}
    notes = []
    for k, (name, column) in enumerate(table.columns.items()):
        key, note = f"column_{k}", dict[str, Any](name=name)
        if isinstance(column, Curves):
            dims = ("row", f"point_{k}")
            variables[key] = dims, column.values
            if column.grid is not None:
                variables[f"grid_{k}"] = dims[-column.grid.ndim :], column.grid
        elif isinstance(column.dtype, pd.CategoricalDtype) and name != time:
            variables[key] = "row", column.cat.codes.to_numpy(np.int64)
            note |= {"levels": list(map(encode_label, column.cat.categories))}
            note |= {"ordered": bool(column.cat.ordered)}
        elif pd.api.types.is_numeric_dtype(column):
            variables[key] = "row", np.array(column.tolist())
        elif name == time:
            variables[key] = "row", seconds(table, name)
        else:
            codes, levels = pd.factorize(column)
            variables[key], note["levels"] = ("row", codes), list(map(encode_label, levels))
        notes.append(note)
    return xr.Dataset(variables), notes


def decode_table(
    data: xr.Dataset, notes: list[dict[str, Any]], labels: pd.Index, dim: str
) -> Table:
    """Undo `encode_table`."""
    columns: dict[str, Column] = {}
    for k, note in enumerate(notes):
        values = data[f"column_{k}"].values
        column: Column
        if values.ndim == 2:
            column = Curves(values, data[f"grid_{k}"].values if f"grid_{k}" in data else None)
        elif "ordered" in note:
            column = pd.Series(pd.Categorical.from_codes(values, note["levels"], note["ordered"]))
        elif "levels" in note:
            column = pd.Series([note["levels"][code] for code in values])
        else:
            column = pd.Series(values)
        columns[note["name"]] = column
    return Table(columns, labels, dim, data["places"].values)

"""A saved `KernelBasis`: its regressors, its rows, and the arrays that it learnt from them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.results.storage.choices import decode, encode, is_own
from pymc_fnw.results.storage.columns import decode_table, encode_table
from pymc_fnw.results.storage.file import BASIS, check_numbers, read_nodes, write_nodes


def write_basis(
    path: str | PathLike[str],
    regressors: Sequence[Any],
    tables: Sequence[Table],
    arrays: Mapping[str, np.ndarray],
) -> None:
    """Write a basis, atomically. A second table has the rows that its metric was learnt on."""
    variables = {k: ([f"{k}_{j}" for j in range(np.ndim(x))], x) for k, x in arrays.items()}
    nodes, notes = {BASIS: xr.Dataset(variables)}, []
    for k, table in enumerate(tables):
        nodes[f"/rows_{k}"], columns = encode_table(table, None)
        notes.append({"columns": columns, "row_dimension": table.dim, "axes": table.axes})
    write_nodes(path, nodes, {"regressors": list(map(encode, regressors)), "tables": notes})


def read_basis(
    path: str | PathLike[str], semimetrics: Mapping[str, Any]
) -> tuple[list[Any], list[Table], dict[str, np.ndarray]]:
    """Undo `write_basis`."""
    nodes = read_nodes(path)
    if BASIS not in nodes:
        raise DataError(f"{path} holds a fit, and no basis. Open it with pymc_fnw.load.")
    manifest, tables, regressors = check_numbers(nodes, path), [], []
    for k, note in enumerate(manifest["tables"]):
        data = nodes[f"/rows_{k}"]
        labels = pd.RangeIndex(data.sizes["row"])
        table = decode_table(data, note["columns"], labels, note["row_dimension"])
        tables.append(replace(table, axes=note["axes"]))
    for entry in manifest["regressors"]:
        if is_own(saved := entry.get("semimetric")):
            name = entry["name"]
            entry["semimetric"] = semimetrics.get(name) or decode(
                saved, f"semimetrics={{{name!r}: ...}}"
            )
        regressors.append(decode(entry, ""))
    return regressors, tables, {str(k): x.values for k, x in nodes[BASIS].items()}

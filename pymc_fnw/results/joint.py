"""The predictions of several responses, in one Dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.table import Table

_FLAGS = ("extrapolated", "plausible")  # which are false where they do not apply


def side_by_side(found: Mapping[str, xr.Dataset], tables: Sequence[Table] | None) -> xr.Dataset:
    """Join predictions along `response`. Give each one's table, if their rows may differ."""
    parts = list(found.values()) if tables is None else _on_all_rows(list(found.values()), tables)
    labels = [part["label"].values.tolist() for part in parts if "label" in part.dims]
    union = pd.Index(list(dict.fromkeys(label for own in labels for label in own)))
    fills = dict.fromkeys(_FLAGS, False)
    parts = [p.reindex(label=union, fill_value=fills) if "label" in p.dims else p for p in parts]
    names = [
        name for name, x in parts[0].coords.items() if name not in parts[0].xindexes and x.ndim
    ]
    names = [name for name in names if name in ("extrapolated", "distance", "dead")]
    parts, variables = [part.reset_coords(names) for part in parts], {}
    for name in dict.fromkeys(name for part in parts for name in part.data_vars):
        like = next(part[name] for part in parts if name in part)
        each = [
            p[name] if name in p else xr.full_like(like, fills.get(str(name), np.nan))
            for p in parts
        ]
        if len({x.dtype for x in each}) > 1:  # labels must not turn into numbers, or into text
            each = [x.astype(object) for x in each]
        variables[name] = xr.concat(
            each, "response", coords="minimal", compat="override", join="exact"
        )
    joined = xr.Dataset(variables, {"response": list(found)}, parts[0].attrs)
    return joined.set_coords(names)


def _on_all_rows(parts: list[xr.Dataset], tables: Sequence[Table]) -> list[xr.Dataset]:
    """Match the rows by their place in the user's data, since labels may repeat."""
    places, first = np.unique(np.concatenate([t.places for t in tables]), return_index=True)
    labels, dim = tables[0].labels.append([t.labels for t in tables[1:]])[first], tables[0].dim
    coords = replace(tables[0], labels=labels).coords()
    return [
        part.drop_vars(list(table.coords()))
        .assign_coords({dim: table.places})
        .reindex({dim: places}, fill_value=dict.fromkeys(_FLAGS, False))
        .drop_vars(dim)
        .assign_coords(coords)
        for part, table in zip(parts, tables, strict=True)
    ]

"""Say in a few lines what was read."""

from collections import defaultdict

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.dates import is_date, read_dates
from pymc_fnw.data.label_spaces import alike
from pymc_fnw.data.table import FAULT
from pymc_fnw.exceptions import listing

_KINDS = {"f": "numbers", "i": "numbers", "u": "numbers", "b": "true/false", "M": "dates"}


def describe(data: xr.Dataset, source: str, notes: list[str]) -> str:
    """List the curves, the scalars by kind, the gaps, and every guess that was made."""
    rows = data.sizes["obs"]
    named = f" ({listing(data['obs'].values, 3)})" if "obs" in data.coords else ""
    lines = [f"{source}: {_rows(rows)}{named}"]
    groups = defaultdict(list)
    for name, variable in data.data_vars.items():
        values = variable.values
        if FAULT in variable.attrs:
            lines.append(f"{name!r} cannot be used: {variable.attrs[FAULT]}")
            continue
        if values.ndim == 2:
            lines.append(_describe_curve(name, variable, data[f"{name}_grid"].values))
            continue
        kind = _KINDS.get(values.dtype.kind, "text")
        details = [f"{pd.Series(values).nunique():,} distinct"] if kind == "text" else []
        if kind == "text" and is_date(str(values[pd.isna(values).argmin()])):
            try:
                read_dates(map(str, values[~pd.isna(values)]))
            except ValueError as error:
                details.append(f"not dates, since {error}")
        if kind == "text" and (twins := alike(pd.Series(values).dropna().unique())):
            details.append(f"{listing(twins, 4)} differ only in case or spaces")
        if gaps := pd.isna(values).sum():
            details.append(f"{gaps:,} missing")
        groups[kind].append(f"{name} ({', '.join(details)})" if details else name)
    for kind, names in groups.items():
        more = f" and {len(names) - 12:,} more" if len(names) > 12 else ""
        lines.append(f"{kind}: {', '.join(names[:12])}{more}")
    if all(variable.ndim == 1 for variable in data.data_vars.values()):
        lines.append("no curve: name its columns with curves=, or set id= and grid= if it is long")
    lines += [f"note: {note}" for note in notes[:12]]
    if len(notes) > 12:
        lines.append(f"and {len(notes) - 12:,} more notes")
    return "\n  ".join(lines)


def _describe_curve(name: str, curve: xr.DataArray, grid: np.ndarray) -> str:
    prefix = curve.attrs["prefix"]
    origin = f" (from {prefix!r})" if prefix not in ("", name) else ""
    points = f"{curve.shape[1]:,} points"
    if grid.ndim == 2:
        points = f"own grids of up to {points}"
    gaps = (np.isnan(curve.values) & ~np.isnan(grid)).any(axis=1).sum()
    found = f"curve {name!r}{origin}: {points} from {np.nanmin(grid):g} to {np.nanmax(grid):g}"
    if "quantity" in curve.attrs:
        found += f", {curve.attrs['quantity']}"
    return f"{found}, gaps in {_rows(gaps)}" if gaps else found


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"

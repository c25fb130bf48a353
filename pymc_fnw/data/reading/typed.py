"""Columns from formats that store numbers as numbers, so that they join those read from text."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.dtypes import StringDType

from pymc_fnw.data.reading.cells import Column
from pymc_fnw.data.reading.dataset import Sampled
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.data.reading.stacking import Spectrum, stack


def typed_column(label: str, values: np.ndarray, source: str) -> Column:
    """Keep the values, and spell them as a text file would, for ids and categories."""
    if values.dtype.kind in "SUOT":
        cells = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values.tolist()]
        text = np.array([_spell(cell) for cell in cells], dtype=object)
        values = np.where(text == "", np.nan, text)
    elif values.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            whole = (values == np.round(values)) & (np.abs(values) < 2.0**53)
        text = np.where(np.isnan(values), "", values.astype(StringDType()))
        text[whole] = values[whole].astype(np.int64).astype(StringDType())
    else:
        text = np.array(pd.Series(values).astype(str).where(~pd.isna(values), ""), dtype=object)
    return Column(label, text, source, np.arange(1, len(values) + 1), typed=values)


def typed_curve(
    name: str, values: np.ndarray, grid: np.ndarray | None, source: str, notes: list[str]
) -> Sampled:
    """Sort a matrix by its grid. Without one it lies on [0, 1]."""
    check_size(source, rows=values.shape[0], columns=values.shape[1])
    if grid is None:
        notes.append(f"{name!r} has no grid in the file, so it lies on [0, 1]")
        return Sampled(values.astype(float), np.linspace(0, 1, values.shape[1]), name)
    if np.isfinite(grid).all() and len(np.unique(grid)) == len(grid):
        order = np.argsort(grid)
        return Sampled(values[:, order].astype(float), grid[order].astype(float), name)
    spectra = [Spectrum(f"{name!r} in {source}", grid, row) for row in values]
    return stack(spectra, source, notes)._replace(prefix=name)


def _spell(cell: Any) -> str:
    if cell is None or cell is pd.NA or (isinstance(cell, float) and np.isnan(cell)):
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)

"""Columns from formats that store numbers as numbers, so that they join those read from text."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.dtypes import StringDType

from pymc_fnw.data.label_spaces import tidied
from pymc_fnw.data.reading.cells.columns import Column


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


def with_gaps(values: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Blank some values. Integers that floats would merge are identifiers, and become text."""
    if not gaps.any():
        return values
    if values.dtype.kind in "iu" and (np.abs(values[~gaps].astype(float)) >= 2**53).any():
        return np.where(gaps, np.array(np.nan, object), values.astype(str).astype(object))
    if values.dtype.kind == "M":
        return np.where(gaps, np.array("NaT", values.dtype), values)
    return np.where(gaps, np.nan, values.astype(float if values.dtype.kind in "iuf" else object))


def _spell(cell: Any) -> str:
    if cell is None or cell is pd.NA or (isinstance(cell, float) and np.isnan(cell)):
        return ""
    return tidied(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))

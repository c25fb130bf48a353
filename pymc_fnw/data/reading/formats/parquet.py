"""Parquet files, by the library pyarrow."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.reading.cells.columns import FileTable
from pymc_fnw.data.reading.cells.typed import with_gaps
from pymc_fnw.data.reading.curves.arrays import from_arrays
from pymc_fnw.data.reading.layout.roles import Array
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, import_extra

_LONG_INTEGERS = {"int64": pd.Int64Dtype(), "uint64": pd.UInt64Dtype()}


def recognises(head: bytes, path: Path) -> bool:
    """Tell the signature from a column's label, by the page header that follows it."""
    return head.startswith(b"PAR1") and not head[4:5].isalnum() and head[4:5] not in b",;\t\r\n _"


def read(path: Path, options: Options, notes: list[str]) -> FileTable:
    """Read the columns. One that holds a list for each row is a curve."""
    parquet = import_extra("pyarrow.parquet", "formats")
    with path.open("rb") as file:
        declared = parquet.read_metadata(file)
        _check(declared, path.name)
        # Repeated text is then held once, as it is in the file.
        schema = declared.schema
        words = [schema.column(k) for k in range(len(schema))]
        shared = [column.path for column in words if column.physical_type == "BYTE_ARRAY"]
        table = parquet.ParquetFile(file, read_dictionary=shared).read(use_threads=False)
    # By default, integers with a null among them would pass through floats.
    frame = table.to_pandas(types_mapper=lambda kind: _LONG_INTEGERS.get(str(kind)))
    names = None
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif not isinstance(frame.index, pd.RangeIndex):
        names = _values(frame.index.to_series(), path.name)
    arrays = [
        Array((str(label),), _values(column, path.name), (names, None))
        for label, column in frame.items()
    ]
    return from_arrays(arrays, path.name, options, notes, is_table=True)


def _check(declared: Any, source: str) -> None:
    check_size(source, rows=declared.num_rows, columns=declared.num_columns)
    groups = [declared.row_group(k) for k in range(declared.num_row_groups)]
    chunks = [group.column(k) for group in groups for k in range(group.num_columns)]
    cells = sum(chunk.num_values for chunk in chunks)
    check_size(source, cells=max(cells, declared.num_rows * declared.num_columns))
    check_size(f"{source}, unpacked,", bytes=sum(c.total_uncompressed_size for c in chunks))


def _whole_decimals(cells: np.ndarray) -> np.ndarray:
    """Databases write their ids as decimals, which may be too long for any number."""
    if all(cell is None or abs(cell) < 2**53 for cell in cells):
        return cells.astype(float)
    return np.array([None if cell is None else str(int(cell)) for cell in cells], dtype=object)


def _values(column: pd.Series, source: str) -> np.ndarray:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_convert(None).to_numpy()
    if column.dtype.kind in "iu":
        return with_gaps(
            np.array(column.fillna(0).tolist(), f"{column.dtype.kind}8"), column.isna().to_numpy()
        )
    if pd.api.types.is_numeric_dtype(column):
        return (
            column.to_numpy(float, na_value=np.nan) if column.hasnans else np.array(column.tolist())
        )
    if column.dtype.kind == "M":
        return column.to_numpy()
    cells = column.to_numpy(object)
    kind = pd.api.types.infer_dtype(cells)
    if kind == "decimal" and all(cell is None or cell == int(cell) for cell in cells):
        return _whole_decimals(cells)
    if kind in ("decimal", "date"):
        return (pd.to_numeric if kind == "decimal" else pd.to_datetime)(column).to_numpy()
    lengths = {len(cell) for cell in cells if isinstance(cell, np.ndarray)}
    if len(lengths) > 1:
        raise DataError(
            f"{source}: the lists in {column.name!r} differ in length. Save them in long format."
        )
    if not lengths:
        return cells
    check_size(source, cells=len(cells) * max(lengths))
    gap = np.full(max(lengths), np.nan)
    return np.array([gap if cell is None else cell for cell in cells])

"""The entry point: tell the format by its first bytes, and run the steps."""

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import xarray as xr

from pymc_fnw.data.labels import find_runs
from pymc_fnw.data.reading.cells import Table
from pymc_fnw.data.reading.delimited import read_delimited
from pymc_fnw.data.reading.joining import check_distinct, join_tables, take_ids
from pymc_fnw.data.reading.layout import lay_out
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.data.reading.long import read_long
from pymc_fnw.data.reading.netcdf import read_netcdf
from pymc_fnw.data.reading.options import Options, as_labels, as_tuple
from pymc_fnw.data.reading.summary import describe
from pymc_fnw.data.reading.wide import read_wide
from pymc_fnw.data.reading.workbook import read_workbook
from pymc_fnw.exceptions import DataError, unknown

_NETCDF_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"PAR1": "a Parquet file. Read it with pandas, and give Model the DataFrame",
    b"%PDF": "a PDF. Save the table as CSV or xlsx",
}


def read_table(
    path: str | os.PathLike[str],
    *,
    id: str | None = None,
    grid: str | None = None,
    samples_in: str | None = None,
    sheet: str | None = None,
    join: str | os.PathLike[str] | None = None,
    join_sheet: str | None = None,
    curves: str | Sequence[str] = (),
    scalars: str | Sequence[str] = (),
    text: str | Sequence[str] = (),
    missing_values: str | Sequence[str] = (),
    header_row: int | None = None,
    skip_rows: Sequence[int] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> xr.Dataset:
    """Read a CSV, TSV, xlsx or netCDF file, and find its curves.

    Most files need no option. One that can be read in two ways is refused with the option
    that settles it.

    Parameters
    ----------
    path : path
        The file. Its content decides the format, not its suffix.
    id : str, optional
        The column that names the samples; it becomes the coordinate ``obs``. In netCDF, the
        samples' dimension or a variable along it.
    grid : str, optional
        For long format, with `id`: the column that holds the grid values.
    samples_in : {"rows", "columns"}, optional
        By default rows, but a file that looks turned on its side is refused.
    sheet : str, optional
        The sheet's name, if more than one has numbers.
    join : path, optional
        A second table with a row for each `id`, such as the responses.
    join_sheet : str, optional
        The sheet of `join`.
    curves : list of str, optional
        Curves that the labels do not reveal: a prefix (``"x"``) or a range of columns
        (``"jan:dec"``), with a name if wanted (``"temp=jan:dec"``). In long format, columns.
    scalars : list of str, optional
        Columns, or prefixes of numbered columns, that are not part of a curve.
    text : list of str, optional
        Columns to keep as written, so that a model takes them as categories.
    missing_values : list of str, optional
        More spellings of a missing value, such as ``"-999"``.
    header_row : int, optional
        The row of labels, counted from 1 as an editor does; 0 if there is none, which names
        the columns ``V1``, ``V2``, ...
    skip_rows : list of int, optional
        Rows to leave out, counted in the same way.
    delimiter : str, optional
        One character, or ``"tab"``.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        Such as ``"cp1250"``.
    quiet : bool
        Do not print what was found to standard error.

    Returns
    -------
    xarray.Dataset
        Scalars along ``obs``, and each curve along ``obs`` and an ascending ``NAME_grid``.
        Curves on their own grids lie along ``NAME_point``, padded with NaN, and their
        ``NAME_grid`` is 2-D. A file's only curve is named ``curve``; a curve's attribute
        ``prefix`` has the word that the file used.

    Raises
    ------
    DataError
        If the file is unreadable, ambiguous or too large.

    Examples
    --------
    >>> read_table("spectra.csv", id="ID", join="responses.csv")  # doctest: +SKIP
    >>> read_table("long.csv", id="subject", grid="time")  # doctest: +SKIP
    """
    options = Options(
        id=id,
        grid=grid,
        samples_in=samples_in,
        sheet=sheet,
        curves=as_labels(curves),
        scalars=as_labels(scalars),
        text=as_labels(text),
        missing_values=as_labels(missing_values),
        header_row=header_row,
        skip_rows=as_tuple(skip_rows),
        delimiter="\t" if delimiter in ("tab", r"\t") else delimiter,
        decimal=decimal,
        encoding=encoding,
    )
    if join_sheet is not None and join is None:
        raise DataError("join_sheet= needs join=: the workbook that has the sheet.")
    notes: list[str] = []
    file, start = _open(path)
    if start in _NETCDF_ENGINES:
        if join is not None or options != Options(id=id, text=options.text):
            raise DataError(f"{file.name} is netCDF, where only id= and text= apply.")
        data = read_netcdf(file, _NETCDF_ENGINES[start], options, notes)
    else:
        table = _read_columns(file, start, options, "sheet", notes)
        if join is not None:
            # The second file is an ordinary table, whatever the shape of the first.
            plain = Options(
                id=id, sheet=join_sheet, text=options.text, decimal=decimal, encoding=encoding
            )
            other = _read_columns(*_open(join), plain, "join_sheet", notes)
            table = join_tables(table, other, notes)
        elif table.names is not None and grid is None:
            cure = "Set grid= too if the file is in long format, or leave id= out."
            check_distinct(table.names, cure)
        data = _read_samples(table, options, notes)
    if not quiet:
        print(describe(data, file.name, notes), file=sys.stderr)
    # Numbered, so that a selection of rows keeps its places in the file.
    return (
        data if "obs" in data.coords else data.assign_coords(obs=pd.RangeIndex(data.sizes["obs"]))
    )


def _open(path: str | os.PathLike[str]) -> tuple[Path, bytes]:
    """Check that a file can be read, and give its first bytes."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"Expected the path of a file, not a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))
    try:
        if not file.is_file():
            reason = "is not a regular file" if file.exists() else "does not exist"
            raise DataError(f"{file} {reason}.")
        check_size(file.name, bytes=file.stat().st_size)
        with file.open("rb") as stream:
            start = stream.read(4)
    except OSError as error:
        raise DataError(f"{file} cannot be read: {error.strerror}.") from None
    for signature, reason in _UNSUPPORTED.items():
        if start.startswith(signature):
            raise DataError(f"{file.name} is {reason}.")
    return file, start


def _read_columns(
    file: Path, start: bytes, options: Options, sheet_option: str, notes: list[str]
) -> Table:
    if start in _NETCDF_ENGINES:
        raise DataError(f"join= takes a text file or a workbook, and {file.name} is netCDF.")
    if start == b"PK\x03\x04":
        cells = read_workbook(file, options, sheet_option)
    elif options.sheet is not None:
        raise DataError(f"{file.name} is not a workbook. Leave {sheet_option}= out.")
    else:
        cells = read_delimited(file, options, notes)
    return take_ids(lay_out(cells, options, notes), options.id)


def _read_samples(table: Table, options: Options, notes: list[str]) -> xr.Dataset:
    options = replace(
        options, scalars=_expand(options.scalars, table), text=_expand(options.text, table)
    )
    if options.grid is not None and table.names is not None:
        return read_long(table, table.names, options, notes)
    return read_wide(table, options, notes)


def _expand(requests: Sequence[str], table: Table) -> tuple[str, ...]:
    """Resolve labels, and prefixes of numbered columns, to labels."""
    labels = list(table.columns)
    chosen = []
    for request in requests:
        if request in table.columns:
            chosen.append(request)
        elif runs := [run for run in find_runs(labels) if request in (run.prefix, run.before)]:
            chosen += [labels[i] for run in runs for i in run.positions]
        elif table.names is None or request != table.names.label:
            raise unknown(f"column of {table.source}", request, labels)
    return tuple(chosen)

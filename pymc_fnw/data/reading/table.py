"""The entry point, which runs the steps."""

import os
import sys
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import xarray as xr

from pymc_fnw.data.labels import find_runs
from pymc_fnw.data.reading.cells.columns import FileTable
from pymc_fnw.data.reading.curves.doubts import doubt_the_samples
from pymc_fnw.data.reading.curves.long import read_long
from pymc_fnw.data.reading.curves.wide import read_wide
from pymc_fnw.data.reading.joins.ids import check_distinct, take_ids
from pymc_fnw.data.reading.joins.joining import join_tables
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.data.reading.options import Options
from pymc_fnw.data.reading.sources import find_source, read_source
from pymc_fnw.data.reading.summary import describe
from pymc_fnw.data.table import READING
from pymc_fnw.exceptions import DataError, unknown


def read_table(
    path: str | os.PathLike[str],
    *,
    id: str | Sequence[str] | None = None,
    grid: str | None = None,
    samples_in: str | None = None,
    sheet: str | None = None,
    join: str | os.PathLike[str] | None = None,
    join_id: str | Sequence[str] | None = None,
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
    strict: bool = True,
    quiet: bool = False,
) -> xr.Dataset:
    """Read a file, or a folder or zip with a file for each sample, and find its curves.

    It reads CSV and other text, xlsx, ods, netCDF, MATLAB, JCAMP-DX, ASD and PerkinElmer. With
    the extra ``formats`` it also reads xls, R, Parquet, ENVI, GRAMS SPC, Bruker OPUS, Thermo
    OMNIC, JASCO, Avantes and Renishaw.

    Most files need no option. One that can be read in two ways is refused with the option
    that settles it.

    Parameters
    ----------
    path : path
        The file, folder or zip. Content decides the format, not its suffix.
    id : str or list of str, optional
        The column that names the samples, or several that do so together. It becomes the
        coordinate ``obs``, and keeps its own name too. In netCDF, the samples' dimension or a
        variable along it.
    grid : str, optional
        For long format, with `id`: the column that holds the grid values.
    samples_in : {"rows", "columns"}, optional
        By default rows, unless wavelengths run down the first column. A file that only looks
        turned on its side is refused.
    sheet : str, optional
        The sheet's name, if more than one has numbers. In MATLAB and R, the matrix or table.
    join : path, optional
        A second table with a row for each `id`, such as the responses. Without ids, its rows
        are matched by position.
    join_id : str or list of str, optional
        The id's label in `join`, if it differs.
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
    strict : bool
        If false, a fault in one column, such as a word among numbers, is refused only when a
        model uses that column. A spreadsheet's failed formula is always treated so.
    quiet : bool
        Do not print what was found to standard error.

    Returns
    -------
    xarray.Dataset
        Scalars along ``obs``, and each curve along ``obs`` and an ascending ``NAME_grid``.
        Curves on their own grids lie along ``NAME_point``, padded with NaN, and their
        ``NAME_grid`` is 2-D. A file's only curve is named ``curve``; a curve's attribute
        ``prefix`` has the word that the file used, and ``quantity`` what an instrument says that
        it measured. A scalar with cells such as ``<0.5`` or ``>100`` has their numbers, and
        ``NAME_censored`` is -1 where the truth is below, 1 above, and else 0. The attribute
        ``reading`` has the options, for a saved fit to remember.

    Raises
    ------
    DataError
        If the file is unreadable, ambiguous or too large.
    ImportError
        If the format needs the extra ``formats``.

    Warns
    -----
    DataWarning
        If the reading splits or reorders neighbouring columns, or a sample looks like an axis.

    Examples
    --------
    >>> read_table("spectra.csv", id="ID", join="responses.csv")  # doctest: +SKIP
    >>> read_table("long.csv", id="subject", grid="time")  # doctest: +SKIP
    """
    options = Options.from_arguments(
        {
            "id": id,
            "grid": grid,
            "samples_in": samples_in,
            "sheet": sheet,
            "join_id": join_id,
            "join_sheet": join_sheet,
            "curves": curves,
            "scalars": scalars,
            "text": text,
            "missing_values": missing_values,
            "header_row": header_row,
            "skip_rows": skip_rows,
            "delimiter": delimiter,
            "decimal": decimal,
            "encoding": encoding,
            "strict": strict,
        }
    )
    data, summary = read_dataset(path, join, options)
    if not quiet:
        print(summary, file=sys.stderr)
    return data


def read_dataset(
    path: str | os.PathLike[str], join: str | os.PathLike[str] | None, options: Options
) -> tuple[xr.Dataset, str]:
    """Do the work of `read_table`, and give what it would print."""
    for name in ("join_sheet", "join_id"):
        if getattr(options, name) and join is None:
            raise DataError(f"{name}= needs join=: the second file.")
    notes: list[str] = []
    source, second = find_source(path), None if join is None else find_source(join)
    table = read_source(source, options, "sheet", notes, leaving=second)
    earlier = table.reading
    if second is not None:
        # The second file is an ordinary table, whatever the shape of the first.
        plain = Options(
            id=options.join_id or options.id,
            sheet=options.join_sheet,
            text=options.text,
            decimal=options.decimal,
            encoding=options.encoding,
        )
        table = join_tables(table, read_source(second, plain, "join_sheet", notes), options, notes)
    else:
        table = take_ids(table, options.id, options.optional)
    data = _read_samples(table, options, notes)
    # Ids that repeat beside curves are replicates. Without curves, the file is probably long.
    if all(v.ndim == 1 for v in data.data_vars.values()) and table.names and second is None:
        cure = "Set grid= too if the file is in long format, or leave id= out."
        check_distinct(table.names, cure)
    for variable in data.data_vars.values():
        check_size(source.name, **dict(zip(("rows", "columns"), variable.shape, strict=False)))
    if options.samples_in is None and options.grid is None:
        doubt_the_samples(data, source.name)
    summary = describe(data, source.name, notes)
    if reading := options.remembered() or earlier:
        data.attrs[READING] = reading
    if "obs" not in data.coords:
        # Numbered, so that a selection of rows keeps its places in the file.
        data = data.assign_coords(obs=pd.RangeIndex(data.sizes["obs"]))
    return data, summary


def _read_samples(table: FileTable, options: Options, notes: list[str]) -> xr.Dataset:
    scalars, text = (_expand(each, table, options) for each in (options.scalars, options.text))
    options = replace(options, scalars=scalars, text=text)
    if options.grid is not None and table.names is not None:
        return read_long(table, table.names, options, notes)
    return read_wide(table, options, notes)


def _expand(requests: Sequence[str], table: FileTable, options: Options) -> tuple[str, ...]:
    """Resolve labels, and prefixes of numbered columns, to labels."""
    labels = list(table.columns)
    chosen = []
    for request in requests:
        if request in table.columns:
            chosen.append(request)
        elif runs := [run for run in find_runs(labels) if request in (run.prefix, run.before)]:
            chosen += [labels[i] for run in runs for i in run.positions]
        elif request not in (*options.optional, *options.id):
            raise unknown(f"column of {table.source}", request, labels)
    return tuple(chosen)

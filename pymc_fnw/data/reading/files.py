"""Read one file, in the format that its first bytes show."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np

from pymc_fnw.data.reading.bytes.declared import reading_as
from pymc_fnw.data.reading.bytes.signatures import COMPOUND, ZIP, first_bytes
from pymc_fnw.data.reading.cells.columns import FileTable
from pymc_fnw.data.reading.cells.delimited import read_delimited
from pymc_fnw.data.reading.cells.grid import Cells
from pymc_fnw.data.reading.cells.typed import typed_column
from pymc_fnw.data.reading.cells.workbooks import read_workbook
from pymc_fnw.data.reading.curves.lone import is_one_spectrum
from pymc_fnw.data.reading.curves.pairs import tabulate
from pymc_fnw.data.reading.curves.single import read_single
from pymc_fnw.data.reading.curves.stacking import Spectrum, stack
from pymc_fnw.data.reading.formats import INSTRUMENTS, TABLES
from pymc_fnw.data.reading.formats.unread import refuse_unread
from pymc_fnw.data.reading.layout.exports import find_export
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError

_OF_TEXT = ("header_row", "skip_rows", "delimiter")


def read_file(path: Path, options: Options, sheet_option: str, notes: list[str]) -> FileTable:
    """Read a file that holds a whole table, or an instrument's with one or more spectra."""
    kind = _kind(path, TABLES | INSTRUMENTS)
    if kind is None:
        cells = _read_cells(path, options, sheet_option, notes)
        if sheet_option != "sheet" or not is_one_spectrum(cells, options):  # a join is a table
            return tabulate(cells, options, notes)
        notes.append(f"{path.name} is read as one spectrum; if it is a table, set header_row=")
        found = read_single(cells, options, notes)
        return _as_table(path, {name: [each] for name, each in found.items()}, notes)
    unfit = (*_OF_TEXT, "sheet", "samples_in") if kind in INSTRUMENTS else _OF_TEXT
    for name in unfit:
        if getattr(options, name) not in (None, ()):
            raise DataError(f"{path.name} is in the format {kind}, where {name}= does not apply.")
    if kind in TABLES:
        with reading_as(kind, path.name):
            return TABLES[kind].read(path, options, notes)
    own: list[str] = []
    spectra = read_spectra(path, options, own)
    notes += dict.fromkeys(own)
    return _as_table(path, spectra, notes)


def _as_table(path: Path, curves: dict[str, list[Spectrum]], notes: list[str]) -> FileTable:
    names = np.array(sample_names(path.stem, next(iter(curves.values()))), dtype=object)
    stacked = {name: stack(spectra, path.name, notes) for name, spectra in curves.items()}
    return FileTable(path.name, {}, typed_column("", names, path.name), stacked)


def read_spectra(path: Path, options: Options, notes: list[str]) -> dict[str, list[Spectrum]]:
    """Read one sample's file. Several columns of values are several curves."""
    if kind := _kind(path, TABLES):
        raise DataError(f"{path.name} is a whole table, in the format {kind}. Read it by itself.")
    if kind := _kind(path, INSTRUMENTS):
        with reading_as(kind, path.name), np.errstate(all="ignore"):
            return {"curve": INSTRUMENTS[kind].spectra(path, notes)}
    cells = _read_cells(path, options, "sheet", notes)
    return {name: [each] for name, each in read_single(cells, options, notes).items()}


def holds_one_sample(path: Path, options: Options) -> bool:
    """Tell whether the only file of a folder is a sample, or a table that was packed up."""
    if kind := _kind(path, INSTRUMENTS):
        return kind != "ENVI"  # whose spectra have names of their own
    try:
        cells = _read_cells(path, replace(options, sheet=None), "sheet", [])
    except DataError:  # reading it as a table will say why
        return False
    export = find_export(cells)
    return export is not None and export.width <= 2


def sample_names(stem: str, spectra: list[Spectrum]) -> list[str]:
    """Name a file's spectra by the file, or several by their titles, numbered if they repeat."""
    if len(spectra) == 1:
        return [stem]
    counts, numbers, names = Counter(each.name for each in spectra), Counter[str](), []
    for each in spectra:
        name, title = each.name, each.name or stem
        if not name or counts[name] > 1:
            while not name or name in counts:  # a title may itself be called calcite/1
                numbers[title] += 1
                name = f"{title}/{numbers[title]}"
        names.append(name)
    return names


def _kind(path: Path, formats: Mapping[str, ModuleType]) -> str | None:
    head = first_bytes(path)
    return next((kind for kind, module in formats.items() if module.recognises(head, path)), None)


def _read_cells(path: Path, options: Options, sheet_option: str, notes: list[str]) -> Cells:
    head = first_bytes(path)
    refuse_unread(path, head)
    if head.startswith((ZIP, COMPOUND)):
        return read_workbook(path, options, sheet_option, notes)
    if options.sheet is not None:
        raise DataError(f"{path.name} is not a workbook. Leave {sheet_option}= out.")
    return read_delimited(path, options, notes)

"""Read one sheet of a workbook into cells. `xlsx`, `xls` and `ods` each give their `sheets`."""

import datetime
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from zipfile import ZipFile

from pymc_fnw.data.reading.bytes.signatures import COMPOUND, first_bytes
from pymc_fnw.data.reading.cells.grid import Cells, collect
from pymc_fnw.data.reading.cells.numerals import is_number
from pymc_fnw.data.reading.cells.workbooks import ods, xls, xlsx
from pymc_fnw.data.reading.cells.workbooks.sheet import Marks, Sheet
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, listing, unknown


def read_workbook(path: Path, options: Options, sheet_option: str, notes: list[str]) -> Cells:
    """Read the named sheet, or the only one that has numbers."""
    kind = xls if first_bytes(path).startswith(COMPOUND) else xlsx
    try:
        kind = kind if kind is xls else _zipped_kind(path)
        with kind.sheets(path) as sheets:
            sheet = _choose_sheet(sheets, options.sheet, path.name, sheet_option)
            marks = sheet.marks()
            rows = _spelled(sheet, marks, options.decimal or ".")
            cells = collect(rows, path.name, None, options.skip_rows)
    except (DataError, ImportError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in zip, XML or its library, in any way
        raise DataError(
            f"{path.name} is not a readable {kind.__name__.rpartition('.')[2]} workbook ({error}). "
            "Save it as xlsx or CSV, without a password."
        ) from error
    if hidden := sorted(marks.hidden.intersection(cells.rows.tolist())):
        notes.append(
            f"{path.name} hides the rows {listing(hidden)}, which are read too; skip_rows= leaves "
            "rows out"
        )
    return cells


def _zipped_kind(path: Path) -> ModuleType:
    with ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        check_size(f"{path.name}, unpacked,", bytes=unpacked)
        return ods if "content.xml" in archive.namelist() else xlsx


def _spelled(sheet: Sheet, marks: Marks, decimal: str) -> Iterator[tuple[int, list[str]]]:
    """Give the rows as text. A cell that is merged downwards fills each of its rows."""
    held: dict[int, tuple[int, str]] = {}
    for number, values in sheet.rows():
        cells = [_spell(value, decimal) for value in values]
        if any(cells):
            held = {k: each for k, each in held.items() if each[0] >= number}
            cells += [""] * (max(held, default=-1) + 1 - len(cells))
            for k, (_, text) in held.items():
                cells[k] = text
            starts = marks.merges.get(number, ())
            held |= {k: (last, cells[k]) for k, last in starts if k < len(cells)}
        yield number, cells


def _choose_sheet(sheets: list[Sheet], name: str | None, source: str, option: str) -> Sheet:
    if name is not None:
        named = {sheet.name: sheet for sheet in sheets}
        if name not in named:
            raise unknown(option, name, named)
        return named[name]
    used = [sheet for sheet in sheets if any(_filled(sheet))]
    used = [sheet for sheet in used if sheet.is_visible] or used
    # A sheet of notes is no candidate.
    used = [sheet for sheet in used if any(map(is_number, _filled(sheet)))] or used
    if not used:
        raise DataError(f"{source} is empty.")
    if len(used) > 1:
        names = listing(sheet.name for sheet in used)
        raise DataError(f"{source} has several sheets: {names}. Choose one with {option}=.")
    return used[0]


def _filled(sheet: Sheet) -> Iterator[str]:
    return (str(value).strip() for _, row in sheet.rows() for value in row if value is not None)


def _spell(value: object, decimal: str) -> str:
    """Write a value as a text file would, without losing a digit."""
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)

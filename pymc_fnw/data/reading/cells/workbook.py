"""Read one sheet of an xlsx workbook into cells."""

import datetime
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from pymc_fnw.data.reading.cells.grid import Cells, collect
from pymc_fnw.data.reading.cells.merges import merged_down
from pymc_fnw.data.reading.cells.numerals import is_number
from pymc_fnw.data.reading.limits import check_size
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, listing, unknown


def read_workbook(path: Path, options: Options, sheet_option: str) -> Cells:
    """Read the named sheet, or the only one that has numbers."""
    try:
        with ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        check_size(f"{path.name}, unpacked,", bytes=unpacked)
        with warnings.catch_warnings():
            # openpyxl warns about the styles and extensions that it ignores.
            warnings.filterwarnings("ignore", module="openpyxl")
            formulas: dict[tuple[int, int], str] = {}
            cells = _read_sheet(path, options, sheet_option, formulas, results=False)
            if formulas:
                cells = _read_sheet(path, options, sheet_option, formulas, results=True)
            return cells
    except (DataError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in zip, XML or openpyxl, in any way
        raise DataError(
            f"{path.name} is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from error


def _read_sheet(
    path: Path,
    options: Options,
    sheet_option: str,
    formulas: dict[tuple[int, int], str],
    results: bool,
) -> Cells:
    """Read a sheet twice if it has formulas: only so does an uncomputed one differ from a gap."""
    from openpyxl import load_workbook  # slow to import, and most files do not need it

    def rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
        starts, held = merged_down(path, sheet.title), dict[int, tuple[int, str]]()
        for number, row in enumerate(sheet.iter_rows(), 1):
            for position, cell in enumerate(row):
                if cell.data_type == "f":
                    formulas[number, position] = cell.coordinate
                elif (number, position) in formulas and (cell.value, cell.data_type) == (None, "n"):
                    raise DataError(
                        f"{path.name}, cell {formulas[number, position]}: the formula has no "
                        "stored result. Open the workbook in a spreadsheet and save it."
                    )
            cells = [_spell(cell.value, options.decimal or ".") for cell in row]
            if any(cells):
                held = {k: each for k, each in held.items() if each[0] >= number}
                cells += [""] * (max(held, default=-1) + 1 - len(cells))
                for k, (_, text) in held.items():
                    cells[k] = text
                held |= {
                    k: (last, cells[k]) for k, last in starts.get(number, ()) if k < len(cells)
                }
            yield number, cells

    # An open file, because openpyxl judges a path by its suffix.
    with (
        path.open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=results)) as book,
    ):
        sheet = _choose_sheet(book, options.sheet, path.name, sheet_option)
        return collect(rows(sheet), path.name, None, options.skip_rows)


def _choose_sheet(book: Any, name: str | None, source: str, option: str) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
    if name is not None:
        if name not in sheets:
            raise unknown(option, name, sheets)
        return sheets[name]
    used = [
        title
        for title, sheet in sheets.items()
        if any(value is not None for row in sheet.values for value in row)
    ]
    used = [title for title in used if sheets[title].sheet_state == "visible"] or used
    used = [title for title in used if _has_numbers(sheets[title])] or used
    if not used:
        raise DataError(f"{source} is empty.")
    if len(used) > 1:
        raise DataError(f"{source} has several sheets: {listing(used)}. Choose one with {option}=.")
    return sheets[used[0]]


def _has_numbers(sheet: Any) -> bool:
    """A sheet of notes is no candidate."""
    return any(is_number(str(value).strip()) for row in sheet.values for value in row)


def _spell(value: object, decimal: str) -> str:
    """Write a value as a text file would, without losing a digit."""
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)

"""Write a command's table, so that a spreadsheet takes the user's text for text."""

import io
import re
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from pymc_fnw.exceptions import DataWarning, warn
from pymc_fnw.runtime.files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# A spreadsheet may split a row at any of these, and run what follows as a formula.
_SPLITS = re.compile(r'[,;|"\s]')
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_table(table: Any, out: str | None) -> None:
    """Write a workbook or a CSV, or without a path print the CSV."""
    if out is not None and Path(out).suffix.lower() == ".xlsx":
        with replacing(out) as draft:
            draft.write_bytes(_workbook(table))
        return
    rows = [table.columns, *table.itertuples(index=False)]
    text = "".join(",".join(map(_as_field, row)) + "\n" for row in rows)
    if out is None:
        encoding = sys.stdout.encoding or "utf-8"
        shown = text.encode(encoding, "backslashreplace").decode(encoding)
        if shown != text:
            warn(
                f"The output's encoding, {encoding}, lacks some characters of the table, so they "
                "are written as escapes. Use --out to keep them.",
                DataWarning,
            )
        sys.stdout.write(shown)
        return
    with replacing(out) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def _workbook(table: Any) -> bytes:
    with pd.ExcelWriter(content := io.BytesIO(), engine="openpyxl") as writer:
        table.map(_escaped).rename(columns=_escaped).to_excel(writer, index=False)
        for cell in (cell for row in writer.book.active for cell in row):
            if isinstance(cell.value, str):
                cell.data_type = "s"  # and not a formula or an error value
    return content.getvalue()


def _escaped(cell: Any) -> Any:
    """Spell the characters that XML cannot hold as a workbook does."""
    if not isinstance(cell, str):
        return cell
    return _CONTROL.sub(lambda found: f"_x{ord(found[0]):04X}_", cell)


def _as_field(cell: Any) -> str:
    """Quote text that a spreadsheet could split, and put an apostrophe before a formula."""
    if not isinstance(cell, str):
        return "" if pd.isna(cell) else str(cell)
    if cell.lstrip(" ").startswith(_FORMULA_STARTS):
        cell = f"'{cell}"
    return '"' + cell.replace('"', '""') + '"' if _SPLITS.search(cell) else cell

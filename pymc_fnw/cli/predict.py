"""``pymc-fnw predict``."""

import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import pymc_fnw as fnw
from pymc_fnw.cli.inputs import check_outputs, given, read_as, speaking_of_flags
from pymc_fnw.cli.reading_flags import READING
from pymc_fnw.data.reading.remembered import recall
from pymc_fnw.data.table import FAULT
from pymc_fnw.exceptions import DataError, DataWarning, listing, silenced, warn
from pymc_fnw.results.prediction.components import at_medians
from pymc_fnw.results.prediction.rows import locate
from pymc_fnw.runtime.files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_RESULTS = ["prediction", "lower", "upper", "extrapolated"]
# A spreadsheet may split a row at any of these, and run what follows as a formula.
_SPLITS = re.compile(r'[,;|"\s]')
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def run(arguments: Namespace) -> None:
    """Predict each row, and write them in the file's order."""
    check_outputs([arguments.out], [arguments.fit, arguments.file, arguments.join])
    fit = fnw.load(arguments.fit)
    if isinstance(fit, fnw.Sensitivity):
        raise DataError(
            f"{arguments.fit} holds a prior sensitivity study. Save one of its fits, and give that."
        )
    problem = fit.record.problem
    earlier = recall(problem.table.reading)
    earlier["text"] = list(dict.fromkeys([*earlier.get("text", []), *_worded_columns(fit)]))
    flags = given(arguments, *READING)
    with speaking_of_flags():
        data = read_as(
            arguments.file,
            flags,
            earlier,
            arguments.quiet,
            lambda rows: locate(fit.record, at_medians(fit.record), rows),
        )
        found = fit.predict(data, arguments.prob, arguments.method)
        table = found.to_dataframe()[_RESULTS]
        if limits := given(arguments, "above", "below"):
            with silenced(DataWarning):  # given just now
                table["probability"] = fit.probability(
                    data, method=arguments.method, **limits
                ).values
    if not isinstance(data.get_index("obs"), pd.RangeIndex):
        name = "_".join(flags.get("id") or earlier.get("id") or ["id"])
        name = name if name in data.coords or name == "obs" else "id"
        table.index.name = f"{name}_" if name in table else name
    else:
        table.index.name = "row"
        for name in _label_columns(fit, data, list(table))[:1]:
            table.insert(0, name, data[name].values)
    if table.extrapolated.any():
        warn(
            f"Rows {listing(table.index[table.extrapolated])} lie far from the training rows, or "
            "were largely filled in. Their predictions are doubtful.",
            DataWarning,
        )
    _write(table.reset_index(), arguments.out)
    if arguments.out and not arguments.quiet:
        print(f"Wrote {arguments.out!r}.", file=sys.stderr)


def _worded_columns(fit: Any) -> list[str]:
    """Name the regressors that were text in training, where a label such as 01 is no number."""
    problem = fit.record.problem
    columns = {r.name: problem.table.columns[r.name] for r in problem.regressors}
    return [
        name for name, c in columns.items() if hasattr(c, "iloc") and isinstance(c.iloc[0], str)
    ]


def _label_columns(fit: Any, data: Any, taken: list[str]) -> list[str]:
    """Name the text columns that tell all rows apart, and are no regressor."""
    used = [regressor.name for regressor in fit.record.problem.regressors]
    return [
        name
        for name, column in data.data_vars.items()
        if column.dtype.kind in "OU"
        and FAULT not in column.attrs
        and name not in [*used, *taken, "row"]
        and column.to_series().is_unique
    ]


def _write(table: Any, out: str | None) -> None:
    if out is not None and Path(out).suffix.lower() == ".xlsx":
        with replacing(out) as draft, pd.ExcelWriter(draft, engine="openpyxl") as writer:
            table.map(_escaped).rename(columns=_escaped).to_excel(writer, index=False)
            for cell in (cell for row in writer.book.active for cell in row):
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # and not a formula or an error value
        return
    rows = [table.columns, *table.itertuples(index=False)]
    text = "".join(",".join(map(_as_field, row)) + "\n" for row in rows)
    if out is None:
        sys.stdout.write(text)
        return
    with replacing(out) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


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

"""``pymc-fnw predict``."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import pymc_fnw as fnw
from pymc_fnw.cli.inputs import check_outputs, read, speaking_of_flags
from pymc_fnw.exceptions import DataWarning, listing, warn
from pymc_fnw.runtime.files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def run(arguments: Namespace) -> None:
    """Predict each row, and write them in the file's order."""
    check_outputs([arguments.out], [arguments.fit, arguments.file, arguments.join])
    fit = fnw.load(arguments.fit)
    arguments.text = [*(arguments.text or []), *_worded_columns(fit)]
    with speaking_of_flags():
        data = read(arguments)
        found = fit.predict(data, arguments.prob, arguments.method)
    table = found.to_dataframe()[["prediction", "lower", "upper", "extrapolated"]]
    if not isinstance(data.get_index("obs"), pd.RangeIndex):
        table.index.name = arguments.id or "id"
    else:
        table.index = (table.index + 1).rename("row")
        for name in _label_columns(fit, data, list(table))[:1]:
            table.insert(0, name, data[name].values)
    if table.extrapolated.any():
        rows = listing(table.index[table.extrapolated])
        warn(
            f"Rows {rows} lie far from all training rows. Their predictions are doubtful.",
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
        and name not in [*used, *taken, "row"]
        and column.to_series().is_unique
    ]


def _write(table: Any, out: str | None) -> None:
    if out is not None and Path(out).suffix.lower() == ".xlsx":
        with replacing(out) as draft, pd.ExcelWriter(draft, engine="openpyxl") as writer:
            table.to_excel(writer, index=False)
            for cell in (
                cell for row in writer.book.active for cell in row if cell.data_type == "f"
            ):
                cell.data_type = "s"
        return
    table = table.map(_as_text).rename(columns=_as_text)
    if out is None:
        table.to_csv(sys.stdout, index=False)
        return
    with replacing(out) as draft:
        table.to_csv(draft, index=False)


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        else cell
    )

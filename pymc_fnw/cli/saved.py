"""What the commands that start from a saved fit share: opening it, and reading rows for it."""

import sys
from argparse import Namespace
from typing import Any

import pandas as pd

import pymc_fnw as fnw
from pymc_fnw.cli.inputs import given, read_as
from pymc_fnw.cli.reading_flags import READING
from pymc_fnw.data.reading.remembered import recall
from pymc_fnw.data.table import FAULT
from pymc_fnw.exceptions import DataError
from pymc_fnw.results.prediction.components import at_medians
from pymc_fnw.results.prediction.rows import locate


def open_fit(path: str) -> Any:
    """Load a fit or a selection."""
    fit = fnw.load(path)
    if isinstance(fit, fnw.Sensitivity):
        raise DataError(
            f"{path} holds a prior sensitivity study. Save one of its fits, and give that."
        )
    return fit


def read_for(fit: Any, arguments: Namespace, other: str | None = None, placed: bool = True) -> Any:
    """Read the command's file as the training file was read, but for any flags.

    An `other` file takes no join, and skips no rows. Rows that are not `placed` may hold what the
    fit cannot predict, such as a new level or a blank scan.
    """
    earlier, flags = _earlier(fit), given(arguments, *READING)
    if other is not None:
        own = ("join", "join_id", "join_sheet", "skip_rows")
        earlier, flags = earlier | {k: v for k, v in flags.items() if k not in own}, {}

    def check(rows: Any) -> None:
        if placed:
            locate(fit.record, at_medians(fit.record), rows)
        else:
            fit.record.problem.new_table(rows)

    return read_as(other or arguments.file, flags, earlier, arguments.quiet, check)


def named(table: pd.DataFrame, fit: Any, data: Any, arguments: Namespace) -> pd.DataFrame:
    """Name a table's index after the rows' id, or else add a column that tells them apart."""
    if not isinstance(data.get_index("obs"), pd.RangeIndex):
        name = "_".join(arguments.id or _earlier(fit).get("id") or ["id"])
        name = name if name in data.coords or name == "obs" else "id"
        return table.rename_axis(f"{name}_" if name in table else name)
    table = table.rename_axis("row")
    for name in _label_columns(fit, data, list(table))[:1]:
        table.insert(0, name, data[name].sel(obs=table.index.to_numpy()).values)
    return table


def save(made: Any, arguments: Namespace) -> None:
    """Write an updated or transferred fit, and print it."""
    made.save(arguments.out)
    print(made)
    if not arguments.quiet:
        print(f"Wrote {arguments.out!r}.", file=sys.stderr)


def _earlier(fit: Any) -> dict[str, Any]:
    earlier = recall(fit.record.problem.table.reading)
    earlier["text"] = list(dict.fromkeys([*earlier.get("text", []), *_worded_columns(fit)]))
    return earlier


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

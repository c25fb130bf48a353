"""What the commands that start from a saved fit share: opening it, and reading rows for it."""

import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import pymc_fnw as fnw
from pymc_fnw.cli.inputs import given, read_as
from pymc_fnw.cli.reading_flags import READING
from pymc_fnw.data.reading.remembered import recall
from pymc_fnw.data.table import FAULT, UnknownColumn, as_table
from pymc_fnw.exceptions import DataError, DataWarning, silenced, unknown
from pymc_fnw.results.answers import answers


def open_fit(path: str, response: str | None = None) -> Any:
    """Load a fit or a selection, or of several that of one response."""
    fit = fnw.load(path)
    if isinstance(fit, fnw.Sensitivity):
        raise DataError(
            f"{path} holds a prior sensitivity study. Save one of its fits, and give that."
        )
    if response is not None and response not in parts(fit):
        raise unknown("response", response, parts(fit))
    return fit if response is None else parts(fit)[response]


def parts(fit: Any) -> dict[str, Any]:
    """Return the fit or the selection of each response."""
    return dict(fit) if isinstance(fit, Mapping) else {fit.record.problem.response: fit}


def by_row(found: Mapping[str, xr.Dataset], names: Sequence[str] | None = None) -> pd.DataFrame:
    """Lay each response's results out as columns, under its name if there are several.

    A result by class gets a column for each, but the plausible classes share one.
    """
    columns: dict[str, Any] = {}
    for response, own in found.items():
        start = f"{response}_" * (len(found) > 1)
        for name in (k for k in names or own.data_vars if k in own and "obs" in own[k].dims):
            values = own[name].values
            if values.ndim == 1:
                columns[f"{start}{name}"] = values
            elif name == "plausible":
                labels = own["label"].values.astype(str)
                columns[f"{start}{name}"] = ["; ".join(labels[row]) for row in values]
            else:
                each = zip(own["label"].values, values.T, strict=True)
                columns |= {f"{start}{name}_{label}": x for label, x in each}
    return pd.DataFrame(columns, next(iter(found.values())).get_index("obs"))


def read_for(fit: Any, arguments: Namespace, other: str | None = None, whole: bool = True) -> Any:
    """Read the command's file as the training file was read, but for any flags.

    An `other` file takes no join, and skips no rows. Unless all rows must be `whole`, some may hold
    what the fit cannot predict, such as a new level or a blank scan.
    """
    earlier, flags = _earlier(fit), given(arguments, *READING)
    if other is not None:
        own = ("join", "join_id", "join_sheet", "skip_rows")
        earlier, flags = earlier | {k: v for k, v in flags.items() if k not in own}, {}

    def check(rows: Any) -> None:
        for record in (own.record for own in parts(fit).values()):
            if whole:
                answers(record).check_new(record, rows)
            else:
                record.problem.new_table(rows.isel(obs=~unusable(fit, rows)))

    return read_as(other or arguments.file, flags, earlier, arguments.quiet, check)


def unusable(fit: Any, data: Any) -> np.ndarray:
    """Mark the rows with a blank scan or a missing regressor. If that is all of them, mark none."""
    marked = np.zeros(data.sizes["obs"], bool)
    with suppress(UnknownColumn), silenced(DataWarning):  # the refusal that follows says more
        for problem in _problems(fit):
            table = as_table(data, {r.name: r.source_columns for r in problem.regressors})
            marked |= table.incomplete(table.columns)[0]
            for term in problem.curves:
                marked |= term.unusable(table)
    return marked & ~marked.all()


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


def _problems(fit: Any) -> list[Any]:
    return [own.record.problem for own in parts(fit).values()]


def _earlier(fit: Any) -> dict[str, Any]:
    earlier = recall(_problems(fit)[0].table.reading)
    earlier["text"] = list(dict.fromkeys([*earlier.get("text", []), *_worded_columns(fit)]))
    return earlier


def _worded_columns(fit: Any) -> list[str]:
    """Name the columns that were text in training, where a label such as 01 is no number."""
    problem = _problems(fit)[0]
    columns = {r.name: problem.table.columns[r.name] for r in problem.regressors}
    columns |= {own.response: pd.Series(own.given) for own in _problems(fit)}
    return [
        name for name, c in columns.items() if hasattr(c, "iloc") and isinstance(c.iloc[0], str)
    ]


def _label_columns(fit: Any, data: Any, taken: list[str]) -> list[str]:
    """Name the text columns that tell all rows apart, and are no regressor."""
    used = [regressor.name for regressor in _problems(fit)[0].regressors]
    used += parts(fit)
    return [
        name
        for name, column in data.data_vars.items()
        if column.dtype.kind in "OU"
        and FAULT not in column.attrs
        and name not in [*used, *taken, "row"]
        and column.to_series().is_unique
    ]

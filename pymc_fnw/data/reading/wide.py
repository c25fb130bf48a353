"""Tables with a row for each sample and a column for each point of a curve."""

from collections import Counter

import numpy as np
import xarray as xr

from pymc_fnw.data.labels import find_curves, find_runs, grid_from_labels
from pymc_fnw.data.reading.cells import Column, Table
from pymc_fnw.data.reading.dataset import Sampled, assemble
from pymc_fnw.data.reading.numerals import is_number
from pymc_fnw.data.reading.options import Options
from pymc_fnw.data.reading.values import is_gap, read_floats, read_ids, read_text, read_values
from pymc_fnw.exceptions import DataError, listing

_FEW_POINTS = 20  # so few numbered columns may well be scalars


def read_wide(table: Table, options: Options, notes: list[str]) -> xr.Dataset:
    """Gather the curves; every other column is a scalar."""
    free = [label for label in table.columns if label not in (*options.scalars, *options.text)]
    groups: list[tuple[str | None, str, list[str]]] = []
    for request in options.curves:
        groups.append(_requested(request, free))
        taken = set(groups[-1][2])
        free = [label for label in free if label not in taken]
    _check_repeats(free, table.source)
    found = {
        name: curve
        for name, curve in find_curves(free).items()
        if _holds_numbers([table.columns[str(label)] for label in curve.columns], options)
    }
    curves = {}
    several = len(groups) + len(found) > 1
    for name, curve in found.items():
        name = (curve.prefix or name) if name.startswith("curve") else name
        labels = list(map(str, curve.columns))
        if curve.prefix and len(labels) <= _FEW_POINTS:
            notes.append(
                f"if {labels[0]} to {labels[-1]} are no curve, set scalars={curve.prefix!r}"
            )
        groups.append((name if several else "curve", curve.prefix, labels))
    used = {label for _, _, labels in groups for label in labels}
    for given, prefix, labels in groups:
        name = given or (prefix if several else "") or "curve"
        if name in curves:
            raise DataError(f"Two curves are named {name!r}. Use curves=['NAME=FIRST:LAST'].")
        if name == "obs" or (name != "curve" and name in table.columns and name not in used):
            name += "_curve"
        curves[name] = _gather([table.columns[label] for label in labels], prefix, options)
    scalars = {
        label: (read_text if label in options.text else read_values)(column, options.missing_values)
        for label, column in table.columns.items()
        if label not in used
    }
    _note_intruders(list(table.columns), used, options, notes)
    ids = None if table.names is None else read_ids(table.names)
    return assemble(scalars, curves, ids, notes)


def _requested(request: str, labels: list[str]) -> tuple[str | None, str, list[str]]:
    """Resolve PREFIX or FIRST:LAST, either with NAME= before it, to a name, prefix and columns."""
    name, _, which = request.partition("=") if "=" in request else ("", "", request)
    name, which = name.strip(), which.strip()
    runs = [run for run in find_runs(labels) if which in (run.prefix, run.before)]
    if runs:
        run = max(runs, key=lambda run: len(run.positions))
        chosen, prefix = [labels[i] for i in run.positions], run.prefix
    else:
        # Labels may have colons of their own, as 00:30 does.
        cuts = [(which[:i], which[i + 1 :]) for i, char in enumerate(which) if char == ":"]
        ends = next((cut for cut in cuts if cut[0] in labels and cut[1] in labels), None)
        if ends is None:
            raise DataError(
                f"curves={request!r} is neither the prefix of numbered columns nor a range "
                f"FIRST:LAST. The columns still free are {listing(labels)}."
            )
        first, last = sorted(map(labels.index, ends))
        chosen = labels[first : last + 1]
        runs = find_runs(chosen)
        prefix = runs[0].prefix if len(runs) == 1 else ""
    if len(chosen) < 2:
        raise DataError(f"curves={request!r} has one column only; a curve needs at least two.")
    return name or None, prefix, chosen


def _check_repeats(labels: list[str], source: str) -> None:
    for run in find_runs(labels):
        if run.is_long and not run.is_distinct:
            counts = Counter(run.numbers.tolist())
            twins = [
                labels[i] for i, x in zip(run.positions, run.numbers, strict=True) if counts[x] > 1
            ]
            raise DataError(
                f"{source}: the columns {listing(twins)} name the same point of a curve. Rename "
                "them, or set one apart with scalars=."
            )


def _note_intruders(labels: list[str], used: set[str], options: Options, notes: list[str]) -> None:
    """A mistyped label, such as 85O, would take a point out of its curve unnoticed."""
    for before, label, after in zip(labels, labels[1:], labels[2:], strict=False):
        asked = label in options.scalars or label in options.text
        if before in used and after in used and label not in used and not asked:
            notes.append(
                f"{label!r} lies between {before!r} and {after!r}, but is read as a scalar"
            )


def _holds_numbers(columns: list[Column], options: Options) -> bool:
    """Numbered columns of words, such as answers q1 ... q20, are no curve."""
    cells = [cell for column in columns for cell in column.text[:20].tolist()]
    present = [cell for cell in cells if not is_gap(cell, options.missing_values)]
    return not present or any(map(is_number, present))


def _gather(columns: list[Column], prefix: str, options: Options) -> Sampled:
    labels = [column.label for column in columns]
    grid = grid_from_labels(labels)
    if grid is None or len(find_runs(labels)) > 1:
        grid = np.linspace(0, 1, len(labels))
    order = np.argsort(grid)
    values = np.empty((len(columns[0].text), len(columns)))
    for position, index in enumerate(order):
        values[:, position] = read_floats(columns[index], options.missing_values)
    return Sampled(values, grid[order], prefix)

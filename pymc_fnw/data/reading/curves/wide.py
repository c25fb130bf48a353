"""Tables with a row for each sample and a column for each point of a curve."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from pymc_fnw.data.detectors import in_order, kept_points
from pymc_fnw.data.label_doubts import doubts_about
from pymc_fnw.data.label_times import is_month, is_ordered
from pymc_fnw.data.labels import find_curves, find_runs
from pymc_fnw.data.reading.cells.censoring import read_scalar
from pymc_fnw.data.reading.cells.columns import Column, FileTable, Sampled
from pymc_fnw.data.reading.cells.numerals import is_error, is_number
from pymc_fnw.data.reading.cells.values import (
    is_deferred,
    is_gap,
    read_floats,
    read_ids,
    without_codes,
)
from pymc_fnw.data.reading.curves.dataset import Faulty, Scalar, assemble
from pymc_fnw.data.reading.options import Options
from pymc_fnw.exceptions import DataError, DataWarning, listing, warn

_FEW_POINTS = 20  # so few numbered columns may well be scalars


class _Group(NamedTuple):
    """The columns of one curve, with the name that the user gave it, and a default."""

    name: str | None
    prefix: str
    labels: list[str]
    grid: np.ndarray
    default: str = ""


def read_wide(table: FileTable, options: Options, notes: list[str]) -> xr.Dataset:
    """Gather the curves; every other column is a scalar."""
    free = [label for label in table.columns if label not in (*options.scalars, *options.text)]
    groups: list[_Group] = []
    for request in options.curves:
        try:
            name, prefix, labels = _requested(request, free)
        except DataError:
            if request in options.optional:
                continue
            raise
        groups.append(
            _Group(name, prefix, labels, _forced_grid([table.columns[k] for k in labels]))
        )
        taken = set(labels)
        free = [label for label in free if label not in taken]
    groups += _found(table, free, options, notes)
    used = {label for group in groups for label in group.labels}
    several = len(groups) + len(table.curves) > 1
    curves = {
        name if several else "curve": curve._replace(
            values=without_codes(curve.values, options.missing_values)
        )
        for name, curve in table.curves.items()
    }
    for group in groups:
        name = group.name or ((group.default or group.prefix) if several else "") or "curve"
        if name in curves:
            raise DataError(f"Two curves are named {name!r}. Use curves=['NAME=FIRST:LAST'].")
        if name != "curve" and name in table.columns and name not in used:
            name += "_curve"
        curves[name] = _gather(table, group, options, notes)
    scalars = {
        label: _scalar(column, options)
        for label, column in table.columns.items()
        if label not in used and label == column.label
    }
    _note_intruders(list(table.columns), used, options, notes)
    if table.names is None:
        return assemble(scalars, curves, None, "", notes)
    return assemble(scalars, curves, read_ids(table.names), table.names.label, notes)


def _scalar(column: Column, options: Options) -> Scalar:
    try:
        return read_scalar(column, options)
    except DataError as error:
        if not is_deferred(error, options.strict):
            raise
        return Faulty(column.text.astype(object), str(error))


def _found(table: FileTable, free: list[str], options: Options, notes: list[str]) -> list[_Group]:
    """Find the curves that the labels reveal, and say what is doubtful about them."""
    _check_repeats(free, table.source)
    decimal = table.columns[free[0]].decimal if free else "."
    found = {
        name: curve
        for name, curve in find_curves(free, decimal).items()
        if _holds_numbers([table.columns[str(label)] for label in curve.columns], options)
    }
    for doubt in doubts_about(free, list(found.values())):
        warn(f"{table.source}: {doubt} curves= or scalars= also settles it.", DataWarning)
    groups, places = [], {label: k for k, label in enumerate(free)}
    for name, curve in found.items():
        labels = list(map(str, curve.columns))
        ends, written = f"{labels[0]} to {labels[-1]}", np.argsort([places[k] for k in labels])
        if curve.prefix and len(labels) <= _FEW_POINTS:
            notes.append(f"if {ends} are no curve, set scalars={curve.prefix!r}")
        labels, x = [labels[k] for k in written], curve.grid[written]
        if not is_ordered(written) and kept_points(x)[0].all():
            notes.append(f"the columns {ends} are sorted by their labels")
        default = (curve.prefix or name) if name.startswith("curve") else name
        groups.append(_Group(None, curve.prefix, labels, x, default))
    return groups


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
        if run.is_long and not (run.is_distinct or run.overlaps):
            counts = Counter(run.numbers.tolist())
            twins = [
                labels[i].strip()
                for i, x in zip(run.positions, run.numbers, strict=True)
                if counts[x] > 1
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
    return not present or any(is_number(cell) or is_error(cell) for cell in present)


def _forced_grid(columns: list[Column]) -> np.ndarray:
    labels = [column.label for column in columns]
    runs = find_runs(labels, columns[0].decimal)
    is_whole = len(runs) == 1 and len(runs[0].positions) == len(labels)
    if is_whole and (runs[0].is_distinct or runs[0].overlaps) and not all(map(is_month, labels)):
        return runs[0].numbers
    return np.linspace(0, 1, len(labels))


def _gather(table: FileTable, group: _Group, options: Options, notes: list[str]) -> Sampled:
    values, fault = np.full((len(table), len(group.labels)), np.nan), ""
    try:
        for position, label in enumerate(group.labels):
            column = table.columns[label]
            if f"{column.label} " in table.columns:  # within a curve, a label may come twice
                column = replace(column, fault="")
            values[:, position] = read_floats(column, options.missing_values)
    except DataError as error:
        if not is_deferred(error, options.strict):
            raise
        values[:], fault = np.nan, str(error)
    return Sampled(*in_order(values, group.grid, notes), group.prefix, fault)

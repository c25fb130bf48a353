"""The training rows and some more, as one table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.curves import Curves
from pymc_fnw.data.faults import mended
from pymc_fnw.data.structure import seconds
from pymc_fnw.data.table import Column, Table, as_table, column_names
from pymc_fnw.exceptions import DataError
from pymc_fnw.problem import Problem
from pymc_fnw.problem.response import CENSORED, SAMPLE_WEIGHT
from pymc_fnw.problem.training import ANY_TWINS, REPLICATES
from pymc_fnw.results.drift.baseline import as_column


def labelled_rows(problem: Problem, data: Any) -> Table:
    """Read rows with their responses, and with the groups, times and weights that the fit has."""
    if problem.response not in column_names(data):
        raise DataError(
            f"The new rows lack the column {problem.response!r}. Add their reference values."
        )
    table = problem.new_table(data, True)
    needs = {"groups": problem.group_column, "time": problem.time, "weights": problem.weight_column}
    for what, name in needs.items():
        if name is None or name in table.columns or name in (REPLICATES, SAMPLE_WEIGHT):
            continue
        if name not in column_names(data):
            raise DataError(
                f"The fit has {what}, so the new rows need them too. Add the column {name!r}."
            )
        more = as_table(data, {name: None}, dim=table.dim)
        if len(more) != len(table) or more.incomplete([name])[1]:
            raise DataError(f"{name!r} needs a value for each of {len(table)} rows. Fill them in.")
        table = replace(table, columns=table.columns | more.columns)
    return table


def joined(problem: Problem, new: Table, regroups: bool) -> tuple[Table, dict[str, Any]]:
    """Return all rows, and the choices that change with them."""
    old, changes = problem.table, dict[str, Any]()
    columns = regressors_joined(problem, new)
    columns[problem.response] = problem.responses_with(new)
    if problem.time is not None:
        times = [seconds(table, problem.time) for table in (old, new)]
        columns.setdefault(problem.time, pd.Series(np.concatenate(times)))
    sides = np.append(problem.censored, problem.censoring_in(new))
    if problem.censored_column or sides.any():
        changes["censored"] = problem.censored_column or CENSORED
        columns[changes["censored"]] = pd.Series(sides)
    if (name := problem.weight_column) is not None:
        stated = old.numeric(name)
        usual = np.full(len(new), np.exp(np.log(stated[stated > 0]).mean()))
        added = new.numeric(name) if name in new.columns else usual
        columns[name] = pd.Series(np.append(stated, added))
    if (name := problem.group_column) not in (None, REPLICATES):
        columns[str(name)] = _stacked(old.scalar(str(name)), new.scalar(str(name)))
    elif regroups or name == REPLICATES:
        changes["groups"] = ANY_TWINS
    start = max(old.places.max() + 1, len(old) + len(old.dropped))
    places = np.append(old.places, start + np.arange(len(new)))
    table = replace(old, columns=columns, labels=_labels(old, new), places=places, faults=None)
    if problem.robust:
        table = mended(table)
        table = replace(table, faults=(*(old.faults or ()), *(table.faults or ())))
    return table, changes


def regressors_joined(problem: Problem, new: Table) -> dict[str, Column]:
    """Return the regressors of all rows, with the new curves on the training grid."""
    old, columns = problem.table, dict[str, Column]()
    terms = {term.name: term for term in problem.design.curves.values()}
    for name in (regressor.name for regressor in problem.regressors):
        if (term := terms.get(name)) is None:
            columns[name] = _stacked(old.scalar(name), new.scalar(name))
            continue
        known: Any = as_column(term, term.values(old)) if term.ragged else old.columns[name]
        added = as_column(term, term.values(new))
        columns[name] = Curves(np.vstack([known.values, added.values]), added.grid)
    return columns


def _stacked(old: pd.Series, new: pd.Series) -> pd.Series:
    if not isinstance(old.dtype, pd.CategoricalDtype):
        plain = pd.Series(new.tolist()) if isinstance(new.dtype, pd.CategoricalDtype) else new
        return pd.concat([old, plain], ignore_index=True)
    values, levels = [*old, *new], list(old.cat.categories)
    if more := [value for value in dict.fromkeys(values) if value not in levels]:
        if old.cat.ordered:
            raise DataError(
                f"The level {more[0]!r} has no place in the order {levels}. Correct it, or fit "
                "again on all rows."
            )
        levels += more
    return pd.Series(pd.Categorical(values, levels, old.cat.ordered))


def _labels(old: Table, new: Table) -> pd.Index:
    """Keep the new rows' labels, unless they are only row numbers that are taken."""
    are_numbers = old.labels.dtype.kind in "iu" and new.labels.dtype.kind in "iu"
    if are_numbers and new.labels.isin(old.labels).any():
        return old.labels.append(pd.Index(old.labels.max() + 1 + np.arange(len(new))))
    labels = old.labels.append(new.labels)
    is_mixed = not isinstance(labels, pd.MultiIndex) and labels.inferred_type.startswith("mixed")
    return pd.Index(list(map(str, labels))) if is_mixed else labels

"""The training rows and some more, as one table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.data.curves import Curves
from pymc_fnw.data.faults import mended
from pymc_fnw.data.structure import seconds
from pymc_fnw.data.table import Column, Table, column_names
from pymc_fnw.exceptions import DataError, DataWarning, unknown, warn
from pymc_fnw.problem import Training
from pymc_fnw.problem.response import CENSORED, SAMPLE_WEIGHT
from pymc_fnw.problem.training import ANY_TWINS, REPLICATES
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.regressors.levels import level_codes
from pymc_fnw.results.drift.baseline import as_column


def labelled_rows(problem: Training, data: Any, missing: str) -> Table:
    """Read rows with their responses, and with the groups, times and weights that the fit has."""
    if missing not in ("raise", "drop"):
        raise unknown("rule for missing values", missing, ["raise", "drop"])
    present = column_names(data)
    needs = {"groups": problem.group_column, "time": problem.time, "weights": problem.weight_column}
    for what, name in needs.items():
        if name not in (None, REPLICATES, SAMPLE_WEIGHT, *present):
            raise DataError(
                f"The fit has {what}, so the new rows need them too. Add the column {name!r}."
            )
    if problem.response not in present:
        raise DataError(
            f"The new rows lack the column {problem.response!r}. Add their reference values."
        )
    table = problem.all_of(data)
    incomplete, lacking = table.incomplete(table.columns)
    if lacking and (missing == "raise" or incomplete.all()):
        cure = ', or pass missing="drop" to leave those rows out' * (not incomplete.all())
        raise DataError(f"{lacking}. Fill them in{cure}.")
    if lacking:
        warn(f"Dropped {incomplete.sum()} of {len(table)} rows: {lacking}.", DataWarning)
    table = table.take(np.flatnonzero(~incomplete))
    problem.new_table(table, True)  # which refuses rows that lack a column
    return table


def joined(problem: Any, new: Table, regroups: bool) -> tuple[Table, dict[str, Any]]:
    """Return all rows, and the choices that change with them."""
    old, changes = problem.table, dict[str, Any]()
    columns = regressors_joined(problem, new)
    columns[problem.response] = _responses(problem, new)
    if name := getattr(problem, "size_column", None):
        columns[name] = pd.Series(np.append(problem.rows.size, problem.observed_in(new).size))
    if problem.time is not None:
        times = [seconds(table, problem.time) for table in (old, new)]
        columns.setdefault(problem.time, pd.Series(np.concatenate(times)))
    sides = np.append(problem.rows.censored, problem.censoring_in(new))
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


def regressors_joined(problem: Training, new: Table) -> dict[str, Column]:
    """Return the regressors of all rows, with the new curves on the training grid."""
    old, terms = problem.table, {term.name: term for term in problem.curves}
    return {
        name: _curves(terms[name], old, new)
        if name in terms
        else _stacked(old.scalar(name), new.scalar(name))
        for name in (regressor.name for regressor in problem.regressors)
    }


def _curves(term: CurveTerm, old: Table, new: Table) -> Curves:
    known: Any = as_column(term, term.values(old)) if term.ragged else old.columns[term.name]
    added = as_column(term, term.values(new))
    return Curves(np.vstack([known.values, added.values]), added.grid)


def _responses(problem: Any, new: Table) -> Column:
    """A known class is spelt as before, and any other label is a new class."""
    if problem.y.ndim > 1:
        return _curves(problem.family.term, problem.table, new)
    if not problem.has_classes:
        return pd.Series(np.append(problem.y, problem.y_in(new)))
    name, known = problem.response, problem.labels.tolist()
    each = zip(level_codes(new, name, known, None), new.scalar(name), strict=True)
    added = pd.Series([given if k < 0 else known[k] for k, given in each])
    return _stacked(problem.table.scalar(name), added)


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

"""The whole account of a batch: its curves, its rows in order, and any reference values."""

from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.structure import seconds
from pymc_fnw.data.table import Table, as_table, column_names
from pymc_fnw.exceptions import DataError, DataWarning, silenced
from pymc_fnw.problem import Training
from pymc_fnw.results import queries
from pymc_fnw.results.drift.batch import Drift
from pymc_fnw.results.drift.novelty import novelty
from pymc_fnw.results.prediction.overlap import warn_if_training
from pymc_fnw.results.validation import known
from pymc_fnw.results.validation.references import LEVELS

_SIZES = {"bias": "bias", "sep": "the errors' deviation"}
_ENOUGH = 20  # samples, as ISO 12099 asks


def check(record: Any, new: Any, prob: float = 0.95, time: str | None = None) -> xr.Dataset:
    """Return what `Predictor.check` describes, for either model and any response."""
    if new is None:
        raise DataError("check needs rows to compare with the calibration. Give a batch.")
    problem, shown = record.problem, None
    result = queries.predict(record, new, prob).reset_coords(["distance", "extrapolated"])
    with silenced(DataWarning):  # given just now
        table, labelled = problem.new_table(new), problem.with_response(new)
        drift = queries.drift_of(record, table)
    if labelled:
        warn_if_training(problem, table)
        rows = np.flatnonzero(np.isin(table.places, labelled.places))
        test = known.of_classes if problem.has_classes else known.of_numbers
        shown = test(record, labelled, result.isel({table.dim: rows}), prob, drift.rmse)
        for name, values in shown.columns.items():
            whole = np.full(len(table), None if problem.has_classes else np.nan)
            whole[rows] = values
            result[name] = table.dim, whole
    if drift.comparisons:
        result["novelty"] = table.dim, novelty(record, table)
    verdict, fails = [_of_curves(problem, drift)], bool(shown and shown.tests.failures)
    if shown and labelled:
        verdict.insert(int(not fails), _of_references(problem, shown, labelled, drift))
    else:
        verdict.append(_without_references(problem.response, column_names(new)))
    if (far := result.extrapolated.values).any():
        verdict.append(f"Extrapolated: {table.name_rows(far)}.")
    if drift.matters or (shown and fails and not shown.culprits.any()):
        verdict.append(drift.cure)
    result.attrs = {
        "verdict": " ".join(verdict),
        "passed": int(not (drift.matters or fails)),
        "prob": prob,
        "move": drift.move,
        "error_rate" if problem.has_classes else "rmse": drift.rmse,
        "references": len(labelled or ()),
        "samples": shown.samples if shown else 0,
    } | (shown.tests.figures if shown else {})
    return _in_order(result.assign(_along_curves(drift)), table, new, time, problem)


def _of_curves(problem: Training, drift: Drift) -> str:
    if drift.matters:
        return f"The batch is unlike the calibration. {drift.words()}"
    if drift.findings:
        return f"The batch differs from the calibration, but too little to matter. {drift.words()}"
    if problem.curves and not drift.comparisons:
        return "The calibration has too few samples to judge the shapes of new curves by."
    return "The batch's regressors are like the calibration's."


def _of_references(problem: Training, shown: known.Known, rows: Table, drift: Drift) -> str:
    what = "known classes" if problem.has_classes else "reference values"
    what = f"the {what} of {shown.samples} sample{'s' * (shown.samples > 1)}"
    what += f", in {len(rows)} scans" * (len(rows) > shown.samples)
    if not shown.tests.failures:
        *first, last = (name for name in LEVELS if name in shown.tests.figures)
        names = f"{', '.join(first)} and {last}".replace("sep", "scatter")
        few = " So few can show only a large fault." * (shown.samples < _ENOUGH)
        figures = shown.tests.figures
        sizes = " and ".join(
            f"{title} is {figures[name]:.3g}" for name, title in _SIZES.items() if name in figures
        )
        found = [f"It passes the tests of {names} on {what}."]
        if drift.matters:
            found = [f"Its intervals for such rows are too wide for {what} to test it."]
        found += [f"The {sizes}, beside a leave-one-out RMSE of {drift.rmse:.3g}."] * bool(sizes)
        if shown.gross.any():
            found.append(f"But check {rows.name_rows(shown.gross)}, whose error is gross.")
        return " ".join(found) + few
    found = [f"The calibration fails a test on {what}.", *shown.tests.failures]
    if shown.culprits.any():
        found.append(
            f"Without {rows.name_rows(shown.culprits)} it would pass, so check those samples and "
            "their reference values first."
        )
    return " ".join(found)


def _without_references(response: str, columns: list[Any]) -> str:
    found = f"The predictions were not tested, since the batch has no value of {response!r}."
    names = {str(name).casefold(): name for name in columns if name != response}
    for near in get_close_matches(response.casefold(), names, 1):
        found += f" If its column {names[near]!r} holds them, rename that."
    return found


def _along_curves(drift: Drift) -> dict[str, xr.DataArray]:
    found = {}
    for each in drift.comparisons:
        term = each.baseline.term
        grid = xr.Variable(f"{term.name}_grid", term.grid, term.axis[1])
        parts = {
            "difference": each.difference,
            "se": each.chance(),
            "unexplained": each.unexplained(),
        }
        for name, x in parts.items():
            found[f"{term.name}_{name}"] = xr.DataArray(x, {grid.dims[0]: grid}, grid.dims)
    return found


def _in_order(
    result: xr.Dataset, table: Table, data: Any, time: str | None, problem: Training
) -> xr.Dataset:
    """Sort the rows by their time, if they have one."""
    time = time or (problem.time if problem.time in column_names(data) else None)
    if time is None:
        return result
    own = as_table(data, {time: None}, dim=table.dim)
    if len(own) != len(table) or own.incomplete([time])[1]:
        raise DataError(f"The time {time!r} needs a value for each of {len(table)} rows. Add them.")
    ticks = seconds(replace(own, labels=table.labels), time)
    is_number = pd.api.types.is_numeric_dtype(own.scalar(time))
    shown = ticks if is_number else pd.to_datetime(ticks, unit="s").to_numpy()
    name = "time_" if "time" in result.coords or table.dim == "time" else "time"
    timed = result.assign_coords({name: (table.dim, shown)}).assign_attrs(time=name)
    return timed.isel({table.dim: np.argsort(ticks, kind="stable")})

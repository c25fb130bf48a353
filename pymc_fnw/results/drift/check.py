"""The whole account of a batch: its curves, its rows in order, and any reference values."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_fnw.data.curves import numbers
from pymc_fnw.data.structure import seconds
from pymc_fnw.data.table import Table, as_table, column_names
from pymc_fnw.exceptions import DataError
from pymc_fnw.problem import Problem
from pymc_fnw.results.checks.skill import skill_of
from pymc_fnw.results.drift import references
from pymc_fnw.results.drift.batch import Drift, drift_in
from pymc_fnw.results.drift.novelty import novelty
from pymc_fnw.results.history import last_transfer
from pymc_fnw.results.prediction.forecast import Forecast
from pymc_fnw.results.prediction.overlap import warn_if_training
from pymc_fnw.results.prediction.placed import Placed
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.arguments import between

_FEW = 0.03  # of the reference values; so many slips or odd samples say little of an instrument
_CURE = (
    "If the instrument has changed, use transfer. If the samples are of a new kind, measure some "
    "and use update."
)


def check(record: Record, new: Any, prob: float = 0.95, time: str | None = None) -> xr.Dataset:
    """Return what `Predictor.check` describes."""
    if new is None:
        raise DataError("check needs rows to compare with the calibration. Give a batch.")
    prob, problem, forecast = between("prob", prob, 0, 1), record.problem, Forecast(record, new)
    table, found = forecast.table, forecast.summarise([(1 - prob) / 2, (1 + prob) / 2])
    drift, observed = drift_in(forecast), reference_values(problem, new, len(table))
    columns = dict(zip(["prediction", "lower", "upper"], found.T, strict=True))
    columns |= {"distance": forecast.trust.distance, "extrapolated": forecast.extrapolated}
    known, tests, culprits = np.isfinite(observed), None, np.zeros(len(table), bool)
    if known.any():
        columns |= {"observed": observed, "error": found[:, 0] - observed}
    if known.sum() >= references.FEWEST:
        warn_if_training(problem, table)
        tests = _tested(record, observed[known], found[known], prob)
        culprits = _culprits(record, observed, found, prob) if tests.failures else culprits
    result = xr.Dataset({k: (table.dim, x) for k, x in columns.items()}, table.coords())
    result = account(result, forecast, drift, new, time)
    passed = not (drift.matters or (tests and tests.failures))
    return result.assign_attrs(
        verdict=_verdict(forecast, drift, tests, int(known.sum()), culprits),
        passed=int(passed),
        prob=prob,
        move=drift.move,
        rmse=drift.rmse,
        references=int(known.sum()),
        **(tests.figures if tests else {}),
    )


def account(
    result: xr.Dataset, forecast: Placed, drift: Drift, new: Any, time: str | None
) -> xr.Dataset:
    """Add what was found of the curves to the rows' results, and put the rows in order."""
    table = forecast.table
    if drift.comparisons:
        result = result.assign(novelty=(table.dim, novelty(forecast.record, table)))
    return _in_order(result.assign(_along_curves(drift)), table, new, time, forecast.problem)


def curves_verdict(problem: Problem, drift: Drift) -> str:
    """Say whether the batch's regressors are like the calibration's."""
    if drift.matters:
        return f"The batch is unlike the calibration. {drift.words()}"
    if drift.findings:
        return f"The batch differs from the calibration, but too little to matter. {drift.words()}"
    if problem.curves and not drift.comparisons:
        return "The calibration has too few samples to judge the shapes of new curves by."
    return "The batch's regressors are like the calibration's."


def reference_values(problem: Problem, data: Any, rows: int) -> np.ndarray:
    """Return each row's response, or NaN where it has none, or only a limit."""
    present = column_names(data)
    if problem.response not in present:
        return np.full(rows, np.nan)
    limits = [problem.censored_column, f"{problem.response}_censored"]
    names = [problem.response, *(name for name in limits if name and name in present)]
    table = as_table(data, dict.fromkeys(names), problem.response, problem.table.dim)
    y = numbers(problem.response, table.scalar(problem.response))
    if len(y) != rows or np.isinf(y).any():
        raise DataError(
            f"Give {problem.response!r} a finite value, or NaN, for each of {rows} rows."
        )
    given = np.flatnonzero(~np.isnan(y))
    y[given[problem.censoring_in(table.take(given)) != 0]] = np.nan
    return y


def _tested(record: Record, y: np.ndarray, found: np.ndarray, prob: float) -> references.References:
    groups, transfer = record.problem.groups, last_transfer(record)
    # Rows are taken to repeat as the training rows do, unless their values show that they do not.
    samples = max(len(y) * (groups.max() + 1) / len(groups), len(np.unique(y)))
    calibrated = transfer["samples"] if transfer else int(groups.max()) + 1
    rmse = float(np.sqrt(np.mean(skill_of(record).own ** 2)))
    covered = (found[:, 1] <= y) & (y <= found[:, 2])
    return references.against_references(y, found[:, 0], covered, prob, rmse, samples, calibrated)


def _culprits(record: Record, y: np.ndarray, found: np.ndarray, prob: float) -> np.ndarray:
    """Mark the few largest errors, if they lie outside their intervals and alone fail the batch."""
    kept, errors = np.isfinite(y), np.abs(found[:, 0] - y)
    for _ in range(max(int(_FEW * kept.sum()), int(kept.sum() > references.FEWEST))):
        worst = np.argmax(np.where(kept, errors, -1))
        if found[worst, 1] <= y[worst] <= found[worst, 2]:
            break
        kept[worst] = False
        if not _tested(record, y[kept], found[kept], prob).failures:
            return np.isfinite(y) & ~kept
    return np.zeros(len(y), bool)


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
    result: xr.Dataset, table: Table, data: Any, time: str | None, problem: Problem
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


def _verdict(
    forecast: Forecast,
    drift: Drift,
    tests: references.References | None,
    known: int,
    culprits: np.ndarray,
) -> str:
    parts, table = [curves_verdict(forecast.problem, drift)], forecast.table
    if tests and tests.failures:
        failed = [f"The calibration fails a test on {known} reference values.", *tests.failures]
        if culprits.any():
            failed.append(
                f"Without {table.name_rows(culprits)} it would pass, so check those samples and "
                "their reference values first."
            )
        parts = failed + parts
    elif tests:
        parts.append(
            f"Its {known} reference values pass the tests of bias, slope, scatter and coverage."
        )
    else:
        parts.append(
            f"Bias, slope and coverage were not tested: that needs {references.FEWEST} reference "
            f"values, and the batch has {known or 'none'}."
        )
    if forecast.extrapolated.any():
        parts.append(f"Extrapolated: {table.name_rows(forecast.extrapolated)}.")
    changed = drift.matters or (tests and tests.failures and not culprits.any())
    return " ".join(parts + [_CURE] * bool(changed))

"""Move a calibration to another instrument.

The training curves become draws of what the second instrument would have given (`mapping`), and the
posterior is sampled from those. So the distance is learnt anew, and the errors include the move's.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax, stdtrit

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, DataWarning, silenced
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.results import queries
from pymc_fnw.results.drift.baseline import baselines, with_curves
from pymc_fnw.results.history import last_transfer
from pymc_fnw.results.process.drift import typical_error
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.validation import known
from pymc_fnw.runtime.arguments import generator
from pymc_fnw.runtime.threads import limited
from pymc_fnw.workflow.upkeep.mapping import Mapping, from_means, from_pairs
from pymc_fnw.workflow.upkeep.refitting import REFITTED, refitted, with_step
from pymc_fnw.workflow.upkeep.standards import Standards, read_standards

_EVIDENT = 0.99  # the quantile that a bias must pass, so that chance gives one in 50
_SLIGHT = 0.15  # of the RMSE; such a bias adds 1% to it
_WRONG = 8  # robust deviations, which a sound reference value does not reach
_POOR = 0.7  # of the responses' deviation; an error above it leaves an R² under a half


def transfer(record: Any, given: Any, originals: Any, random_seed: Any) -> ProcessRecord:
    """Return the record that `Predictor.transfer` describes."""
    problem, rng = record.problem, generator(random_seed)
    if problem.curves and not baselines(record):
        raise DataError(
            "The calibration has too few samples to tell a change of instrument from their own "
            "variety. Fit again on the new instrument."
        )
    standards, doubts, more = read_standards(problem, given, originals), [], dict[str, Any]()
    with limited(None), silenced(DataWarning):
        if not isinstance(record, ProcessRecord):
            record, doubts = refitted(record, problem.table, rng), [REFITTED]
        standards = _without_wrong(record, standards, doubts)
        if (last_transfer(record) or {}).get("mark") == standards.mark:
            done = "The fit was moved with these standards before, so it was kept."
            doubts.append(done)
        elif _agree(record, standards):
            done = "They show no change of instrument, so the fit was kept."
        else:
            before = record
            record, more = _moved(before, standards, rng)
            doubts += _doubts(before, record, standards)
            what = "error rate" if problem.has_classes else "RMSE"
            done = (
                "The training curves were moved, and the errors now include those of the move: the "
                f"{what} was {typical_error(before):.3g}, and is {typical_error(record):.3g}."
            )
    sources = {"paired scans": standards.originals, "reference values": standards.labelled}
    kinds = " and ".join(name for name, rows in sources.items() if rows)
    summary = f"Transferred with the {kinds} of {standards.count} standards. {done}"
    return with_step(record, "transfer", standards.table.labels, summary, " ".join(doubts), **more)


def _moved(
    record: ProcessRecord, standards: Standards, rng: np.random.Generator
) -> tuple[ProcessRecord, dict[str, Any]]:
    """Return the new record, and what a later check must know of the standards."""
    problem, count, curves = record.problem, standards.count, {}
    # Equal rows stay equal, and so are still left out together.
    _, distinct, twins = np.unique(problem.twins, return_index=True, return_inverse=True)
    y = _design(record, problem.table)[distinct]
    rmse = typical_error(record)
    excess = _excess(_errors(record, standards), rmse)
    maps = _mappings(record, _read_again(record, standards), excess)
    for term, own in maps.items():
        curves[term] = own.drawn(term.values(problem.table)[distinct], y, rng)[twins]
    leeway = {each.term.name: maps[each.term].leeway(each) for each in baselines(record)}
    made = refitted(record, with_curves(problem.table, curves), rng, warm=False)
    # The standards' mean errs: by a reference value's whole error, or by a pair's share of it.
    kept = (rmse / typical_error(made)) ** 2 if typical_error(made) > rmse else 1.0
    shared = (1 - kept if standards.originals else 1) / count
    return made, {"leeway": leeway, "samples": count, "shared": shared, "mark": standards.mark}


def _excess(errors: np.ndarray, rmse: float) -> float:
    """Return the expected share of the errors' variance that is new, under Jeffreys's prior.

    A few standards cannot show that there is none. The old share is a gamma variable, cut at 1.
    """
    if len(errors) < 2:
        return 0.0
    shape, rate = (len(errors) - 1) / 2, len(errors) * errors.var() / max(2 * rmse**2, 1e-300)
    old = np.geomspace(1e-9, 1, 2000)
    return float(1 - old @ softmax(shape * np.log(old) - rate * old))


def _read_again(record: ProcessRecord, standards: Standards) -> Standards:
    """Fill in the standards' curves from the moved training curves, as later scans' will be."""
    table, terms = record.problem.table, {}
    for term, own in _mappings(record, standards, 0).items():
        moved = with_curves(table, {term: own(term.values(table))})
        terms[term] = CurveTerm(term.regressor, moved, np.zeros(len(table)))

    def again(rows: Table) -> Table:
        return with_curves(rows, {term: new.values(rows) for term, new in terms.items()})

    labelled = again(standards.labelled) if standards.labelled else None
    return replace(standards, table=again(standards.table), labelled=labelled)


def _mappings(
    record: ProcessRecord, standards: Standards, excess: float
) -> dict[CurveTerm, Mapping]:
    table, first, labelled = standards.table, standards.originals, standards.labelled
    if first:
        return {t: from_pairs(t.values(first), t.values(table)) for t in record.problem.curves}
    assert labelled
    training = record.problem.table.take(np.flatnonzero(record.measured))
    # Ordinary least squares of the curves on the responses, as in classical calibration.
    weights = _design(record, labelled) @ np.linalg.pinv(_design(record, training))
    return {
        each.term: from_means(
            each, weights @ each.term.values(training), each.term.values(labelled), excess
        )
        for each in baselines(record)
    }


def _design(record: ProcessRecord, table: Table) -> np.ndarray:
    """Return a column for each class, or else a constant and the responses' levels."""
    problem = record.problem
    y = problem.y_in(table)
    if problem.has_classes:
        return np.eye(len(problem.labels))[y.astype(int)]
    return np.column_stack([np.ones(len(y)), known.levels(y) / problem.observed_in(table).size])


def _predicted(record: ProcessRecord, table: Table) -> Any:
    return queries.predict(record, table, 0.95)


def _errors(record: ProcessRecord, standards: Standards) -> np.ndarray:
    """Return the errors of any reference numbers, with the curves taken back to the first scans."""
    problem, rows = record.problem, standards.labelled
    if not rows or problem.has_classes:
        return np.zeros(0)
    if standards.originals:
        back = standards.originals.take(
            np.flatnonzero(np.isin(standards.table.places, rows.places))
        )
    else:
        maps = _mappings(record, standards, 0)
        back = with_curves(rows, {t: own.undone(t.values(rows)) for t, own in maps.items()})
    return known.levels(problem.y_in(rows) - _predicted(record, back).prediction.values)


def _without_wrong(record: ProcessRecord, standards: Standards, doubts: list[str]) -> Standards:
    """Set aside reference values that are far out of line with the other standards', and say so."""
    rows, errors = standards.labelled, _errors(record, standards)
    if not rows or not len(errors):
        return standards
    sizes = np.abs(errors - np.median(errors))
    wrong = sizes > _WRONG * max(np.median(sizes) / ndtri(0.75), typical_error(record))
    if wrong.any():
        doubts.append(
            f"Among the standards, the reference value of {rows.name_rows(wrong)} is far out of "
            "line, and was not used. Check it."
        )
    return replace(standards, labelled=rows.take(np.flatnonzero(~wrong)))


def _failures(record: ProcessRecord, standards: Standards) -> list[str]:
    if not (rows := standards.labelled):
        return []
    test = known.of_classes if record.problem.has_classes else known.of_numbers
    return test(record, rows, _predicted(record, rows), 0.95, typical_error(record)).tests.failures


def _agree(record: ProcessRecord, standards: Standards) -> bool:
    """Tell whether the standards give no reason to change anything."""
    if queries.drift_of(record, standards.table).findings:
        return False
    if not standards.originals:
        return not _failures(record, standards)
    first, second = (
        _predicted(record, rows).prediction.values
        for rows in (standards.originals, standards.table)
    )
    if record.problem.has_classes:
        return bool(np.all(first == second))
    moves, rmse, count = known.levels(second - first), typical_error(record), standards.count
    chance = stdtrit(count - 1, _EVIDENT) * moves.std(ddof=1) / np.sqrt(count)
    # Two scans on one instrument differ too, by at most the whole error of each.
    return bool(
        np.mean(moves**2) <= 2 * rmse**2 and abs(moves.mean()) <= max(chance, _SLIGHT * rmse)
    )


def _doubts(before: ProcessRecord, after: ProcessRecord, standards: Standards) -> list[str]:
    problem, found = before.problem, []
    if standards.originals and queries.drift_of(before, standards.originals).matters:
        found.append(
            "The originals are unlike the calibration. They must come from the instrument that it "
            "is now for, so check that it has not been moved already."
        )
    y = problem.y[before.measured]
    guessing = np.sqrt(y.var(axis=0).mean())
    if problem.has_classes:
        guessing = 1 - pd.Series(y).value_counts(normalize=True).max()
    if typical_error(after) > _POOR * guessing > typical_error(before):
        found.append("The transfer has lost most of the calibration's skill.")
    elif failures := _failures(after, standards):
        found.append(f"After the transfer, the standards fail their check. {' '.join(failures)}")
    cure = "Check that they are the right samples, use more, or calibrate on the new instrument."
    return [*found, cure] if found else []

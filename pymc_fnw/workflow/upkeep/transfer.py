"""Move a calibration to another instrument.

The training curves are changed into what the second instrument would have given (`mapping`). What
still differs from sample to sample is heeded less by the semi-metrics (`Steadied`), and what is
left of it, found by leaving standards out (`trials`), is added to the errors.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from pymc_fnw.exceptions import DataError, DataWarning, FitWarning, silenced, warn
from pymc_fnw.problem import Problem
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.results.drift.baseline import baselines, with_curves
from pymc_fnw.results.drift.batch import drift_in
from pymc_fnw.results.drift.moves import means
from pymc_fnw.results.drift.span import Span
from pymc_fnw.results.prediction.forecast import Forecast
from pymc_fnw.results.prediction.pooling import pool_of
from pymc_fnw.results.record import Pool, Record
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import limited
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.model import model_of
from pymc_fnw.workflow.selection import Selection
from pymc_fnw.workflow.selection.averaging import rounded
from pymc_fnw.workflow.upkeep import mapping, rebuilding
from pymc_fnw.workflow.upkeep.rebuilding import errors_at, known_rmse
from pymc_fnw.workflow.upkeep.standards import Standards, read_standards
from pymc_fnw.workflow.upkeep.trials import Trial, entries, fitted_means, trials

_MEMBERS = 8
# A weight falls with this power of the mean squared error. Ten standards give that to about a
# third, so a model that seems a third worse keeps a third of the weight.
_SHARPNESS = 4
_EVIDENT = 0.99  # the quantile that a bias must pass, so that chance gives one in 50
_WRONG = 8  # robust deviations, which a sound reference value does not reach
_LEAST_SLOPE = 0.2  # of the predictions along the response's own direction, to mend a bias by
_POOR = 0.7  # of the responses' deviation; an error above it leaves an R² under a half


def transfer(record: Record, given: Any, originals: Any) -> Fit | Selection:
    """Return what `Predictor.transfer` describes."""
    record.problem.check_numbers("transfer")
    if not baselines(record) and record.problem.design.curves:
        raise DataError(
            "The calibration has too few samples to tell a change of instrument from their own "
            "variety. Fit again on the new instrument."
        )
    standards = read_standards(record.problem, given, originals)
    with limited(None), silenced(DataWarning):
        maps = mapping.learnt(record, standards)
        standards = _without_wrong(record, standards, maps)
        agree = _agree(record, standards)
        made = _kept(record, standards) if agree else _moved(record, standards, maps)
    if doubt := made.record.history[-1]["doubt"]:
        warn(doubt, FitWarning)
    return made


def _without_wrong(
    record: Record, standards: Standards, maps: dict[CurveTerm, mapping.Mapping]
) -> Standards:
    """Set aside reference values that are far out of line with the other standards'."""
    if standards.y is None:
        return standards
    back = {t: (x - maps[t].shift) / maps[t].mix[0] for t, x in standards.second.items()}
    e = standards.y - means(record, with_curves(standards.table, back))
    sizes = np.abs(e - np.nanmedian(e))
    wrong = sizes > _WRONG * max(np.nanmedian(sizes) / ndtri(0.75), _rmse(record))
    if not wrong.any():
        return standards
    doubt = (
        f"Among the standards, the reference value of {standards.table.name_rows(wrong)} is far "
        "out of line, and was not used. Check it."
    )
    return replace(standards, y=np.where(wrong, np.nan, standards.y), doubt=doubt)


def _rmse(record: Record) -> float:
    """Return the error on the first instrument, on the scale of the regression."""
    pool, problem = pool_of(record), record.problem
    errors = pool.residuals if pool else errors_at(problem, record.predicting[0].median)
    return known_rmse(problem, errors)


def _agree(record: Record, standards: Standards) -> bool:
    """Tell whether the standards give no reason to change anything."""
    if drift_in(Forecast(record, standards.table, draws=1)).findings:
        return False
    rmse, second = _rmse(record), means(record, standards.table)
    if standards.first is not None:
        moves = second - means(record, with_curves(standards.table, standards.first))
        # Two scans on one instrument differ too, by at most the whole error of each.
        if np.mean(moves**2) > 2 * rmse**2 or _is_biased(moves, standards, rmse):
            return False
    return standards.y is None or not _is_biased(standards.y - second, standards, rmse)


def _is_biased(e: np.ndarray, standards: Standards, rmse: float) -> bool:
    """Tell whether errors have a mean beyond chance, which would add over 1% to the RMSE."""
    count = min(standards.count, np.isfinite(e).sum())
    chance = stdtrit(count - 1, _EVIDENT) * np.nanstd(e, ddof=1) / np.sqrt(count)
    return bool(abs(np.nanmean(e)) > max(chance, 0.15 * rmse))


def _kept(record: Record, standards: Standards) -> Fit | Selection:
    summary = f"{_source(standards)} They show no change of instrument, so the fit was kept."
    step = rebuilding.step_of("transfer", standards.table.labels, summary, standards.doubt)
    fits = {
        m.name: rebuilding.point_fit(m.posterior)
        if m.groups is None
        else Fit(model_of(m.posterior), m.groups)
        for m in record.members
    }
    weights = {member.name: member.weight for member in record.members}
    return rebuilding.successor(record, fits, weights, record.ranking, record.pool, step)


def _moved(
    record: Record, standards: Standards, maps: dict[CurveTerm, mapping.Mapping]
) -> Fit | Selection:
    problem = record.problem
    base, found = _base(problem, maps), list[Trial]()
    with progress("Leaving standards out") as update:
        for done, entry in enumerate(models := list(entries(record, base)), 1):
            found += trials(entry, standards, maps)
            update(done / len(models))
    by_name = {trial.entry.name: trial for trial in found}
    squares = {name: _mean_square([trial], [1.0], standards) for name, trial in by_name.items()}
    names = sorted(squares, key=squares.__getitem__)[: 1 if record.ranking is None else _MEMBERS]
    weights = rounded(
        names, np.array([squares[names[0]] / squares[k] for k in names]) ** _SHARPNESS
    )
    chosen, shares = [by_name[name] for name in weights], list(weights.values())
    square = _mean_square(chosen, shares, standards, guarded=True)
    residuals = np.array(shares) @ [trial.own for trial in chosen]
    chosen, maps, bias = _without_bias(record, chosen, shares, standards, maps)
    square += bias**2
    residuals *= np.where(base.measured, np.sqrt(square) / known_rmse(base, residuals), 1)
    fits = {
        each.name: rebuilding.point_fit(
            rebuilding.posterior_at(each.problem, each.priors, each.theta)
        )
        for each in (trial.entry for trial in chosen)
    }
    cv_rmse = {name: float(np.sqrt(x)) for name, x in squares.items()}
    ranking = None if record.ranking is None else rebuilding.ranking_of(cv_rmse, fits, weights)
    old = pool_of(record)
    pool = Pool(residuals, old.inflation if old else 1.0)
    step = _step(record, standards, maps, _rmse(record), float(np.sqrt(square)))
    return rebuilding.successor(record, fits, weights, ranking, pool, step)


def _base(problem: Problem, maps: dict[CurveTerm, mapping.Mapping]) -> Problem:
    moved = {term: own(term.values(problem.table)) for term, own in maps.items()}
    base = rebuilding.on_table(problem, with_curves(problem.table, moved))
    return base.varied(weights=problem.weights)


def _mean_square(
    members: list[Trial], shares: list[float], standards: Standards, guarded: bool = False
) -> float:
    """Return an average's mean squared error on the second instrument.

    To be `guarded` is to allow for how few the standards are, as Student's t does. It is also not
    to count on the members' moves cancelling, since the same standards chose those members.
    """
    own, moves, errors = (
        np.array(shares) @ [getattr(trial, name) for trial in members]
        for name in ("own", "moves", "errors")
    )
    first, added = known_rmse(members[0].entry.problem, own) ** 2, np.mean(moves**2)
    if guarded:
        added = np.array(shares) @ [np.mean(trial.moves**2) for trial in members]
    if standards.y is not None and (standards.first is None or guarded):
        # A fit has learnt its training samples' own errors, so theirs are the transfer's alone.
        excess = np.nanmean(errors**2) - first * (not standards.seen or standards.first is not None)
        added = max(added, excess)
    few = (stdtrit(standards.count - 1, 0.975) / ndtri(0.975)) ** 2 if guarded else 1
    return float(first + few * added) + 1e-300


def _without_bias(
    record: Record,
    members: list[Trial],
    shares: list[float],
    standards: Standards,
    maps: dict[CurveTerm, mapping.Mapping],
) -> tuple[list[Trial], dict[CurveTerm, mapping.Mapping], float]:
    """Move the training curves along the response's own direction, until the standards are right.

    That part of a change is the one that curves alone cannot show. Paired scans do show it, and
    more precisely, so reference values must then prove them wrong. Returns any bias that is left.
    """
    if standards.y is None:
        return members, maps, 0.0
    along = {b.term: maps[b.term].mix[0] * b.along_response for b in baselines(record)}

    def errors(trials: list[Trial], step: float) -> np.ndarray:
        curves = {term: x + step * along[term] for term, x in standards.second.items()}
        table = with_curves(standards.table, curves)
        return standards.y - np.array(shares) @ [fitted_means(t.entry, table) for t in trials]

    e, problem = errors(members, 0), record.problem
    bias = float(np.nanmean(e))
    rmse = known_rmse(problem, members[0].own)
    if not bias or (standards.first is not None and not _is_biased(e, standards, rmse)):
        return members, maps, 0.0
    slope = 1 - np.nanmean(errors(members, bias)) / bias
    if slope < _LEAST_SLOPE:
        return members, maps, bias
    maps = {t: own._replace(shift=own.shift - bias / slope * along[t]) for t, own in maps.items()}
    base, moved = _base(problem, maps), []
    for trial in members:
        own = trial.entry.problem
        own = base.varied(regressors=own.regressors, estimator=own.estimator, error=own.error)
        moved.append(trial._replace(entry=trial.entry._replace(problem=own)))
    return moved, maps, float(np.nanmean(errors(moved, 0)))


def _step(
    record: Record,
    standards: Standards,
    maps: dict[CurveTerm, mapping.Mapping],
    before: float,
    after: float,
) -> dict[str, Any]:
    problem, leeway, count = record.problem, {}, standards.count
    for each in baselines(record):
        span = Span(maps[each.term](each.values), each.groups)
        ratio = float(span.sizes(standards.second[each.term]).mean()) / span.typical
        # Each standard had a part in the mean that the training curves were moved by.
        leeway[each.term.name] = max(ratio * (count + 1) / (count - 1), 1.0)
    scale = f" on the {problem.transform.name} scale" if problem.transform.name else ""
    summary = (
        f"{_source(standards)} The training curves were moved by "
        f"{' and by '.join(dict.fromkeys(own.words for own in maps.values()))}. The errors now "
        f"include those of the transfer: the RMSE{scale} was {before:.3g}, and is {after:.3g}."
    )
    doubt = standards.doubt
    if after > _POOR * problem.modelled[problem.measured].std() > before:
        doubt += " " * bool(doubt) + (
            "The transfer has lost most of the calibration's skill. Check that the standards are "
            "the right samples, use more of them, or calibrate on the new instrument."
        )
    return rebuilding.step_of(
        "transfer",
        standards.table.labels,
        summary,
        doubt,
        leeway=leeway,
        samples=count,
    )


def _source(standards: Standards) -> str:
    given = {"paired scans": standards.first, "reference values": standards.y}
    kinds = " and ".join(name for name, x in given.items() if x is not None)
    return f"Transferred with the {kinds} of {standards.count} standards."

"""Whether a batch is like the calibration, and whether its known classes are predicted as usual."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import betaln, gammaln

from pymc_fnw.exceptions import DataError, DriftWarning, is_silenced, listing
from pymc_fnw.results.classes.forecast import ClassForecast
from pymc_fnw.results.drift import references
from pymc_fnw.results.drift.baseline import Baseline
from pymc_fnw.results.drift.batch import Drift, are_most, differences
from pymc_fnw.results.drift.changes import Change
from pymc_fnw.results.drift.check import account, curves_verdict
from pymc_fnw.results.drift.moves import probes
from pymc_fnw.results.prediction.overlap import warn_if_training
from pymc_fnw.results.record import Record
from pymc_fnw.runtime.arguments import between

_MATTERS = 0.05  # of the rows; as many as the plausible classes may miss
_LEVEL = 0.005  # of each test, as for a number's reference values
_CURE = "If the instrument or the samples have changed, label some of these rows and use update."


class ClassDrift(Drift):
    """Its `move` is a share of the rows, and its `rmse` is the leave-one-out error rate."""

    spoilt, cure = "probabilities", _CURE

    @property
    def matters(self) -> bool:
        return self.beyond or self.move > _MATTERS

    def consequence(self) -> str:
        return (
            f"That could change the class of about {self.move:.0%} of such rows, beside a "
            f"leave-one-out error rate of {self.rmse:.0%}."
        )


def drift_in(forecast: ClassForecast) -> Drift:
    """Compare a forecast's new rows with the training rows."""
    comparisons, findings, changes, beyond = differences(forecast)
    problem, moves = forecast.problem, [_move_by(forecast, *each) for each in changes]
    if not beyond and are_most(odd := forecast.untypical):
        beyond = True
        findings.append(f"{odd.sum()} of {len(odd)} rows are unlike the class that they are given.")
    missed = forecast.judge.left_out.argmax(axis=0) != problem.codes
    rate = float(missed[problem.scored].mean())
    return ClassDrift(comparisons, findings, min(float(np.linalg.norm(moves)), 1), rate, beyond)


def warn_of_drift(forecast: ClassForecast) -> None:
    """Warn if new rows are unlike the calibration in a way that can matter."""
    if forecast.new is None or is_silenced(DriftWarning):
        return
    drift_in(forecast).warn()


def check(record: Record, new: Any, prob: float = 0.95, time: str | None = None) -> xr.Dataset:
    """Return what `Predictor.check` describes."""
    if new is None:
        raise DataError("check needs rows to compare with the calibration. Give a batch.")
    forecast, prob = ClassForecast(record, new), between("prob", prob, 0, 1)
    problem, table, found = forecast.problem, forecast.table, forecast.labelled(prob)
    drift, labelled = drift_in(forecast), problem.with_response(new)
    result, notes = found.reset_coords(["distance", "extrapolated"]), dict[str, Any]()
    sentences, failures, count = [curves_verdict(problem, drift)], [], len(labelled or ())
    if labelled:
        rows, codes = np.isin(table.places, labelled.places), np.full(len(table), -1)
        observed = np.full(len(table), None)
        codes[rows], observed[rows] = (
            problem.codes_in(labelled, None),
            labelled.scalar(problem.response),
        )
        result = result.assign(observed=(table.dim, observed))
        if unseen := list(dict.fromkeys(observed[rows & (codes < 0)])):
            failures.append(f"The calibration has no class {listing(unseen)}.")
    if count >= references.FEWEST:
        warn_if_training(problem, table)
        notes, failed = _tested(forecast, codes, rows, prob)
        failures += failed
    if failures:
        sentences = [f"The calibration fails on {count} known classes.", *failures, *sentences]
    elif notes:
        sentences.append(f"Its {count} known classes pass the tests of accuracy and coverage.")
    else:
        sentences.append(
            f"Accuracy and coverage were not tested: that needs {references.FEWEST} known classes, "
            f"and the batch has {count or 'none'}."
        )
    if forecast.extrapolated.any():
        sentences.append(f"Extrapolated: {table.name_rows(forecast.extrapolated)}.")
    passed = not (drift.matters or failures)
    return account(result, forecast, drift, new, time).assign_attrs(
        verdict=" ".join(sentences + [_CURE] * (not passed)),
        passed=int(passed),
        move=drift.move,
        error_rate=drift.rmse,
        references=count,
        **notes,
    )


def _move_by(forecast: ClassForecast, baseline: Baseline, change: Change) -> float:
    """Make the change to some training curves, and return the share of probability that moves.

    A training row predicts itself, so the move in its scores is added to its leave-one-out ones.
    """
    record, judge = forecast.record, forecast.judge
    rows, *tables = probes(baseline, change)
    try:
        before, after = (ClassForecast(record, each, draws=1).scores() for each in tables)
    except DataError:  # the semi-metric cannot bear such curves at all
        return 1.0
    scores, linear = judge.scores[..., rows] + (after - before), judge.link.linear[:, rows]
    moves = judge.probabilities(scores, linear) - judge.left_out[:, rows]
    return float(np.abs(moves).sum(axis=0).mean() / 2)


def _tested(
    forecast: ClassForecast, codes: np.ndarray, rows: np.ndarray, prob: float
) -> tuple[dict[str, float], list[str]]:
    """Test the errors against those that each class had when left out, and the sets' misses."""
    problem, scored = forecast.problem, forecast.scored(codes, prob)[rows]
    missed = (forecast.judge.left_out.argmax(axis=0) != problem.codes)[problem.scored]
    known, count = problem.codes[problem.scored], len(problem.labels)
    rates = np.bincount(known, missed, count) / np.bincount(known, None, count).clip(1)
    # A batch may hold only the hardest class, so its own mix of classes sets what is usual.
    usual = float(np.where(scored.observed < 0, missed.mean(), rates[scored.observed]).mean())
    samples = problem.samples[np.unique(scored.observed.clip(0))].sum()
    repeats = len(problem.y) / (problem.groups.max() + 1)
    accuracy, coverage = (scored.observed == scored.predicted).mean(), scored.covered.mean()
    size = max(round(len(scored) / repeats), 1)
    notes = {
        "accuracy": accuracy,
        "accuracy_p": _chance_of_misses(1 - accuracy, size, usual, samples),
        "coverage": coverage,
        "coverage_p": _chance_of_misses(1 - coverage, size, 1 - prob, samples),
    }
    words = {
        "accuracy": f"{accuracy:.0%} are classified rightly, where {1 - usual:.0%} is usual.",
        "coverage": f"The plausible classes hold {coverage:.0%}, and should hold {prob:.0%}.",
    }
    return notes, [text for name, text in words.items() if notes[f"{name}_p"] < _LEVEL]


def _chance_of_misses(share: float, size: int, usual: float, samples: int) -> float:
    """Return the chance of so many misses or more, if their rate is known from so many samples."""
    a, b, misses = (
        usual * samples + 1,
        (1 - usual) * samples + 1,
        np.arange(round(share * size), size + 1),
    )
    ways = gammaln(size + 1) - gammaln(misses + 1) - gammaln(size - misses + 1)
    return min(float(np.exp(ways + betaln(misses + a, size - misses + b) - betaln(a, b)).sum()), 1)

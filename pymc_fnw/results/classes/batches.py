"""Whether a batch is like the calibration of the paper's model of classes."""

import numpy as np

from pymc_fnw.exceptions import DataError, DriftWarning, is_silenced
from pymc_fnw.results.classes.forecast import ClassForecast
from pymc_fnw.results.drift.baseline import Baseline
from pymc_fnw.results.drift.batch import ClassDrift, Drift, are_most, differences
from pymc_fnw.results.drift.changes import Change
from pymc_fnw.results.drift.moves import probes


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

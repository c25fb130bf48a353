"""Whether a batch is unlike the calibration in a way that can matter, from its regressors alone."""

from typing import Any

import numpy as np

from pymc_fnw.exceptions import DriftWarning, is_silenced
from pymc_fnw.results.drift.baseline import Baseline
from pymc_fnw.results.drift.batch import ClassDrift, Drift, are_most, differences
from pymc_fnw.results.drift.changes import Change
from pymc_fnw.results.drift.moves import probes
from pymc_fnw.results.process.forecast import Forecast
from pymc_fnw.results.process.predictive import left_out
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.shapes import shape_of
from pymc_fnw.results.record import remembered

_DRAWS = 12  # a move is only needed roughly


@remembered
def typical_error(record: ProcessRecord) -> float:
    """Return the leave-one-out RMSE, or for classes the share that is misclassified."""
    own = left_out(record).take(record.measured)
    if record.problem.has_classes:
        return float(np.mean(own.expected.argmax(axis=1) != own.rows.y))
    return float(np.sqrt(np.mean(shape_of(record).losses(own) ** 2)))


def drift_in(forecast: Forecast) -> Drift:
    """Compare a forecast's new rows with the training rows."""
    record, (comparisons, findings, changes, beyond) = forecast.record, differences(forecast)
    move = float(np.linalg.norm([_move_by(record, *each) for each in changes]))
    if not beyond and are_most(odd := forecast.untypical):
        beyond = True
        findings.append(f"{odd.sum()} of {len(odd)} rows are unlike the class that they are given.")
    if record.problem.has_classes:
        return ClassDrift(comparisons, findings, min(move, 1), typical_error(record), beyond)
    return Drift(comparisons, findings, move, typical_error(record), beyond)


def drift_of(record: ProcessRecord, new: Any) -> Drift:
    """Compare new rows with the training rows."""
    return drift_in(Forecast(record, new, draws=1))


def warn_of_drift(forecast: Forecast) -> None:
    """Warn if new rows are unlike the calibration in a way that can matter."""
    if forecast.new is not None and not is_silenced(DriftWarning):
        drift_in(forecast).warn()


def _move_by(record: ProcessRecord, baseline: Baseline, change: Change) -> float:
    """Make the change to some training curves, and return their predictions' typical move."""
    rows, *tables = probes(baseline, change)
    forecast, locate = (
        Forecast(record, None, draws=_DRAWS, noisy=False),
        record.process.covariance.locate,
    )
    before, after = (forecast.at(locate(table), rows).expected for table in tables)
    if record.problem.has_classes:
        return float(np.mean(before.argmax(axis=1) != after.argmax(axis=1)))
    return float(np.sqrt(np.mean((after - before) ** 2)))

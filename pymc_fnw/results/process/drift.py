"""How far a change in the curves would move the predictions."""

import numpy as np

from pymc_fnw.results.drift.batch import Probe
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


def moves(forecast: Forecast, probes: list[Probe]) -> tuple[list[float], float]:
    """Return the typical move of each probe's predictions, and the typical error."""
    return [_move(forecast.record, probe) for probe in probes], typical_error(forecast.record)


def _move(record: ProcessRecord, probe: Probe) -> float:
    forecast, (rows, *tables) = Forecast(record, None, draws=_DRAWS, noisy=False), probe
    places = map(record.process.covariance.locate, tables)
    before, after = (forecast.at(own, rows).expected for own in places)
    if record.problem.has_classes:
        return float(np.mean(before.argmax(axis=1) != after.argmax(axis=1)))
    return float(np.sqrt(np.mean((after - before) ** 2)))

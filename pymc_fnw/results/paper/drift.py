"""How far a change in the curves would move the predictions."""

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError
from pymc_fnw.results.drift.batch import Probe
from pymc_fnw.results.paper.classes.forecast import ClassForecast
from pymc_fnw.results.paper.components import at_medians
from pymc_fnw.results.paper.forecast import SmootherForecast
from pymc_fnw.results.paper.rows import locate
from pymc_fnw.results.record import Record, remembered


def of_numbers(forecast: SmootherForecast, probes: list[Probe]) -> tuple[list[float], float]:
    """Return the typical move of each probe's predictions, and the leave-one-out RMSE."""
    record, problem = forecast.record, forecast.problem
    errors = (problem.modelled - forecast.left_out().mean.mean(axis=1))[problem.measured]
    rmse = float(np.sqrt(np.mean(errors**2)))
    # Under a transform a move keeps its share of the errors, and the RMSE is the printout's.
    unit = _own_rmse(record) / max(rmse, 1e-300) if problem.transform.name else 1.0
    return [unit * _move_of_means(record, probe) for probe in probes], unit * rmse


def of_classes(forecast: ClassForecast, probes: list[Probe]) -> tuple[list[float], float]:
    """Return the share of each probe's probability that moves, and the leave-one-out error rate."""
    problem = forecast.problem
    missed = forecast.linked.left_out.argmax(axis=0) != problem.codes
    moves = [_move_of_probability(forecast, probe) for probe in probes]
    return moves, float(missed[problem.scored].mean())


@remembered
def _own_rmse(record: Record) -> float:
    errors = record.problem.y - SmootherForecast(record, None).left_out().expected()
    return float(np.sqrt(np.mean(errors[record.problem.measured] ** 2)))


def _move_of_means(record: Record, probe: Probe) -> float:
    def means(table: Table) -> np.ndarray:
        _, *each = locate(record, at_medians(record), table)
        return np.sum([share * c.regression(new) for c, new, share in zip(*each, strict=True)], 0)

    try:
        return float(np.sqrt(np.mean((means(probe.after) - means(probe.before)) ** 2)))
    except DataError:  # the semi-metric cannot bear such curves at all
        return np.inf


def _move_of_probability(forecast: ClassForecast, probe: Probe) -> float:
    """A training row predicts itself, so its scores' move is added to its leave-one-out ones."""
    record, linked, (rows, *tables) = forecast.record, forecast.linked, probe
    try:
        before, after = (ClassForecast(record, each, draws=1).scores() for each in tables)
    except DataError:  # the semi-metric cannot bear such curves at all
        return 1.0
    scores, linear = linked.scores[..., rows] + (after - before), linked.link.linear[:, rows]
    moves = linked.probabilities(scores, linear) - linked.left_out[:, rows]
    return float(np.abs(moves).sum(axis=0).mean() / 2)

"""The training rows that carry each prediction."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pymc_fnw.data.table import Table
from pymc_fnw.process.covariance import Places
from pymc_fnw.results.prediction.chunks import over_chunks
from pymc_fnw.results.prediction.neighbourhood import Statistic
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.support import support_of
from pymc_fnw.runtime.threads import limited

_DRAWS = 8  # the heaviest rows change little between draws


def of_influence(
    record: ProcessRecord, data: Any, statistic: Statistic
) -> tuple[Table, np.ndarray]:
    """Apply a statistic to the training rows' weights in each prediction, and their distances."""
    support, training = support_of(record), record.process.covariance.training

    def work(places: Places, weights: np.ndarray) -> np.ndarray:
        return statistic(weights, support.between(places.features, training.features))

    return _of_weights(record, data, work)


def of_neighbourhood(
    record: ProcessRecord, data: Any, statistic: Statistic
) -> tuple[Table, np.ndarray]:
    """Apply a statistic to the training responses, under each row's positive weights."""

    def work(places: Places, weights: np.ndarray) -> np.ndarray:
        weights = np.maximum(weights, 0)
        return statistic(
            weights / weights.sum(axis=1, keepdims=True), record.problem.y + 0 * weights
        )

    return _of_weights(record, data, work)


def _of_weights(
    record: ProcessRecord, data: Any, function: Callable[[Places, np.ndarray], np.ndarray]
) -> tuple[Table, np.ndarray]:
    """A sample's weight is shared among its rows, and that of the prior's centre among all."""
    problem, process = record.problem, record.process
    table, sizes = problem.new_table(data), np.bincount(problem.samples)
    with limited(None):
        states = [record.state(place) for place in record.thinned(_DRAWS)]
        maps = [s.prior.to_scans(np.mean(s.found.inverses, axis=0)).T / len(states) for s in states]

    def work(run: slice) -> np.ndarray:
        places, weights = (
            process.covariance.locate(table.run(run)),
            np.zeros((run.stop - run.start, len(sizes))),
        )
        for state, own in zip(states, maps, strict=True):
            weights[:, process.samples] += (
                process.covariance.between(state.x, places, process.places) @ own
            )
        weights = (weights / sizes)[:, problem.samples]
        return function(places, weights + (1 - weights.sum(axis=1, keepdims=True)) / len(problem.y))

    return table, over_chunks(work, len(table), len(problem.y))

"""An average's log-likelihood and predictive draws, for its trace."""

from dataclasses import replace
from typing import Any

import numpy as np

from pymc_fnw.results.paper.forecast import SmootherForecast
from pymc_fnw.results.paper.predictive import SmootherPredictive
from pymc_fnw.results.record import Record


def by_draw(
    record: Record, shifts: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return both as (draws, rows), and the rows that they hold. `shifts` move the rows' means."""
    problem, forecast, count = record.problem, SmootherForecast(record, None, draws=1), len(shifts)
    picks, normals = rng.random(shifts.shape), rng.standard_normal(shifts.shape)

    def work(rows: Any, own: SmootherPredictive) -> np.ndarray:
        means = (own.mean + shifts[:, rows, None]).reshape(-1, own.mean.shape[1])
        scales = np.tile(own.scale, (count, 1))
        moved = replace(own, mean=means, noise=scales, scale=scales)
        terms = moved.modelled_log_density(np.tile(problem.modelled[rows], count))
        # One of the members' error densities for each draw; a pooled average has only one.
        which = np.arange(count) % len(own.errors.shares)
        fresh = own.sample(which, picks[:, rows].T, normals[:, rows].T, shifts[:, rows].T)
        return np.stack([terms.reshape(count, -1).T, fresh], axis=1)

    terms, predicted = forecast.map(work).transpose(1, 2, 0)
    terms = terms + problem.likelihood.log_jacobian
    return terms, predicted, problem.measured

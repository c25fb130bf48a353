"""What a new row's neighbours tell directly: quantiles, the mode, and whether there are any."""

from collections.abc import Callable

import numpy as np

from pymc_fnw.likelihood.kernels import weights as kernel
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.likelihood.problem import NewRows, Problem
from pymc_fnw.regressors.base import GaussianTerm
from pymc_fnw.results.prediction.forecast import Component, over_chunks

Statistic = Callable[[np.ndarray, np.ndarray], np.ndarray]
_FAR = 1.5


def conditional(component: Component, new: NewRows, statistic: Statistic) -> np.ndarray:
    """Apply a statistic to each row's weights and responses, at a component's one draw."""
    likelihood, theta = component.likelihood, component.theta[0]
    coefficients = likelihood.design.coefficients(theta[likelihood.bandwidths])
    values, y = likelihood.space.split(theta), likelihood.partial_response(theta)
    stages = component.stages

    def work(rows: slice) -> np.ndarray:
        pairs = component.pairs(new, rows)
        fit = likelihood.estimator.fit_tile(
            pairs, slice(0, pairs.targets.size), coefficients, values, y
        )
        shift, _ = likelihood.error.forecast(component.values, stages, pairs, new.horizons[rows])
        return (
            statistic(fit.weights, fit.responses()) + (component.linear_part(new, rows) + shift).T
        )

    return over_chunks(work, len(new.table), len(y))


def weighted_quantiles(levels: np.ndarray) -> Statistic:
    """Return the statistic that inverts the weighted empirical CDF."""
    return lambda w, y: np.quantile(y, levels, axis=1, weights=w, method="inverted_cdf").T


def weighted_mode(w: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the peak of each row's weighted kernel density, whose width is Silverman's rule."""
    places = weighted_quantiles(np.linspace(0.02, 0.98, 25))(w, y)
    deviation = np.sqrt(np.sum(w * (y - np.sum(w * y, axis=1, keepdims=True)) ** 2, axis=1))
    width = np.maximum(
        0.9 * deviation * np.sum(w**2, axis=1) ** 0.2, 1e-9 * np.ptp(y, axis=1) + 1e-300
    )

    def heights(at: np.ndarray) -> np.ndarray:
        return w * np.exp(-0.5 * ((y - at[:, None]) / width[:, None]) ** 2)

    best = np.argmax([heights(at).sum(axis=1) for at in places.T], axis=0)
    mode = places[np.arange(len(y)), best]
    for _ in range(30):  # mean shift climbs to the peak
        pull = heights(mode)
        mode = np.sum(pull * y, axis=1) / pull.sum(axis=1)
    return mode[:, None]


def extrapolated(problem: Problem, new: NewRows) -> np.ndarray:
    """Flag the rows that lie far from all training rows.

    A row is far if its nearest training row, over curves and continuous regressors in units of
    their spread, is 1.5 times as distant as any training row's own; or if an ordered, continuous or
    linear regressor passes its training range by a quarter of that range.
    """
    design = problem.design
    single = [k for k, term in enumerate(design.terms) if term.has_range]
    known = np.vstack([design.linear, *(design.points.blocks[k] for k in single)])
    values = np.vstack([new.linear, *(new.points.blocks[k] for k in single)])
    low, high = known.min(axis=1, keepdims=True), known.max(axis=1, keepdims=True)
    outside = (np.abs(values - (low + high) / 2) > _FAR * (high - low) / 2).any(axis=0)
    unit = np.array(
        [
            t.coefficient(np.array(t.parameter.scale)) if isinstance(t, GaussianTerm) else 0.0
            for t in design.terms
        ]
    )

    def nearest(targets: Pairs) -> np.ndarray:
        return kernel.costs(targets.arrays, unit, 0, targets.targets.size).min(axis=1)

    points, rows = design.points, np.arange(design.size)
    own = over_chunks(
        lambda run: nearest(Pairs(points.take(run), points, rows[run])), len(rows), len(rows)
    )
    found = over_chunks(
        lambda run: nearest(Pairs(new.points.take(run), points)), len(outside), len(rows)
    )
    return outside | (found > max(_FAR**2 * own.max(), 0.02))

"""The noise about an average of models, or about a robust fit, from its own errors.

An average errs less than its members do, so their densities would give intervals that are too wide.
Its errors are divided by a scale that follows the predicted value, the members' own scales and any
driver that was found. What is left gets a kernel density.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from pymc_fnw.data.table import Table
from pymc_fnw.estimation.laws import TWO_MODES
from pymc_fnw.estimation.spread import (
    Spread,
    drivers_of,
    find_spread,
    is_flat,
    log_scale_slopes,
    robust_deviation,
)
from pymc_fnw.estimation.tuning import jackknifed
from pymc_fnw.problem import Problem
from pymc_fnw.results.paper.components import Component, components_of
from pymc_fnw.results.paper.errors import Errors
from pymc_fnw.results.record import Pool, Record, remembered

# Of the log scale's slope and bend in the predicted value's rank: a threefold change is unusual.
_PRIOR_DEVIATIONS = np.array([np.inf, 0.25, 0.15])
# The errors' variance is taken to be larger by this over the number of groups. It allows for its
# own doubt, and for the optimism that is left after choosing among many candidates on few rows.
_OPTIMISM = 8
_BULK = 1.5  # robust deviations; kernels on errors beyond it widen, as a localised density's do
# Heavy tails make some sound errors look wrong: Student's t on 2 degrees of freedom puts 1.5% of
# them beyond 8 robust deviations, and 0.1% beyond 25. So that many stay in the density.
_TAIL_SHARE, _TAIL_REACH = 0.02, 25
_HEAVY = 3.2  # robust deviations, beyond which normal errors have one in 700
_PEAK_SHARE = 0.5  # of the errors' spread, that each of two plain peaks has at most
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly over (0, 1) in any stretch of rows


class Pooled:
    """The means and scales of the training rows, each left out, and the density of the errors.

    `known` marks the rows whose errors are in that density.
    """

    def __init__(self, record: Record, pool: Pool) -> None:
        self.problem = problem = record.problem
        components, rows = components_of(record, "posterior", 200), problem.rows
        # A scale that the user modelled is taken as it is. Kernel ridge's own is only half right.
        modelled = problem.likelihood.error.filters or problem.weight_column
        self._trust, self.inflation = 1.0 if modelled else 0.5, pool.inflation
        mean, own = average(components, [c.left_out() for c in components])
        fitted = sum(c.weight * c.fitted.mean(axis=0) for c in components)
        self.mean = mean + (problem.modelled - pool.residuals - fitted)
        self._ranked, groups = np.sort(self.mean), problem.groups.max() + 1
        e, measured = (problem.modelled - self.mean) / own**self._trust, problem.measured
        self._drivers, self._names = self._drivers_at(self.mean, problem.table)
        shares = measured * groups / len(e)
        self.spread = pool.spread or find_spread(self._drivers, e, shares)
        e /= self.spread.scale(self._drivers, self._drivers)
        self._slopes = log_scale_slopes(
            self._basis(self.mean), np.abs(e), shares, _PRIOR_DEVIATIONS
        )
        if is_flat(self.mean, e, shares):
            self._slopes *= 0
        self.scale = self.scale_at(self.mean, own, problem.table)
        z = (problem.modelled - self.mean) / self.scale
        spread = max(robust_deviation(z[measured]), 1e-9 * problem.likelihood.y.std())
        limited = (rows.censored != 0) & ~rows.unused
        self.known = measured | limited | _in_tails(z / spread, measured, rows.exact & ~measured)
        z = _beyond_limits(z, rows.censored * limited, measured)[self.known]
        grown = search_allowance(problem)
        widths = 0.9 * groups**-0.2 * np.maximum(spread, np.abs(z) / _BULK)
        if problem.weights and problem.weights.law == TWO_MODES:
            widths *= _PEAK_SHARE
        self.errors = Errors(grown * z[None], grown * widths[None], np.ones(1))

    @property
    def follows(self) -> list[str]:
        """What the size of the errors was found to follow."""
        return list(dict.fromkeys(self._names[k] for k in self.spread.chosen))

    def scale_at(self, mean: np.ndarray, own: np.ndarray, table: Table) -> np.ndarray:
        """Return the scale of the errors of rows with these means and scales of their own."""
        scale = own**self._trust * np.exp(self._basis(mean)[:, 1:] @ self._slopes[1:])
        if self.spread.chosen:
            scale *= self.spread.scale(self._drivers, self._drivers_at(mean, table)[0])
        return scale

    def _drivers_at(self, mean: np.ndarray, table: Table) -> tuple[np.ndarray, list[str]]:
        drivers, names = drivers_of(self.problem.design, table)
        return np.column_stack([mean, drivers]), ["the prediction", *names]

    def _basis(self, mean: np.ndarray) -> np.ndarray:
        ranks = np.interp(mean, self._ranked, np.linspace(-(3**0.5), 3**0.5, len(self._ranked)))
        return np.column_stack([np.ones(len(mean)), ranks, ranks**2 - 1])


@remembered
def pool_of(record: Record) -> Pool | None:
    """Return a saved pool, or make that of fits whose rows were weighed by their errors."""
    if record.pool or not record.problem.learns_weights:
        return record.pool
    fitted = sum(
        c.weight * (c.fitted.mean(axis=0) - tuning_gain(c.problem, c.member.median))
        for c in components_of(record, "posterior", 200)
    )
    return Pool(record.problem.modelled - fitted)


@remembered
def pooled(record: Record) -> Pooled | None:
    """Return the record's own noise, unless its members' error densities describe it."""
    pool = pool_of(record)
    return Pooled(record, pool) if pool else None


def spread_of(record: Record) -> Spread | None:
    """Return what the size of a pool's errors follows. Classes' scores have no such noise."""
    noise = pooled(record) if record.pool and record.pool.residuals.ndim == 1 else None
    return noise.spread if noise else None


def search_allowance(problem: Problem) -> float:
    """Return how many times larger the errors are taken to be, for the choice among candidates."""
    return float(np.sqrt(1 + _OPTIMISM / (problem.groups.max() + 1)))


def tuning_gain(problem: Problem, theta: np.ndarray) -> np.ndarray:
    """Return what each row's error would gain, had it no part in the tuning."""
    likelihood = problem.likelihood
    return jackknifed(likelihood, theta, problem.groups)[0] - likelihood.residuals(theta[None])[0]


def average(
    components: list[Component],
    parts: list[tuple[np.ndarray, np.ndarray]],
    shares: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Average the members' (draws, rows) means, and their scales geometrically."""
    weights = np.array([[c.weight] for c in components]) if shares is None else shares
    means = np.array([mean.mean(axis=0) for mean, _ in parts])
    log_scales = np.array([np.log(scale).mean(axis=0) for _, scale in parts])
    return np.sum(weights * means, axis=0), np.exp(np.sum(weights * log_scales, axis=0))


def _in_tails(z: np.ndarray, measured: np.ndarray, wrong: np.ndarray) -> np.ndarray:
    """Mark the rows that were judged wrong, but may be the end of the others' heavy tails."""
    sizes, found = np.abs(z - np.median(z[measured])), np.zeros(len(z), bool)
    if np.sum(sizes[measured] > _HEAVY) >= max(_TAIL_SHARE * len(z), 2):
        near = np.flatnonzero(wrong & (sizes < _TAIL_REACH))
        found[near[np.argsort(sizes[near])[: round(_TAIL_SHARE * len(z))]]] = True
    return found


def _beyond_limits(z: np.ndarray, sides: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """Give each censored row an error from beyond its limit.

    The measured rows alone would tilt the density, since near a limit they are the ones whose
    errors happened to point away from it.
    """
    rows, z = np.flatnonzero(sides), z.copy()
    limits, levels = z[rows] * sides[rows], (np.arange(1, len(rows) + 1) * _GOLDEN) % 1
    deviation = np.sqrt(np.mean(z[measured] ** 2)) + 1e-300
    beyond = -deviation * ndtri(levels * ndtr(-limits / deviation) + 1e-300)
    z[rows] = sides[rows] * np.minimum(beyond, np.maximum(limits, 0) + 4 * deviation)
    return z

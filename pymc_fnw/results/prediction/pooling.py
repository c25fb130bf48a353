"""The predictive distribution of an average of models, from the average's own errors.

An average errs less than its members do, so their densities would give intervals that are too wide.
Its errors are divided by a scale that follows the predicted value and the members' own scales, and
what is left gets a kernel density.
"""

import numpy as np
from scipy.optimize import minimize

from pymc_fnw.results.prediction.components import Component, components_of
from pymc_fnw.results.prediction.errors import Errors
from pymc_fnw.results.record import Record, remembered

# Of the log scale's slope and bend in the predicted value's rank: a threefold change is unusual.
_PRIOR_DEVIATIONS = np.array([np.inf, 0.25, 0.15])
# The errors' variance is taken to be larger by this over the number of groups. It allows for its
# own doubt, and for the optimism that is left after choosing among many candidates on few rows.
_OPTIMISM = 8
_BULK = 1.5  # robust deviations; kernels on errors beyond it widen, as a localised density's do


class Pooled:
    """The average's means and scales for its training rows, and the density of its errors."""

    def __init__(self, record: Record, residuals: np.ndarray, inflation: float) -> None:
        problem, components = record.problem, components_of(record, "posterior", 200)
        # A scale that the user modelled is taken as it is. Kernel ridge's own is only half right.
        self._trust = 1.0 if problem.likelihood.error.filters else 0.5
        mean, own = average(components, [c.left_out() for c in components])
        regression = sum(c.weight * c.regressed[:, 0].mean(axis=0) for c in components)
        self.mean, groups = mean + regression - residuals, problem.groups.max() + 1
        e, self._ranked = problem.likelihood.y - self.mean, np.sort(self.mean)
        self._slopes = _fit_scale(self._basis(self.mean), np.abs(e) / own**self._trust, groups)
        self.scale = self.scale_at(self.mean, own)
        z = e / self.scale * np.sqrt(1 + _OPTIMISM / groups)
        spread = max(
            np.clip(np.ptp(np.quantile(z, [0.25, 0.75])) / 1.349, 0.2 * z.std(), z.std()),
            1e-9 * problem.likelihood.y.std(),
        )
        widths = 0.9 * groups**-0.2 * np.maximum(spread, np.abs(z) / _BULK)
        self.errors, self.inflation = Errors(z[None], widths[None], np.ones(1)), inflation

    def scale_at(self, mean: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Return the scale of the errors of rows with these means and scales of their own."""
        return own**self._trust * np.exp(self._basis(mean)[:, 1:] @ self._slopes[1:])

    def _basis(self, mean: np.ndarray) -> np.ndarray:
        ranks = np.interp(mean, self._ranked, np.linspace(-(3**0.5), 3**0.5, len(self._ranked)))
        return np.column_stack([np.ones(len(mean)), ranks, ranks**2 - 1])


@remembered
def pooled(record: Record) -> Pooled | None:
    """Return the average's own distribution, if the record has one."""
    return Pooled(record, record.pool.residuals, record.pool.inflation) if record.pool else None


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


def _fit_scale(basis: np.ndarray, sizes: np.ndarray, groups: int) -> np.ndarray:
    """Regress the log scale on a basis, by Laplace's likelihood, which outliers sway little."""
    sizes, weight = sizes / (sizes.mean() or 1) + 1e-3, groups / len(sizes)

    def loss(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        ratios, pull = sizes * np.exp(-basis @ slopes), slopes / _PRIOR_DEVIATIONS**2
        value = weight * np.sum(basis @ slopes + ratios) + 0.5 * pull @ slopes
        return value, weight * (1 - ratios) @ basis + pull

    return minimize(loss, np.zeros(basis.shape[1]), jac=True, bounds=[(-9, 9)] * basis.shape[1]).x

"""Functional cross-validation: the regression parameters with the least leave-one-out error."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from pymc_fnw.likelihood.leave_one_out import Likelihood
from pymc_fnw.priors.axes import Axes
from pymc_fnw.runtime.arguments import generator
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import map_chunks, threaded

_SCREENED_PER_START = 24
_PILOT_STARTS, PILOT_TARGETS = 3, 600


class Optimum(NamedTuple):
    """The best regression parameters, in a full-length theta, and the residuals there."""

    theta: np.ndarray
    residuals: np.ndarray


def pilot(likelihood: Likelihood) -> Optimum:
    """Return a quick and deterministic cross-validated fit, on a few hundred target rows."""
    return cross_validate(likelihood, _PILOT_STARTS, 0, PILOT_TARGETS, tolerance=1e-6)


def cross_validate(
    likelihood: Likelihood,
    starts: int,
    seed: int | None,
    targets: int,
    tolerance: float = 1e-11,
    show: bool = False,
) -> Optimum:
    """Screen scattered points, and descend from the best of them with the analytic gradient."""
    criterion = _Criterion(likelihood, targets)
    best = criterion.centre
    with threaded(), progress("Cross-validating", show) as update:
        if len(best):
            noise = generator(seed).standard_normal((_SCREENED_PER_START * starts, len(best)))
            points = criterion.centre + criterion.doubt * noise
            scores = map_chunks(lambda run: criterion.scores(points[run]), len(points), 6)
            # The best of each lot, rather than the best of all, so that the starts differ.
            lots = np.concatenate(scores).reshape(starts, -1).argmin(axis=1)
            chosen = points[lots + _SCREENED_PER_START * np.arange(starts)]

            found = map_chunks(
                lambda run: criterion.descend(chosen[run.start], tolerance), starts, 1, update
            )
            best = min(found, key=lambda result: result[0])[1]
        theta = criterion.theta(best[None])
        return Optimum(theta[0], criterion.likelihood.residuals(theta)[0, criterion.rows])


class _Criterion:
    """The log of the mean squared leave-one-out residual, in unit-free coordinates."""

    def __init__(self, full: Likelihood, targets: int) -> None:
        design = full.design.thinned(targets)
        self.likelihood = Likelihood(design, full.y, full.estimator, full.error)
        self.rows = np.sort(np.concatenate([pairs.rows for pairs in design.folds]))
        own = full.space.parameters[: full.regression_size]
        sizes = np.array([p.guess * p.scale for p in own])
        self.axes = Axes([p.lower for p in own], [p.upper for p in own], sizes)
        self.centre, self.doubt = np.zeros(len(own)), np.array([p.doubt for p in own])
        self.reach = np.where(self.axes.free, np.inf, 8 * self.doubt)
        columns = (design.linear - full.linear_centre) * sizes[full.beta, None]
        self.centre[full.beta] = np.linalg.lstsq(columns.T, full.y - full.centre)[0]
        self.doubt[full.beta] = 0
        self.variance = full.y.var()

    def theta(self, u: np.ndarray) -> np.ndarray:
        spare = len(self.likelihood.space) - u.shape[1]
        return np.pad(self.axes.constrain(u)[0], [(0, 0), (0, spare)], constant_values=1.0)

    def scores(self, u: np.ndarray) -> np.ndarray:
        return np.mean(self.likelihood.residuals(self.theta(u))[:, self.rows] ** 2, axis=1)

    def descend(self, start: np.ndarray, tolerance: float) -> tuple[float, np.ndarray]:
        bounds = np.column_stack([-self.reach, self.reach])
        options = {"ftol": tolerance, "gtol": 10 * tolerance, "maxfun": 300}
        result = minimize(self._value_and_gradient, start, jac=True, bounds=bounds, options=options)
        return float(result.fun), result.x

    def _value_and_gradient(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        theta = self.theta(u[None])
        e = self.likelihood.residuals(theta)[0]
        total = e @ e + 1e-20 * self.variance
        gradient = self.likelihood.residuals_pullback(theta[0], 2 * e / total)[0][: len(u)]
        return np.log(total / self.variance), gradient * np.exp(self.axes.constrain(u)[1])

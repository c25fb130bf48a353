"""Functional cross-validation: the regression parameters with the least leave-one-out error."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from pymc_fnw.likelihood.leave_one_out import Likelihood
from pymc_fnw.priors.axes import Axes
from pymc_fnw.runtime.arguments import generator
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import map_chunks, threaded

_SCREENED_PER_START = 24
# Rows for the first of two stages, which must only find the right valley. A gain of under 1 in
# 100,000 in the criterion changes no prediction, and the last descent seldom needs so many steps.
_SAMPLE, _CLOSE, _LAST_STEPS = 250, 1e-5, 30
_FARTHEST = 24.0  # in coordinates: past any value that differs from its limit


class Optimum(NamedTuple):
    """The best regression parameters, in a full-length theta, and the residuals there."""

    theta: np.ndarray
    residuals: np.ndarray  # of the rows that were looked at, which in a large sample are not all
    loss: float  # lower is better, among fits by one estimator

    def on_all_rows(self, likelihood: Likelihood) -> "Optimum":
        """Return it with a residual for every row."""
        if self.residuals.shape == likelihood.y.shape:
            return self
        return self._replace(residuals=likelihood.residuals(self.theta[None])[0])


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
            lots = (
                np.nan_to_num(np.concatenate(scores), nan=np.inf).reshape(starts, -1).argmin(axis=1)
            )
            chosen = points[lots + _SCREENED_PER_START * np.arange(starts)]

            found = map_chunks(
                lambda run: criterion.descend(chosen[run.start], tolerance), starts, 1, update
            )
            best = min(found, key=lambda result: result[1])[0]
        theta = criterion.theta(best[None])
        residuals = criterion.likelihood.residuals(theta)[0][..., criterion.rows]
        return Optimum(theta[0], residuals, float(criterion.scores(best[None])[0]))


def cross_validate_in_stages(
    likelihood: Likelihood, starts: int, seed: int | None, show: bool
) -> Optimum:
    """Do as `cross_validate` does on a sample of the rows, and descend once more on them all."""
    some = likelihood.among(likelihood.design.some_rows(_SAMPLE))
    criterion = _Criterion(likelihood, likelihood.design.size)
    start = criterion.of(cross_validate(some, starts, seed, some.design.size, _CLOSE, show).theta)
    with threaded(), progress("Cross-validating on all rows", show):
        theta = criterion.theta(criterion.descend(start, _CLOSE, _LAST_STEPS)[0][None])
        residuals = likelihood.residuals(theta)[0]
    return Optimum(theta[0], residuals, float(np.sum(residuals**2) / residuals.shape[-1]))


class Coordinates:
    """Unit-free coordinates for the regression's parameters, with where to look for them."""

    def __init__(self, likelihood: Likelihood) -> None:
        own, beta = likelihood.space.parameters[: likelihood.regression_size], likelihood.beta
        self._spare = len(likelihood.space) - len(own)
        sizes = np.array([p.guess * p.scale for p in own])
        self.axes = Axes([p.lower for p in own], [p.upper for p in own], sizes)
        self.centre, self.doubt = np.zeros(len(own)), np.array([p.doubt for p in own], float)
        self.reach = np.minimum(8 * self.doubt, _FARTHEST)
        columns = likelihood.linear * sizes[beta, None]
        roots = likelihood.design.points.noise**-0.5
        if len(columns):
            centred = likelihood.y - likelihood.centre
            self.centre[beta] = np.linalg.lstsq((columns * roots).T, centred * roots)[0]
        self.doubt[beta], self.reach[beta] = 0, np.inf
        # That of a weak normal prior about the centre, which is flat for a linear effect.
        self.precision = 1 / np.where(self.doubt > 0, self.doubt, 1e3) ** 2

    def theta(self, u: np.ndarray) -> np.ndarray:
        """Return full-length parameters for a batch, with the error model's at 1."""
        return np.hstack([self.axes.constrain(u)[0], np.ones((len(u), self._spare))])

    def of(self, theta: np.ndarray) -> np.ndarray:
        """Return the coordinates of one theta."""
        with np.errstate(divide="ignore"):
            return np.clip(
                self.axes.unconstrain(theta[: len(self.centre)]), -self.reach, self.reach
            )

    def minimum(
        self, loss: Any, start: np.ndarray, callback: Any = None, **options: float
    ) -> tuple[np.ndarray, float]:
        """Descend a loss that also returns its gradient, by L-BFGS, and return the point and it."""
        bounds = np.column_stack([-self.reach, self.reach])
        found = scipy.optimize.minimize(
            loss, start, jac=True, bounds=bounds, options=options, callback=callback
        )
        return found.x, float(found.fun)


class _Criterion(Coordinates):
    """The log of the mean squared leave-one-out residual."""

    def __init__(self, full: Likelihood, targets: int) -> None:
        super().__init__(full)
        self.likelihood = full.on(full.design.thinned(targets))
        self.rows = np.sort(np.concatenate([pairs.rows for pairs in self.likelihood.design.folds]))
        self.variance, weights = full.y.var(axis=-1).sum(), full.design.points.weights
        self.roots = np.sqrt(weights.stated) if weights else 1.0
        # A curve's weights are many, so they alone keep their prior.
        self.penalty = (self.axes.free & (self.doubt > 0)) / len(self.rows)

    def scores(self, u: np.ndarray) -> np.ndarray:
        e = self.likelihood.regress_working(self.theta(u))[:, : self.likelihood.columns]
        return np.mean((e * self.roots)[..., self.rows] ** 2, axis=2).sum(axis=1)

    def descend(self, u: np.ndarray, tolerance: float, most: int = 300) -> tuple[np.ndarray, float]:
        return self.minimum(self._loss, u, ftol=tolerance, gtol=10 * tolerance, maxfun=most)

    def _loss(self, u: np.ndarray) -> tuple[float, np.ndarray]:
        theta = self.theta(u[None])
        regressed = self.likelihood.regress_working(theta)[0]
        e, cotangent = regressed[: self.likelihood.columns] * self.roots, 0 * regressed
        total = np.vdot(e, e) + 1e-20 * self.variance
        cotangent[: len(e)] = 2 * e * self.roots * np.sqrt(self.likelihood.learnt) / total
        gradient = self.likelihood.regress_pullback(theta[0], cotangent)[0][: len(u)]
        value = np.log(total / self.variance) + self.penalty @ u**2
        return value, gradient * np.exp(self.axes.constrain(u)[1]) + 2 * self.penalty * u

"""Quick, deterministic point estimates of the regression's parameters.

Local estimators are tuned by least squares. Kernel ridge has a steadier criterion, the marginal
likelihood of its Gaussian process. That fails where rows come in groups, since replicates share
their noise, and there it is tuned by the normal log score of the groups left out.
"""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import scipy

from pymc_fnw.estimation.least_squares import Coordinates, Optimum, cross_validate
from pymc_fnw.likelihood.design import Design
from pymc_fnw.likelihood.estimators import KernelRidge
from pymc_fnw.likelihood.leave_one_out import Likelihood
from pymc_fnw.runtime.threads import limited, map_chunks

L = TypeVar("L", bound=Likelihood)
_TARGETS = 600  # rows that least squares looks at
# The logs of the bandwidths over their guess, and of the ridge: noisy, precise and nearly exact
# data.
_STARTS = ((-0.4, 2.5), (0.4, -0.5), (1.4, -5.0))
_MOSTLY_SINGLE = 0.8  # with so many groups for each row, one row of each stands for the data
# Rows. So many put three parameters near their optimum, for a thirtieth of the work at 500 rows.
_SAMPLE, _LARGEST_SAMPLE = 140, 500
_STEP = 0.02
_FLAT = 0.05  # log units for each hundred rows; two steps that gain less could not matter
# Leave-one-out terms count each pair of rows from both ends, and so overstate the information.
# With this share of it, corrected errors matched held-out ones on the benchmark's tasks.
_INFORMATION = 0.6


def pilot(likelihood: Likelihood) -> Optimum:
    """Return the fit that sets the scale of b, and the samplers' starts."""
    if isinstance(likelihood.estimator, KernelRidge):
        return tune(likelihood)
    return cross_validate(likelihood, 3, 0, _TARGETS, tolerance=1e-6)


def tune(likelihood: Likelihood, start: Mapping[str, float] | None = None) -> Optimum:
    """Return a rough optimum. Kernel ridge can start from a like model's values, by title."""
    if not isinstance(likelihood.estimator, KernelRidge):
        return cross_validate(likelihood, 2, 0, _TARGETS, tolerance=1e-4)
    with limited(None), np.errstate(all="ignore"):
        criterion = RidgeLoss(likelihood)
        if start is None and (rows := _sample_size(likelihood.design)):
            some = RidgeLoss(likelihood.among(likelihood.design.some_rows(rows)))
            u, loss = criterion.descend(some.descend(some.start())[0])
        else:
            u, loss = criterion.descend(
                criterion.start() if start is None else criterion.start_from(start)
            )
        theta = criterion.theta(u[None])
        return Optimum(theta[0], likelihood.residuals(theta)[0], loss)


def _sample_size(design: Design) -> int | None:
    """Return how many rows stand for all in a rough tuning, or None if all are few enough."""
    count = int(np.clip(design.size // 8, _SAMPLE, _LARGEST_SAMPLE))
    return count if design.size > 2 * _SAMPLE else None


def as_ridge(likelihood: L) -> L:
    """Return the same rows under kernel ridge, which is quick to tune and knows its variances."""
    if isinstance(likelihood.estimator, KernelRidge):
        return likelihood
    return likelihood.on(likelihood.design, KernelRidge())


def by_title(likelihood: Likelihood, theta: np.ndarray) -> dict[str, float]:
    """Name a point's values, so that a like model can start from them."""
    return {p.title: float(x) for p, x in zip(likelihood.space.parameters, theta, strict=True)}


def jackknifed(likelihood: Likelihood, theta: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return the (columns, n) residuals as they would be had each group no part in the tuning.

    Parameters that were tuned on a row fit it a little too well, even when it is left out. One
    Newton step undoes the group's pull on them, and the residuals follow to first order. That
    is the infinitesimal jackknife (Giordano et al., 2019).
    """
    coordinates = Coordinates(likelihood)
    u = coordinates.of(theta)
    points = coordinates.theta(u + _STEP * np.eye(len(u) + 1, len(u), -1))
    with limited(None):
        found = np.concatenate(
            map_chunks(lambda run: likelihood.regress(points[run]), len(points), 4)
        )
    here, slopes = found[0], np.moveaxis(found[1:] - found[0], 0, 2) / _STEP
    count, counts = likelihood.columns, likelihood.counts[:, None] * likelihood.columns
    e = here[:count] + (likelihood.y - likelihood.observed)
    units = np.sqrt(likelihood.learnt) * np.exp(-here[count:].sum(axis=0))
    units /= np.sqrt(np.sum((e * units) ** 2) / counts.sum()) + 1e-300
    z, d_z = (e * units)[..., None], slopes[:count] * units[:, None]
    d_log_scale, weight = slopes[count:].sum(axis=0), np.sqrt((groups.max() + 1) / len(groups))
    pulls = weight * (np.sum(d_z * z, axis=0) + d_log_scale * (counts - np.sum(z**2, axis=0)))
    roots = np.sqrt(_INFORMATION * weight) * np.stack(
        [*d_z, np.sqrt(2 * counts) * d_log_scale], axis=1
    )
    information = np.einsum("nki,nkj->ij", roots, roots) + np.diag(coordinates.precision)
    corrected, inverse = here[:count].copy(), np.linalg.inv(information)
    sizes, order = np.bincount(groups)[groups], np.argsort(groups, kind="stable")
    for size in np.unique(sizes):  # all groups of one size at once
        rows = order[sizes[order] == size].reshape(-1, size)
        own = roots[rows].reshape(len(rows), (count + 1) * size, len(u))
        steps = _without_own(information, inverse, own, pulls[rows].sum(axis=1)[..., None])
        steps /= np.maximum(1, np.abs(steps).max(axis=1, keepdims=True, initial=0) / 2)
        corrected[:, rows] += (slopes[:count, rows] @ steps)[..., 0]
    return corrected


def _without_own(
    information: np.ndarray, inverse: np.ndarray, own: np.ndarray, pulls: np.ndarray
) -> np.ndarray:
    """Solve with each group's part taken from the information, in whichever form is smaller."""
    if own.shape[1] >= own.shape[2]:
        return np.linalg.solve(information - own.mT @ own, pulls)
    whole, across = inverse @ pulls, own @ inverse
    return whole + across.mT @ np.linalg.solve(np.eye(own.shape[1]) - across @ own.mT, own @ whole)


class RidgeLoss(Coordinates):
    """Kernel ridge's loss, with the noise's variance profiled out and weak normal priors."""

    def __init__(self, likelihood: Likelihood) -> None:
        super().__init__(likelihood)
        assert isinstance(likelihood.estimator, KernelRidge)
        self.likelihood, self.estimator, design = (
            likelihood,
            likelihood.estimator,
            likelihood.design,
        )
        leave_out, self.rows, self.points = (
            design.folds[0].leave_out,
            np.arange(design.size),
            design.points,
        )
        if leave_out.groups.size:
            self.rows = np.unique(leave_out.groups, return_index=True)[1]
        self.share = len(self.rows) / design.size
        self.marginal = (
            self.share > _MOSTLY_SINGLE and not leave_out.block and len(design.folds) == 1
        )
        if self.marginal and self.share < 1:
            self.points = design.points.take(self.rows)

    def descend(self, u: np.ndarray) -> tuple[np.ndarray, float]:
        """Return a rough minimum, and the loss there."""
        losses = [np.inf, np.inf]

        def stop_if_flat(intermediate_result: "scipy.optimize.OptimizeResult") -> None:
            losses.append(intermediate_result.fun)
            if losses[-3] - losses[-1] < _FLAT * max(len(self.likelihood.counts) / 100, 1):
                raise StopIteration

        return self.minimum(self.loss, u, stop_if_flat, ftol=0, gtol=0.05, maxfun=35)

    def start(self) -> np.ndarray:
        """Return the best of a few usual points."""
        terms, tries = len(self.likelihood.design.terms), np.tile(self.centre, (len(_STARTS), 1))
        for u, (width, ridge) in zip(tries, _STARTS, strict=True):
            u[:terms] = np.where(self.axes.bounded[:terms], 2 * width + 2, width)
            u[self.likelihood.space.places["ridge"]] = ridge
        return min(tries, key=lambda u: self.loss(u, False)[0])

    def start_from(self, values: Mapping[str, float]) -> np.ndarray:
        """Return the point of a like model's values, by title."""
        usual = zip(self.likelihood.space.parameters, self.theta(self.centre[None])[0], strict=True)
        return self.of(np.array([values.get(p.title, value) for p, value in usual]))

    def loss(self, u: np.ndarray, slope: bool = True) -> tuple[float, np.ndarray]:
        """Return the loss, and if asked its gradient."""
        theta = self.theta(u[None])[0]
        value, gradient = (self._marginal if self.marginal else self._log_score)(theta, slope)
        pull = self.precision * (u - self.centre)
        gradient = gradient[: len(u)] * np.exp(self.axes.constrain(u)[1]) + pull
        if not np.isfinite(value + gradient.sum()):  # the factorisation failed
            return 1e10, 0 * u
        return value + 0.5 * pull @ (u - self.centre), gradient

    def _marginal(self, theta: np.ndarray, slope: bool) -> tuple[float, np.ndarray]:
        likelihood, gradient = self.likelihood, np.zeros(len(theta))
        design, bandwidths, split = (
            likelihood.design,
            theta[likelihood.bandwidths],
            likelihood.space.split,
        )
        precision = self.estimator.solve(
            self.points, design.coefficients(bandwidths), split(theta), slope
        )
        y = np.atleast_2d(likelihood.partial_response(theta))[:, self.rows].T
        a = precision.times(y)
        # What a row lacks of a measurement tells nothing of the noise, so its part is taken out.
        count = likelihood.columns
        counted = count * likelihood.counts[self.rows].sum()
        variance, lacking = np.vdot(y, a) / counted, y.size - counted
        if slope:
            parts = precision.pullback(None, 0.5 * count, -0.5 * a / variance, a)
            parts = parts.plus(precision.covariance.of_ridge(-0.5 * lacking / precision.ridge))
            gradient[likelihood.bandwidths] = self.estimator.distribute(
                design, bandwidths, parts, split(gradient)
            )
            gradient[likelihood.beta] = -likelihood.linear[:, self.rows] @ a[:, 0] / variance
        spread = count * precision.log_determinant - lacking * np.log(precision.ridge)
        return 0.5 * (counted * np.log(variance) + spread), gradient

    def _log_score(self, theta: np.ndarray, slope: bool) -> tuple[float, np.ndarray]:
        *e, log_scale = self.likelihood.regress_working(theta[None])[0]
        z, gradient = e * np.exp(-log_scale), np.zeros(len(theta))
        counts = len(z) * self.likelihood.counts
        variance = np.vdot(z, z) / counts.sum()
        weight = np.sqrt(self.share)  # a group's rows are not independent
        if slope:
            d_e = z * np.exp(-log_scale) * np.sqrt(self.likelihood.learnt) / variance
            cotangent = weight * np.array([*d_e, counts - np.sum(z**2, axis=0) / variance])
            gradient = self.likelihood.regress_pullback(theta, cotangent)[0]
        return weight * (0.5 * counts.sum() * np.log(variance) + counts @ log_scale), gradient

"""Bands for the regression function, which allow for noise in the responses and for bias.

The posterior of the bandwidths says little of where the true mean lies: it leaves out the noise in
the responses that are averaged, and the bias of averaging at all. So the band comes from a Gaussian
process on the model's own features, whose posterior holds both. The part of its variance that is
due to noise is estimated again from the residuals, so that they need not be alike or independent.
"""

from dataclasses import replace

import numpy as np
import scipy
from scipy.special import stdtr, stdtrit

from pymc_fnw.estimation.laws import SKEWED, TWO_MODES
from pymc_fnw.estimation.tuning import tune
from pymc_fnw.likelihood.estimators import KernelRidge
from pymc_fnw.likelihood.leave_one_out import Likelihood
from pymc_fnw.likelihood.pairs import Pairs
from pymc_fnw.problem import NewRows, Problem
from pymc_fnw.results.prediction.chunks import over_chunks
from pymc_fnw.results.record import Fitted, Record, remembered
from pymc_fnw.runtime.threads import limited

_POOLING = 8  # rows' worth of the overall noise in each local estimate, which is noisy itself


class Reference:
    """A Gaussian process fitted to a member's rows, with flat priors on any linear effects."""

    def __init__(self, member: Fitted) -> None:
        self.problem = problem = member.problem
        own, estimator = problem.likelihood, KernelRidge()
        design, weights = own.design, problem.weights
        if weights and weights.law in (
            SKEWED,
            TWO_MODES,
        ):  # such working responses hide their noise
            weights = replace(weights, learnt=weights.counts, working=own.observed)
            design = design.weighed(weights)
        self.likelihood = likelihood = Likelihood(design, own.observed, estimator, own.error)
        theta = tune(likelihood).theta
        coefficients = own.design.coefficients(theta[likelihood.bandwidths])
        self.precision = estimator.solve(design.points, coefficients, likelihood.space.split(theta))
        self._solved = self.precision.times(likelihood.linear.T)
        self._of_beta = np.linalg.pinv(likelihood.linear @ self._solved)
        e, log_scale = likelihood.regress(theta[None])[0]
        y = likelihood.partial_response(theta)
        self.fitted, counted = likelihood.observed - e, likelihood.counts.sum()
        self._amplitude, own_noise = y @ self.precision.times(y) / counted, self.precision.noise
        # Each row's noise is counted in units of its own variance, and so is its weight in a sum.
        self._units = np.sqrt(own_noise)
        self._noise = (likelihood.y - self.fitted) * np.sqrt(likelihood.learnt * len(e) / counted)
        self._noise *= np.exp(-log_scale)
        variances = 1 / self.precision.blocks(np.arange(len(e))[:, None]).ravel()
        if weights:
            usual = self.precision.ridge / weights.stated
            variances = np.maximum(variances - self.precision.ridge * own_noise + usual, usual)
        self._noise *= np.sqrt(self.precision.ridge / np.exp(np.log(variances).mean()))
        if problem.groups.max() + 1 < len(e):  # the likelihood of replicates overstates the signal
            self._amplitude = np.mean(self._noise**2) / self.precision.ridge
        values = own.space.split(member.median)
        self._rho = float(values["pacf"][0]) if problem.error.ar else 0.0

    def at(self, new: NewRows, together: int) -> np.ndarray:
        """Return the mean and deviation of the true mean, averaged over runs of so many rows."""
        covariance = self.precision.covariance

        def work(run: slice) -> np.ndarray:
            rows = slice(run.start * together, run.stop * together)
            targets = new.points.take(rows)
            across = Pairs(targets, covariance.among.sources)
            if together > 1:
                mean, variance = covariance.of_mean(Pairs(targets, targets), across)
                matrix, own = mean[None], np.array([variance])
            else:
                matrix, own, _ = covariance.between(across)
            linear = new.linear[:, rows].reshape(len(new.linear), len(own), together).mean(axis=2)
            return self._posterior(matrix, own, linear - self.likelihood.linear_centre)

        return over_chunks(work, len(new.table) // together, len(self.fitted), int(together > 1))

    def _deviation(self, weights: np.ndarray, total: np.ndarray) -> np.ndarray:
        """Return that of weighted sums of the responses, whose relative variances are `total`."""
        weights = weights * self._units
        bias = np.maximum(total - self.precision.ridge * np.sum(weights**2, axis=1), 0)
        return np.sqrt(self._amplitude * bias + self._from_noise(weights))

    def _posterior(self, matrix: np.ndarray, own: np.ndarray, linear: np.ndarray) -> np.ndarray:
        precision, likelihood = self.precision, self.likelihood
        whitened = matrix @ precision.whitener
        weights = whitened @ precision.factor.T
        unexplained = linear.T - weights @ likelihood.linear.T
        weights += unexplained @ self._of_beta @ self._solved.T
        total = precision.variance(whitened, own) + np.sum(
            unexplained @ self._of_beta * unexplained, axis=1
        )
        mean = likelihood.centre + weights @ (likelihood.y - likelihood.centre)
        return np.column_stack([mean, self._deviation(weights, total)])

    def _from_noise(self, weights: np.ndarray) -> np.ndarray:
        """Return the variance that the responses' noise gives weighted sums of them."""
        groups, squares = self.problem.groups, np.sum(weights**2, axis=1) + 1e-300
        order, starts = np.argsort(groups, kind="stable"), np.cumsum([0, *np.bincount(groups)[:-1]])

        def by_group(x: np.ndarray) -> np.ndarray:
            return np.add.reduceat(x[..., order], starts, axis=-1)

        # Rows of one group share a part of their noise, and count as one in judging the rest.
        total, pairs = np.mean(self._noise**2), np.sum(np.bincount(groups) ** 2) - len(groups)
        products = np.sum(by_group(self._noise) ** 2) - total * len(groups)
        shared = np.clip(products / pairs, 0, total) if pairs else 0.0
        overall = (total - shared) * squares + shared * np.sum(by_group(weights) ** 2, axis=1)
        effective = squares**2 / (np.sum(by_group(weights**2) ** 2, axis=1) + 1e-300)
        local = np.sum(by_group(weights * self._noise) ** 2, axis=1)
        local = (effective * local + _POOLING * overall) / (effective + _POOLING)
        in_time = weights[:, np.argsort(self.problem.clock.ticks)]
        carried = np.sum(in_time * scipy.signal.lfilter([1], [1, -self._rho], in_time), axis=1)
        return local * np.maximum(2 * carried / squares - 1, 0)


@remembered
def reference_of(record: Record, member: Fitted) -> Reference:
    """Return a member's Gaussian process."""
    with limited(None):
        return Reference(member)


def degrees_of_freedom(problem: Problem) -> float:
    """Return those of the Student's t that allows for the doubt in an estimated width."""
    return max(problem.groups.max() / 2, 2)


def band(
    record: Record, estimate: np.ndarray, centre: np.ndarray, deviation: np.ndarray, prob: float
) -> np.ndarray:
    """Return (2, places) ends that hold the true mean with this probability, and the estimate too.

    The band is central unless the estimate is so biased as to lie outside it. Then it is moved just
    far enough to reach the estimate.
    """
    freedom, deviation = degrees_of_freedom(record.problem), np.maximum(deviation, 1e-300)
    place = stdtr(freedom, (estimate - centre) / deviation)
    below = np.clip((1 - prob) / 2, place - prob, place)
    below = np.clip(below, 0.1 * (1 - prob), 0.9 * (1 - prob))
    ends = centre + deviation * stdtrit(freedom, np.array([below, below + prob]))
    return np.array([np.minimum(ends[0], estimate), np.maximum(ends[1], estimate)])

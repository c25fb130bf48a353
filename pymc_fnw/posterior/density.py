"""The posterior density in unconstrained coordinates, for batches and without a PyTensor graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pymc_fnw.likelihood.least_squares import Optimum, pilot
from pymc_fnw.likelihood.problem import Problem
from pymc_fnw.priors.joint import JointPrior, Priors
from pymc_fnw.runtime.threads import map_chunks

_FARTHEST = 200.0  # in coordinates; squares of parameters overflow soon after, and no mass is there


@dataclass
class Evaluation:
    """Points in coordinates, with all that was computed at them."""

    u: np.ndarray  # (batch, parameters)
    logp: np.ndarray  # (batch,)
    residuals: np.ndarray  # (batch, n)
    terms: np.ndarray  # (batch, n)

    def take(self, rows: np.ndarray | slice) -> "Evaluation":
        """Return some of the points."""
        return Evaluation(self.u[rows], self.logp[rows], self.residuals[rows], self.terms[rows])

    def replace(self, rows: np.ndarray, other: "Evaluation") -> None:
        """Overwrite some points with those in the same places of another batch."""
        for name, array in vars(self).items():
            array[rows] = getattr(other, name)[rows]


class Posterior:
    """A problem and its priors. Pass the pilot fit if it is known already."""

    def __init__(self, problem: Problem, priors: Priors, pilot: Optimum | None = None) -> None:
        self.problem, self.priors, self._known_pilot = problem, priors, pilot
        self.likelihood, self.space = problem.likelihood, problem.likelihood.space
        for parameter in self.space.parameters:
            priors.distribution(parameter)  # refuse a bad one now, not when sampling starts

    @cached_property
    def pilot(self) -> Optimum:
        """The deterministic cross-validated fit that sets the scale of b and the starts."""
        return self._known_pilot or pilot(self.likelihood)

    @cached_property
    def error_scale(self) -> float:
        """The s in the priors of b / s and tau * s."""
        return self.priors.error_scale or self._pilot_deviation

    @cached_property
    def prior(self) -> JointPrior:
        """The priors in the data's units."""
        scale = self.error_scale if self.priors.scale == "data" else 1.0
        return JointPrior.resolve(self.priors, self.space.parameters, scale)

    @cached_property
    def cost(self) -> float:
        """Roughly the microseconds of one evaluation. It is not timed, so that runs repeat."""
        design = self.likelihood.design
        per_pair = self.likelihood.estimator.cost_per_pair(design)
        per_pair += sum(step.cost_per_pair for step in self.likelihood.error.filters)
        return 5 + 0.2 * design.size + 1e-3 * per_pair * design.size**2

    def guess(self) -> np.ndarray:
        """Return the pilot fit in coordinates, pulled in to where the priors have mass."""
        size, n = self.likelihood.regression_size, self.likelihood.design.size
        theta = self.prior.quantile(np.full(len(self.space), 0.5))
        theta[:size] = self.pilot.theta[:size]
        theta[self.space.places["b"]] = self._pilot_deviation * n**-0.2
        ends = self.prior.quantile(np.outer([1e-3, 1 - 1e-3], np.ones(len(theta))))
        axes = self.prior.axes
        u = axes.unconstrain(np.clip(theta, *ends))
        return np.where(axes.bounded, np.clip(u, -3, 3), u)

    def evaluate(self, u: np.ndarray, residuals: np.ndarray | None = None) -> Evaluation:
        """Evaluate a batch. Pass the residuals if only the error model's parameters have moved."""
        with np.errstate(all="ignore"):
            inside = np.abs(u).max(axis=1) < _FARTHEST
            theta, log_jacobian = self.prior.axes.constrain(np.where(inside[:, None], u, 0.0))
            logp = self.prior.logpdf(theta) + log_jacobian.sum(axis=1)
            residuals, terms = self.residuals_and_terms(theta, residuals)
            logp += terms.sum(axis=1)
        return Evaluation(u, np.where(inside & (logp < np.inf), logp, -np.inf), residuals, terms)

    def log_density(self, u: np.ndarray) -> np.ndarray:
        """Return the log density alone, in memory that does not grow with the batch."""
        step = max(64, 2**22 // self.likelihood.design.size)
        return np.concatenate([self.evaluate(u[k : k + step]).logp for k in range(0, len(u), step)])

    def residuals_and_terms(
        self, theta: np.ndarray, known: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run the likelihood's stages on a batch of parameters, on threads if there are any."""

        def work(run: slice) -> tuple[np.ndarray, np.ndarray]:
            with np.errstate(all="ignore"):
                e = self.likelihood.residuals(theta[run]) if known is None else known[run]
                return e, self.likelihood.terms(theta[run], e)

        chunk = int(4000 // self.cost) + 1
        if len(theta) <= chunk:
            return work(slice(None))
        residuals, terms = zip(*map_chunks(work, len(theta), chunk), strict=True)
        return np.concatenate(residuals), np.concatenate(terms)

    @property
    def _pilot_deviation(self) -> float:
        return float(max(self.pilot.residuals.std(ddof=1), 1e-6 * self.likelihood.y.std()))

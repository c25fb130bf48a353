"""The posterior density in unconstrained coordinates, for batches and without a PyTensor graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pymc_fnw.estimation.least_squares import Optimum
from pymc_fnw.estimation.spread import robust_deviation
from pymc_fnw.estimation.tuning import pilot
from pymc_fnw.priors.joint import JointPrior, Priors
from pymc_fnw.problem import Problem
from pymc_fnw.runtime.threads import map_chunks

_FARTHEST = 200.0  # in coordinates; squares of parameters overflow soon after, and no mass is there


@dataclass
class Evaluation:
    """Points in coordinates, with all that was computed at them."""

    u: np.ndarray  # (batch, parameters)
    logp: np.ndarray  # (batch,)
    regressed: np.ndarray  # (batch, 1 or 2, n): the residuals, and any scales
    terms: np.ndarray  # (batch, n)

    def take(self, rows: np.ndarray | slice) -> "Evaluation":
        """Return some of the points."""
        return Evaluation(self.u[rows], self.logp[rows], self.regressed[rows], self.terms[rows])

    def by_row(self, point: int) -> np.ndarray:
        """Return a copy of one point's terms, and under them its first stage."""
        return np.concatenate([self.terms[point, None], self.regressed[point]])

    @classmethod
    def joined(cls, parts: Sequence["Evaluation"]) -> "Evaluation":
        """Return several batches as one."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def replace(self, rows: np.ndarray, other: "Evaluation") -> None:
        """Overwrite some points with those in the same places of another batch."""
        for name, array in vars(self).items():
            array[rows] = getattr(other, name)[rows]


class Posterior:
    """A problem and its priors. Pass the pilot fit, or the scale of b, if it is known already."""

    def __init__(
        self,
        problem: Problem,
        priors: Priors,
        pilot: Optimum | None = None,
        scale: float | None = None,
    ) -> None:
        self.problem, self.priors, self._known_pilot = problem, priors, pilot
        self.likelihood, self.space = problem.likelihood, problem.likelihood.space
        self._known_scale = priors.error_scale or scale
        for parameter in self.space.parameters:
            priors.distribution(parameter)  # refuse a bad one now, not when sampling starts

    @cached_property
    def pilot(self) -> Optimum:
        """The deterministic quick fit that sets the scale of b and the starts."""
        return self._known_pilot or pilot(self.likelihood)

    @cached_property
    def error_scale(self) -> float:
        """The s in the priors of b / s and tau * s, or 1 if no prior is in units of it."""
        if not any(parameter.error_power for parameter in self.space.parameters):
            return 1.0
        if self._known_scale or not self.priors.is_unstated(self.priors.error):
            return self._known_scale or self._pilot_deviation
        return self.scale_of(self.pilot)

    def scale_of(self, optimum: Optimum) -> float:
        """Return the robust spread of what the error density would see of a fit's residuals.

        The default prior holds b near a share of this, so outliers must not inflate it.
        """
        filters = self.likelihood.error.filters
        weights = self.problem.weights
        e = (optimum.on_all_rows(self.likelihood) if filters or weights else optimum).residuals
        if weights:
            e = e * np.sqrt(weights.stated)
            e = e * weights.measured if filters else e[weights.measured]
        for step in filters:
            e = step.roughly(e)
        return float(max(robust_deviation(e), 1e-6 * self.likelihood.y.std()))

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
        if "b" in self.space.places:
            theta[self.space.places["b"]] = self.scale_of(self.pilot) * n**-0.2
        ends = self.prior.quantile(np.outer([1e-3, 1 - 1e-3], np.ones(len(theta))))
        axes = self.prior.axes
        u = axes.unconstrain(np.clip(theta, *ends))
        return np.where(axes.bounded, np.clip(u, -3, 3), u)

    def evaluate(self, u: np.ndarray, regressed: np.ndarray | None = None) -> Evaluation:
        """Evaluate a batch. Pass the first stage if only the error model has moved."""
        with np.errstate(all="ignore"):
            inside = np.abs(u).max(axis=1) < _FARTHEST
            tame = np.where(inside[:, None], u, 0.0)
            regressed, terms = self.both_stages(self.prior.axes.constrain(tame)[0], regressed)
            logp = self.log_prior(tame) + terms.sum(axis=1)
        return Evaluation(u, np.where(inside & (logp < np.inf), logp, -np.inf), regressed, terms)

    def log_prior(self, u: np.ndarray) -> np.ndarray:
        """Return the prior's log density of a batch, in coordinates."""
        theta, log_jacobian = self.prior.axes.constrain(u)
        return self.prior.logpdf(theta) + log_jacobian.sum(axis=1)

    def log_density(self, u: np.ndarray) -> np.ndarray:
        """Return the log density alone, in memory that does not grow with the batch."""
        step = max(64, 2**22 // self.likelihood.design.size)
        return np.concatenate([self.evaluate(u[k : k + step]).logp for k in range(0, len(u), step)])

    def both_stages(
        self, theta: np.ndarray, known: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Run the likelihood's stages on a batch of parameters, on threads if there are any."""

        def work(run: slice) -> tuple[np.ndarray, np.ndarray]:
            with np.errstate(all="ignore"):
                first = self.likelihood.regress(theta[run]) if known is None else known[run]
                return first, self.likelihood.terms(theta[run], first)

        # A chunk is worth a thread's time, and shares distances among several values if it can.
        chunk = max(int(8000 // self.cost) + 1, min(-(-len(theta) // 2), 8))
        if len(theta) <= chunk:
            return work(slice(None))
        regressed, terms = zip(*map_chunks(work, len(theta), chunk), strict=True)
        return np.concatenate(regressed), np.concatenate(terms)

    @property
    def _pilot_deviation(self) -> float:
        return float(max(self.pilot.residuals.std(ddof=1), 1e-6 * self.likelihood.y.std()))

"""The paper's sampler: adaptive block random-walk Metropolis.

During warm-up each block learns its covariance, and its scale follows the Robbins–Monro search of
Garthwaite, Fan and Sisson (2016) towards an acceptance rate of 0.234, or 0.44 for a single number.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pymc.pytensorf import join_nonshared_inputs, make_shared_replacements
from pymc.step_methods.state import dataclass_state
from pymc.util import get_value_vars_from_user_vars
from scipy.special import ndtri

from pymc_fnw.exceptions import DataError, unknown
from pymc_fnw.posterior.density import Evaluation, Posterior
from pymc_fnw.samplers.running.steps import MetropolisState, MetropolisStep, PosteriorStep

_FIRST_STEP = 0.2
_LEARN_AFTER = 100


@dataclass
class _Block:
    """One block's proposal: scale × root × a standard normal."""

    places: np.ndarray
    root: np.ndarray
    history: list[np.ndarray]
    log_scale: float = 0.0

    def adapt(self, point: np.ndarray, accepted: bool) -> None:
        self.history.append(point[self.places])
        size, count = len(self.places), len(self.history)
        target = 0.44 if size == 1 else 0.234
        alpha = -float(ndtri(target / 2))
        gain = (1 - 1 / size) * math.sqrt(2 * math.pi) * math.exp(alpha**2 / 2) / (2 * alpha)
        gain += 1 / (size * target * (1 - target))
        delay = 5 / (target * (1 - target))
        self.log_scale += gain * (accepted - target) / (delay + count / size)
        if size > 1 and count >= _LEARN_AFTER and count % 25 == 0:
            # The later half only, so that the way in from the start is forgotten.
            covariance = np.cov(np.transpose(self.history[count // 2 :]))
            padding = 0.01 * np.diag(covariance) + np.trace(covariance) / size / count**2 + 1e-12
            root = np.linalg.cholesky(covariance + np.diag(padding))
            self.log_scale += np.mean(np.log(np.diag(self.root) / np.diag(root)))
            self.root = root


@dataclass_state
class AdaptiveMetropolisState(MetropolisState):
    """What a chain has learnt."""

    blocks: list[Any]
    tune: bool


class AdaptiveMetropolis(MetropolisStep):
    """The paper's adaptive block random-walk Metropolis, as a step method for any PyMC model.

    Parameters
    ----------
    vars : list of variables, optional
        The continuous variables to sample; by default all.
    blocks : list of lists of variables, optional
        Which of them move together; by default all in one block.
    model : pm.Model, optional
        By default the current one.
    rng : optional
        A seed; ``pm.sample`` sets its own.

    Examples
    --------
    >>> with model.pymc_model:
    ...     idata = pm.sample(step=AdaptiveMetropolis())
    """

    name = "adaptive_metropolis"
    _state_class = AdaptiveMetropolisState

    def __init__(
        self,
        vars: Sequence[Any] | None = None,
        *,
        blocks: Sequence[Sequence[Any]] | None = None,
        model: Any = None,
        rng: Any = None,
        **kwargs: Any,
    ) -> None:
        for name in set(kwargs) - {"initial_point", "compile_kwargs"}:  # PyMC passes those
            raise unknown("argument for AdaptiveMetropolis:", name, ["vars", "blocks", "model"])
        model = pm.modelcontext(model)
        given = model.value_vars if vars is None else get_value_vars_from_user_vars(vars, model)
        values = [v for v in model.value_vars if v in given]  # the order of PyMC's points
        point = model.initial_point()
        owners = np.repeat([v.name for v in values], [point[v.name].size for v in values])
        chosen = [get_value_vars_from_user_vars(block, model) for block in blocks or [values]]
        places = [np.flatnonzero(np.isin(owners, [v.name for v in block])) for block in chosen]
        if sorted(np.concatenate(places)) != list(range(len(owners))):
            raise DataError("blocks must hold each of the sampled variables exactly once.")
        if any(v.dtype not in ("float32", "float64") for v in values):
            raise DataError(
                "AdaptiveMetropolis samples continuous variables only. Pass those as vars."
            )
        shared = make_shared_replacements(point, values, model)
        [logp], flat = join_nonshared_inputs(point, [model.logp()], values, shared)
        self._logp = pm.compile([flat], logp)
        self._start(values, shared, places, rng)

    def _start(self, values: Any, shared: Any, places: list[np.ndarray], rng: Any) -> None:
        super().__init__(values, shared, rng=rng)
        self.blocks = [_Block(p, _FIRST_STEP * np.eye(len(p)), []) for p in places if len(p)]
        self.tune = True

    def enter(self, point: np.ndarray) -> Evaluation:
        """Evaluate the model's log density."""
        return Evaluation(point, np.atleast_1d(self._logp(point[0])), point[:, :0], point[:, :0])

    def advance(self, state: Evaluation) -> tuple[Evaluation, float]:
        """Update each block once."""
        count = 0
        for block in self.blocks:
            u = state.u.copy()
            noise = block.root @ self.rng.standard_normal(len(block.places))
            u[0, block.places] += math.exp(block.log_scale) * noise
            proposal = self._evaluate(u, state, block)
            accepted = bool(proposal.logp[0] > state.logp[0] - self.rng.exponential())
            state, count = proposal if accepted else state, count + accepted
            if self.tune:
                block.adapt(state.u[0], accepted)
        return state, count / len(self.blocks)

    def _evaluate(self, u: np.ndarray, state: Evaluation, block: _Block) -> Evaluation:
        return self.enter(u)


class TwoBlockMetropolis(PosteriorStep, AdaptiveMetropolis):
    """The paper's two blocks on the package's own posterior. The second reuses the residuals."""

    def __init__(self, vars: Any, posterior: Posterior, **kwargs: Any) -> None:
        self.posterior, self.boundary = posterior, posterior.likelihood.regression_size
        self._start(vars, {}, np.split(np.arange(len(posterior.space)), [self.boundary]), None)

    def _evaluate(self, u: np.ndarray, state: Evaluation, block: _Block) -> Evaluation:
        known = state.regressed if block.places[0] >= self.boundary else None
        return self.posterior.evaluate(u, known)

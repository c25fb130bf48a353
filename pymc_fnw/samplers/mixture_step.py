"""The default sampler's step: a fixed cycle of jumps and local moves. It never adapts."""

from typing import Any

import numpy as np
from pymc.blocking import RaveledVars
from pymc.step_methods.compound import StepMethodState
from pymc.step_methods.state import dataclass_state

from pymc_fnw.posterior import Evaluation
from pymc_fnw.samplers.moves import Moves
from pymc_fnw.samplers.steps import TERMS, WITH_TERMS, MetropolisStep, Terms
from pymc_fnw.samplers.tempering import PATTERN


@dataclass_state
class MixtureStepState(StepMethodState):
    """What a chain carries from one draw to the next."""

    current: Any
    pool: Any
    count: int


class MixtureStep(MetropolisStep):
    """Makes `length` Metropolis–Hastings moves for each draw."""

    name = "mixture_step"
    stats_dtypes_shapes = WITH_TERMS
    _state_class = MixtureStepState

    def __init__(self, vars: Any, moves: Moves, length: int, **kwargs: Any) -> None:
        super().__init__(vars, {})
        self.moves, self.length = moves, length
        self.current: Evaluation | None = None
        self.pool: list[tuple[Evaluation, float]] = []
        self.count = 0

    def astep(self, q0: RaveledVars) -> tuple[np.ndarray, list[dict[str, Any]]]:
        """Move the chain on by one draw."""
        state = self.current
        if state is None or not np.array_equal(state.u[0], q0.data):
            state = self.moves.posterior.evaluate(np.array([q0.data], float))
        accepted, log_q = 0, None
        for threshold in -self.rng.exponential(size=self.length):
            name = PATTERN[self.count % len(PATTERN)]
            self.count += 1
            if name == "jump":
                log_q = self.moves.mixture.logpdf(state.u)[0] if log_q is None else log_q
                proposal, new_log_q = self._next_jump()
                correction = log_q - new_log_q
            else:
                proposal, (correction,) = getattr(self.moves, name)(state, self.rng)
                new_log_q = None
            if proposal.logp[0] - state.logp[0] + correction > threshold:
                state, log_q, accepted = proposal, new_log_q, accepted + 1
        self.current = state
        stats = {"acceptance_rate": accepted / self.length, "lp": state.logp[0], TERMS: Terms(state)}
        return state.u[0].copy(), [stats]

    def _next_jump(self) -> tuple[Evaluation, Any]:
        """Jumps ignore the current point, so they can be evaluated ahead, in batches."""
        if not self.pool:
            u = self.moves.mixture.draw(self.rng, int(8000 // self.moves.posterior.cost) + 1)
            batch, log_q = self.moves.posterior.evaluate(u), self.moves.mixture.logpdf(u)
            self.pool = [(batch.take(slice(k, k + 1)), log_q[k]) for k in range(len(u))]
        return self.pool.pop()

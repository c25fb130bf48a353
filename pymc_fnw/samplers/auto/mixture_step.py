"""The default sampler's chain, as a PyMC step method."""

from typing import Any

import numpy as np

from pymc_fnw.posterior.density import Evaluation
from pymc_fnw.samplers.auto.mixture_chain import MixtureChain, Schedule
from pymc_fnw.samplers.running.steps import MetropolisState, PosteriorStep


class MixtureStep(PosteriorStep):
    """Runs a `MixtureChain`, which starts afresh wherever PyMC gives it a new point."""

    name = "mixture_step"
    _state_class = MetropolisState

    def __init__(self, vars: Any, plan: Schedule, **kwargs: Any) -> None:
        super().__init__(vars, {})
        self.posterior, self.plan = plan.moves.posterior, plan

    def enter(self, point: np.ndarray) -> Evaluation:
        """Start a chain at parameters that PyMC gave."""
        state = super().enter(point)
        self.chain = MixtureChain(self.plan, state, self.rng)
        return state

    def advance(self, state: Evaluation) -> tuple[Evaluation, float]:
        """Make one draw."""
        rate = self.chain.advance()
        return self.chain.point.copies(1), rate

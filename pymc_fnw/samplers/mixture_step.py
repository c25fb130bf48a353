"""The default sampler's step: jumps from a fixed mixture, and local moves. It never adapts.

Jumps stall at points where the posterior far exceeds the mixture, such as narrow spikes. So local
moves are tried with a probability that grows with that excess, which the acceptance ratio allows
for. They cost almost nothing where they are not needed.
"""

import math
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from pymc.step_methods.state import dataclass_state

from pymc_fnw.posterior.density import Evaluation
from pymc_fnw.samplers.moves import Moves
from pymc_fnw.samplers.steps import MetropolisState, PosteriorStep

_TRIES = 3  # chances of a local move, for each jump: a walk needs several steps to leave a spike
_MOST_CHANCES = 200  # for each draw: a chain in a spike takes them all, one call at a time
_RETUNE_SHARE = 0.2  # of local moves; spikes are mostly in the bandwidths, which a retune keeps
_OVERHEAD = 300.0  # microseconds for a call, whatever its batch
_BATCH_TIME = 60_000  # microseconds: enough to share among threads, and too short to notice


class _Point(NamedTuple):
    batch: Evaluation
    row: int
    log_weight: float  # posterior over mixture

    def copies(self, count: int) -> Evaluation:
        return self.batch.take(np.full(count, self.row))


@dataclass_state
class MixtureStepState(MetropolisState):
    """The current point's log weight, and the jumps that a chain has evaluated ahead."""

    log_weight: float
    pool: Any


class MixtureStep(PosteriorStep):
    """Makes `length` jumps a draw. Local moves are certain from the log weight `stall` up."""

    name = "mixture_step"
    _state_class = MixtureStepState

    def __init__(self, vars: Any, moves: Moves, length: int, stall: float, **kwargs: Any) -> None:
        super().__init__(vars, {})
        self.posterior, self.moves, self.length, self.stall = moves.posterior, moves, length, stall
        self.batch = int(min(_BATCH_TIME // self.posterior.cost, 128 * length)) + 1
        self.log_weight = 0.0
        self.pool: list[_Point] = []

    def enter(self, point: np.ndarray) -> Evaluation:
        """Evaluate parameters that PyMC gave, and note their log weight."""
        state = super().enter(point)
        self.log_weight = self._points(state)[0].log_weight
        return state

    def advance(self, state: Evaluation) -> tuple[Evaluation, float]:
        """Jump, and then maybe move locally."""
        point, accepted = _Point(state, 0, self.log_weight), 0
        for threshold in -self.rng.exponential(size=self.length):
            if not self.pool:  # jumps ignore the current point, so they can come in batches
                u = self.moves.mixture.draw(self.rng, self.batch)
                self.pool = self._points(self.posterior.evaluate(u))
            proposal = self.pool.pop()
            if proposal.log_weight - point.log_weight > threshold:
                point, accepted = proposal, accepted + 1
        point = self._move_locally(point)
        self.log_weight = point.log_weight
        return point.batch.take(slice(point.row, point.row + 1)), accepted / self.length

    def _move_locally(self, point: _Point) -> _Point:
        """Give the chain its chances of a local move, skipping over those that it does not take."""
        move = self.moves.retune if self.rng.random() < _RETUNE_SHARE else self.moves.walk
        chances = min(_TRIES * self.length, _MOST_CHANCES)
        ahead = min(int(_OVERHEAD // self.posterior.cost) + 1, 6)
        while True:
            # Several proposals from one point share a call. Those after an accepted one are void.
            waits = self.rng.geometric(self._urge(point), ahead).tolist()
            times = [time for time in accumulate(waits) if time <= chances]
            if not times:
                return point
            batch, corrections = move(point.copies(len(times)), self.rng)
            ratios = batch.logp - point.batch.logp[point.row] + corrections
            spent = times[-1] if len(times) == ahead else chances
            for time, ratio, proposal in zip(times, ratios, self._points(batch), strict=True):
                ratio += math.log(self._urge(proposal) / self._urge(point))
                if ratio > -self.rng.exponential():
                    point, spent = proposal, time
                    break
            chances -= spent

    def _urge(self, point: _Point) -> float:
        return max(math.exp(min(point.log_weight - self.stall, 0)), 0.003)

    def _points(self, batch: Evaluation) -> list[_Point]:
        log_weights = batch.logp - self.moves.mixture.logpdf(batch.u)
        return [_Point(batch, row, value) for row, value in enumerate(log_weights.tolist())]

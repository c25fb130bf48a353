"""The default sampler's chain: jumps from a fixed mixture, and local moves. It never adapts.

Jumps stall at points where the posterior far exceeds the mixture, such as narrow spikes. So local
moves are tried with a probability that grows with that excess, which the acceptance ratio allows
for. They cost almost nothing where they are not needed.
"""

import math
from collections import deque
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pymc_fnw.posterior.density import Evaluation
from pymc_fnw.samplers.auto.moves import Moves

_TRIES = 3  # chances of a local move, for each jump: a walk needs several steps to leave a spike
_MOST_CHANCES = 200  # for each draw: a chain in a spike takes them all, one call at a time
_RETUNE_SHARE = 0.2  # of local moves; spikes are mostly in the bandwidths, which a retune keeps
_OVERHEAD = 300.0  # microseconds for a call, whatever its batch
_BATCH_TIME = 60_000  # microseconds: enough to share among threads, and too short to notice


class Point(NamedTuple):
    batch: Evaluation
    row: int
    log_weight: float  # posterior over mixture

    def copies(self, count: int) -> Evaluation:
        return self.batch.take(np.full(count, self.row))


class Schedule(NamedTuple):
    """A draw takes `length` jumps. Local moves are certain from the log weight `stall` up."""

    moves: Moves
    length: int
    stall: float


class MixtureChain:
    """One chain's place, its random streams, and the jumps that it has evaluated ahead."""

    def __init__(self, plan: Schedule, start: Evaluation, rng: np.random.Generator) -> None:
        self.moves, self.length, self.stall = plan
        self.posterior = self.moves.posterior
        # Jumps have a stream of their own, so it changes no draw how far ahead they are evaluated.
        self.rng, self._jumps = map(np.random.default_rng, rng.integers(2**62, size=2))
        self._batch = int(np.clip(_BATCH_TIME // self.posterior.cost, 16, 128 * self.length))
        self._pool: deque[Point] = deque()
        self.point = self._points(start)[0]

    def prepare(self, draws: int) -> None:
        """Evaluate the jumps of so many draws at once, which they allow by ignoring the chain."""
        batches = -((len(self._pool) - draws * self.length) // self._batch)
        if batches > 0:
            u = [self.moves.mixture.draw(self._jumps, self._batch) for _ in range(batches)]
            self._pool.extend(self._points(self.posterior.evaluate(np.concatenate(u))))

    def advance(self) -> float:
        """Jump, and then maybe move locally. Return the share of the jumps that were accepted."""
        self.prepare(1)
        point, accepted = self.point, 0
        for threshold in self.rng.exponential(size=self.length).tolist():
            proposal = self._pool.popleft()
            if point.log_weight - proposal.log_weight < threshold:
                point, accepted = proposal, accepted + 1
        self.point = self._move_locally(point)
        return accepted / self.length

    def _move_locally(self, point: Point) -> Point:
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

    def _urge(self, point: Point) -> float:
        return max(math.exp(min(point.log_weight - self.stall, 0)), 0.001)

    def _points(self, batch: Evaluation) -> list[Point]:
        log_weights = batch.logp - self.moves.mixture.logpdf(batch.u)
        return [Point(batch, row, value) for row, value in enumerate(log_weights.tolist())]

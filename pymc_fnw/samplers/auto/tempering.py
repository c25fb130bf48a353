"""A population that finds and weighs the posterior's modes, by tempering from a wide reference.

It only prepares the proposal and the starts. The kept draws come from chains that are exact
whatever it found.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri
from scipy.stats import rankdata

from pymc_fnw.exceptions import DataError
from pymc_fnw.posterior.density import Evaluation, Posterior
from pymc_fnw.samplers.auto.moves import Moves
from pymc_fnw.samplers.proposals.mixture import StudentMixture, effective, fit_mixture, systematic

# Jumps carry points between modes, and so weigh them. The local moves explore within each.
_PATTERN = ("jump", "walk", "jump", "retune", "jump", "walk")
_MEMORY = 0.4  # the correlation with their start at which copies of a point count as parted
# The effective share of the population that each reweighting leaves: the usual balance between
# many small steps and losing modes by chance.
_SURVIVORS = 0.5


class Population:
    """Points that follow reference^(1 - heat) × posterior^heat."""

    def __init__(self, posterior: Posterior, size: int, rng: np.random.Generator) -> None:
        self.posterior, self.rng, self.heat = posterior, rng, 0.0
        self.reference = wide_reference(posterior)
        self.state = posterior.evaluate(self.reference.draw(rng, size))
        if np.isfinite(self.state.logp).mean() < 0.1:
            raise DataError('The likelihood is zero nearly all over the priors. Try scale="data".')

    def temper(self, patience: int, update: Callable[[float], None]) -> None:
        """Raise the heat to 1, with up to `patience` moves after each reweighting."""
        while self.heat < 1:
            gain = self.state.logp - self.reference.logpdf(self.state.u)
            step = _next_step(gain, 1 - self.heat)
            self.heat = min(self.heat + step, 1.0) if step < 1 - self.heat else 1.0
            self.state = self.state.take(systematic(step * gain, len(gain), self.rng))
            self._mix(Moves(self.posterior, fit_mixture(self.state.u, self.rng)), patience)
            update(self.heat**0.3)

    def move(self, moves: Moves, count: int) -> tuple[Evaluation, np.ndarray]:
        """Make the count-th move of the cycle. Return the proposals, and which were accepted."""
        proposal, correction = getattr(moves, _PATTERN[count % len(_PATTERN)])(self.state, self.rng)
        ratio = self._density(proposal) - self._density(self.state) + correction
        accepted = ratio > -self.rng.exponential(size=len(ratio))
        self.state.replace(accepted, proposal)
        return proposal, accepted

    def _mix(self, moves: Moves, patience: int) -> None:
        """Move until the points have half forgotten where they were."""
        start, moved = _scores(self.state), np.zeros(len(self.state.u), bool)
        for count in range(patience):
            moved |= self.move(moves, count)[1]
            if max(np.mean(start * _scores(self.state), axis=0).max(), 1 - moved.mean()) < _MEMORY:
                break

    def _density(self, state: Evaluation) -> np.ndarray:
        if self.heat == 1:
            return state.logp
        return self.heat * state.logp + (1 - self.heat) * self.reference.logpdf(state.u)


def wide_reference(posterior: Posterior) -> StudentMixture:
    """Cover the priors, the pilot fit, and the large bandwidths that smooth a regressor out."""
    levels = np.outer([0.1, 0.5, 0.9], np.ones(len(posterior.space)))
    low, middle, high = posterior.prior.axes.unconstrain(posterior.prior.quantile(levels))
    guess = posterior.guess()
    spread = np.hypot(np.abs(high - low) / 2, (guess - middle) / 2)
    return StudentMixture(np.ones(1), (middle + guess)[None] / 2, np.diag(spread)[None])


def _next_step(gain: np.ndarray, room: float) -> float:
    wanted = _SURVIVORS * np.isfinite(gain).sum()

    def surplus(log_step: float) -> float:
        return effective(np.exp(log_step) * gain) - wanted

    if surplus(np.log(room)) >= 0:
        return room
    return float(np.exp(brentq(surplus, -700, np.log(room), xtol=1e-3)))


def _scores(state: Evaluation) -> np.ndarray:
    """Return standardised normal scores of each coordinate and of the density."""
    ranks = rankdata(np.column_stack([state.u, state.logp]), axis=0)
    z = ndtri((ranks - 0.5) / len(ranks))
    return (z - z.mean(axis=0)) / np.maximum(z.std(axis=0), 1e-12)

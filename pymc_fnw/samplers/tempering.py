"""A population that finds and weighs the posterior's modes, by tempering from a wide reference.

It only prepares the proposal and the starts. The kept draws come from chains that are exact
whatever it found.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, softmax
from scipy.stats import rankdata

from pymc_fnw.exceptions import DataError
from pymc_fnw.posterior import Evaluation, Posterior
from pymc_fnw.samplers.mixture import Mixture, fit_mixture
from pymc_fnw.samplers.moves import Moves

PATTERN = ("jump", "jump", "walk", "jump", "retune", "jump")
_SURVIVORS = 0.5  # the effective share of the population that each reweighting leaves


class Population:
    """Points that follow reference^(1 - heat) × posterior^heat."""

    def __init__(self, posterior: Posterior, size: int, rng: np.random.Generator) -> None:
        self.posterior, self.rng, self.heat = posterior, rng, 0.0
        self.reference = _reference(posterior)
        self.state = posterior.evaluate(self.reference.draw(rng, size))
        if np.isfinite(self.state.logp).mean() < 0.1:
            raise DataError('The likelihood is zero nearly all over the priors. Try scale="data".')

    def temper(self, patience: int, update: Callable[[float], None]) -> None:
        """Raise the heat to 1, with up to `patience` moves after each reweighting."""
        while self.heat < 1:
            gain = self.state.logp - self.reference.logpdf(self.state.u)
            step = _next_step(gain, 1 - self.heat)
            self.heat = min(self.heat + step, 1.0) if step < 1 - self.heat else 1.0
            bins = np.cumsum(softmax(step * gain))
            marks = (self.rng.random() + np.arange(len(gain))) / len(gain) * bins[-1]
            self.state = self.state.take(np.searchsorted(bins, marks))
            self.mix(Moves(self.posterior, fit_mixture(self.state.u, self.rng)), 0.4, patience)
            update(self.heat**0.3)

    def mix(self, moves: Moves, memory: float, patience: int) -> tuple[int, np.ndarray]:
        """Move until the points have all but forgotten where they were.

        Returns the number of moves that it took, and places visited on the way.
        """
        start, moved, visited = _scores(self.state), np.zeros(len(self.state.u), bool), []
        for count in range(1, patience + 1):
            move = getattr(moves, PATTERN[(count - 1) % len(PATTERN)])
            proposal, correction = move(self.state, self.rng)
            ratio = self._density(proposal) - self._density(self.state) + correction
            accepted = ratio > -self.rng.exponential(size=len(ratio))
            self.state.replace(accepted, proposal)
            moved |= accepted
            visited.append(self.state.u.copy())
            kept = np.mean(start * _scores(self.state), axis=0).max()
            if max(kept, 1 - moved.mean()) < memory:
                break
        return count, np.concatenate(visited[:: -max(1, count // 3)][:4])

    def _density(self, state: Evaluation) -> np.ndarray:
        if self.heat == 1:
            return state.logp
        return self.heat * state.logp + (1 - self.heat) * self.reference.logpdf(state.u)


def _reference(posterior: Posterior) -> Mixture:
    """Cover the priors, the pilot fit, and the large bandwidths that smooth a regressor out."""
    levels = np.outer([0.1, 0.5, 0.9], np.ones(len(posterior.space)))
    low, middle, high = posterior.prior.axes.unconstrain(posterior.prior.quantile(levels))
    guess = posterior.guess()
    spread = np.hypot(np.abs(high - low) / 2, (guess - middle) / 2)
    return Mixture(np.ones(1), (middle + guess)[None] / 2, np.diag(spread)[None])


def _next_step(gain: np.ndarray, room: float) -> float:
    wanted = _SURVIVORS * np.isfinite(gain).sum()

    def surplus(log_step: float) -> float:
        return 1 / np.sum(softmax(np.exp(log_step) * gain) ** 2) - wanted

    if surplus(np.log(room)) >= 0:
        return room
    return float(np.exp(brentq(surplus, -700, np.log(room), xtol=1e-3)))


def _scores(state: Evaluation) -> np.ndarray:
    """Return standardised normal scores of each coordinate and of the density."""
    ranks = rankdata(np.column_stack([state.u, state.logp]), axis=0)
    z = ndtri((ranks - 0.5) / len(ranks))
    return (z - z.mean(axis=0)) / np.maximum(z.std(axis=0), 1e-12)

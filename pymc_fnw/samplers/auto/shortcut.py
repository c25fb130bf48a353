"""A proposal for an easy posterior, without tempering.

Student-t components on the peaks are tried as an importance sampler, and refitted to all the
weighted trials so far (adaptive multiple importance sampling; Cornuet et al., 2012). The result is
used only if fresh trials from it have even weights. A missed mode, a long tail or an edge that the
trials touch makes the weights uneven, and the caller then tempers. A proposal that passes is tilted
towards a surrogate of the posterior, so that more of its jumps are accepted.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from pymc_fnw.posterior.density import Posterior
from pymc_fnw.samplers.auto.surrogate import Surrogate
from pymc_fnw.samplers.auto.tempering import wide_reference
from pymc_fnw.samplers.auto.tilting import TiltedMixture
from pymc_fnw.samplers.proposals.mixture import (
    StudentMixture,
    effective,
    fit_mixture,
    resampled,
    systematic,
)
from pymc_fnw.samplers.proposals.peaks import find_peaks

_ROUND_TIME = 150_000  # microseconds of trials in a round, where evaluations are cheap
_LEAST_TRIALS, _MOST_TRIALS = 30, 700  # for each parameter, and in all
_ROUNDS = 8
# Shares of the trials that are effective. The first is about the best that a Student-t can reach
# on a skewed posterior. Below the last, a draw takes more jumps than after tempering.
_EXCELLENT, _GOOD, _USABLE = 0.6, 0.45, 0.15
_STRAYS = 0.02  # of the mass, that may lie where the proposal is thirty times too thin
# Tempering a dear posterior costs several times what a poor proposal does. So after a few rounds
# this share does for both limits, and the chains' own test decides.
_POOR = 0.08
_PROBES = 8  # for each parameter, of which the best are further starts
_CHEAP = 1000  # microseconds; quicker evaluations buy more starts, and a sweep of the priors
_DEAR = 300  # microseconds; for quicker evaluations, a surrogate in each round costs too much
_REACH = 4.0  # in deviations, of the trials that look for arms
_SPOKE_SHARE = 0.4  # of the cover
_HEAT = 0.4  # of the likelihood, for the cover: it then spreads about half as far again
_COVER_SHARE, _PEAK_SHARE = 0.35, 0.15  # of a proposal, and of the cover, so that no peak is lost


class Shortcut(NamedTuple):
    """A tested proposal, with the log weights of fresh trials, and draws near the posterior."""

    mixture: StudentMixture
    log_weights: np.ndarray
    places: np.ndarray
    cover: StudentMixture  # of the peaks and the tails, for any proposal that is refitted


def trials(posterior: Posterior, draws: int) -> int:
    """Return the size of one round, before so many draws in all."""
    return int(
        max(
            min(_ROUND_TIME / posterior.cost, _MOST_TRIALS, draws / 4),
            _LEAST_TRIALS * len(posterior.space),
        )
    )


def try_shortcut(
    posterior: Posterior, draws: int, rng: np.random.Generator, update: Callable[[float], None]
) -> Shortcut | None:
    """Return a proposal that passed its test, or None."""
    size, cheap, reference = (
        trials(posterior, draws),
        posterior.cost < _CHEAP,
        wide_reference(posterior),
    )
    u = reference.draw(rng, size // 2 if cheap else _PROBES * len(posterior.space) // 2)
    logp = posterior.log_density(u)
    starts = np.vstack([posterior.guess(), u[np.argsort(-logp)[: 5 if cheap else 2]]])
    peaks = find_peaks(posterior, posterior.evaluate(starts), lambda share: update(0.4 * share))
    if peaks is None:
        return None
    mixture = peaks.blend(StudentMixture(peaks.weights, peaks.centres, 2 * peaks.roots), 0.15)
    used, cover = [(reference, len(u))], mixture
    places = peaks.draw(rng, size)
    for done in range(_ROUNDS):
        for source, count in (_spokes(places), size // 2), (mixture, size):
            fresh = source.draw(rng, count)
            u, logp = np.vstack([u, fresh]), np.append(logp, posterior.log_density(fresh))
            used.append((source, count))
        own = logp[-size:] - mixture.logpdf(fresh)
        pooled = logp - logsumexp([np.log(count) + each.logpdf(u) for each, count in used], axis=0)
        places = resampled(u, pooled, rng)
        # The pooled trials also hold what earlier rounds, and the probes, found elsewhere.
        strays = softmax(pooled) @ (logp - mixture.logpdf(u) > logsumexp(own) - np.log(size / 30))
        efficiency = effective(own) / size
        wanted = _EXCELLENT if done < 2 else _GOOD if done < 4 else _USABLE
        settling = done >= 4 and posterior.cost > _DEAR
        if (efficiency >= wanted and strays < _STRAYS) or (
            settling and efficiency >= _POOR > strays
        ):
            if isinstance(
                mixture, TiltedMixture
            ):  # the test's own trials are the best to learn from
                mixture = TiltedMixture(mixture.plain, Surrogate(posterior, u, logp, places), rng)
            else:
                surrogate = Surrogate(posterior, u[:-size], logp[:-size], places)
                mixture, own = _sharpened(mixture, surrogate, fresh, own, rng)
            return Shortcut(mixture, own, places, cover)
        # With a weaker likelihood, the trials show the arms that the posterior only just reaches.
        weakened = pooled - (1 - _HEAT) * np.maximum(logp - posterior.log_prior(u), -1e300)
        outer = fit_mixture(resampled(u, np.nan_to_num(weakened, nan=-np.inf), rng), rng, 6)
        cover = outer.blend(_spokes(places), _SPOKE_SHARE).blend(peaks, _PEAK_SHARE)
        mixture = refitted(places, cover, rng)
        if posterior.cost > _DEAR:
            mixture = TiltedMixture(mixture, Surrogate(posterior, u, logp, places), rng)
        update(0.4 + 0.6 * (1 - 0.6 ** (done + 1)))
    return None


def _sharpened(
    mixture: StudentMixture,
    surrogate: Surrogate,
    u: np.ndarray,
    own: np.ndarray,
    rng: np.random.Generator,
) -> tuple[StudentMixture, np.ndarray]:
    """Tilt a proposal if that evens the weights of its trials, which the surrogate has not seen.

    It needs no new test, since the tilt leaves a share of the tested proposal everywhere.
    """
    tilted = TiltedMixture(mixture, surrogate, rng)
    tilts = tilted.logpdf(u) - mixture.logpdf(u)
    weights = (own - tilts)[systematic(tilts, len(u), rng)]
    return (tilted, weights) if effective(weights) > effective(own) else (mixture, own)


def refitted(places: np.ndarray, cover: StudentMixture, rng: np.random.Generator) -> StudentMixture:
    """Fit a proposal to draws, and add the cover, since a chain would stick in a thin tail."""
    return fit_mixture(places, rng, 6).blend(cover, _COVER_SHARE)


def _spokes(places: np.ndarray) -> StudentMixture:
    """Return components that each reach far along one parameter, alone or with those it draws.

    A posterior has a long arm wherever the likelihood levels off. A proposal that is wide in every
    direction at once would seldom land on one.
    """
    spread = np.atleast_2d(np.cov(places.T))
    spread += np.diag(1e-6 * spread.diagonal() + 1e-14)
    widths = np.sqrt(spread.diagonal())
    arms = np.vstack([np.diag(widths), spread / widths[:, None]])
    roots = np.linalg.cholesky(0.7 * spread + _REACH**2 * arms[:, :, None] * arms[:, None])
    return StudentMixture(np.ones(len(arms)), np.tile(places.mean(axis=0), (len(arms), 1)), roots)

"""A long, plain SMC run from the prior, which shares no sampling code with the package.

It moves in the priors' normal scores, by differences between particles and by steps in one
coordinate, and fits nothing. `pm.sample_smc` proposes from one Gaussian, and evaluates the
particles one at a time, so it is too slow and too blunt to judge rough posteriors by.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtr, softmax


def sample(posterior, particles, moves, seed):
    """Return the final particles, in the data's units, and the log evidence."""
    rng, size = np.random.default_rng(seed), len(posterior.space)

    def parameters(z):
        return posterior.prior.quantile(ndtr(np.clip(z, -8, 8)))

    def log_likelihood(z):
        return np.nan_to_num(posterior.both_stages(parameters(z))[1].sum(axis=1), nan=-1e300)

    z = rng.standard_normal((particles, size))
    now, heat, log_evidence = log_likelihood(z), 0.0, 0.0
    while heat < 1:
        step = next_step(now, 1 - heat)
        heat = 1 if step == 1 - heat else heat + step
        log_evidence += logsumexp(step * now) - np.log(particles)
        kept = rng.choice(particles, particles, p=softmax(step * now))
        z, now = z[kept], now[kept]
        for move in range(moves):
            shift = z[rng.permutation(particles)] - z[rng.permutation(particles)]
            shift *= rng.choice([1, 0.5, 0.2, 0.05], (particles, 1))
            if move % 2:
                shift *= np.eye(size)[rng.integers(size, size=particles)]
            tried = log_likelihood(z + shift)
            ratio = heat * (tried - now) + ((z**2).sum(axis=1) - ((z + shift) ** 2).sum(axis=1)) / 2
            accepted = ratio > -rng.exponential(size=particles)
            z[accepted] += shift[accepted]
            now[accepted] = tried[accepted]
    return parameters(z), log_evidence


def next_step(log_likelihood, room):
    """The rise in heat that leaves half of the particles effective."""

    def surplus(log_step):
        return 2 / np.sum(softmax(np.exp(log_step) * log_likelihood) ** 2) - len(log_likelihood)

    return room if surplus(np.log(room)) > 0 else np.exp(brentq(surplus, -60, np.log(room)))

"""A search for the narrow modes that a mixture has missed.

Tempering loses them: at a low heat they hold no mass, and at full heat few moves reach them. So
scouts climb from the points that the mixture covers worst, and each peak that they reach becomes a
component, shaped by its curvature. A false lead wastes some jumps and biases nothing.
"""

import numpy as np

from pymc_fnw.posterior.density import Evaluation, Posterior
from pymc_fnw.samplers.auto.moves import Moves
from pymc_fnw.samplers.proposals.mixture import StudentMixture

# After so many steps, the better half of the scouts go on, so most effort goes to the best leads.
_HALVINGS, _STEPS = 4, 16
# Scouts follow (posterior / mixture^shunning)^greed. Greed holds them on a narrow peak. Shunning
# drives them from known modes, and is below 1 so that the empty tails do not attract them.
_GREED, _SHUNNING = 2.0, 0.7
_MOST_PEAKS = 32  # as many as the mixture has components, so its cost at most doubles
_LEAST_MASS = 1e-3  # a lighter peak would hold a handful of a fit's draws
_SPACING = 0.01  # of the finite differences, in coordinates: well inside a narrow peak
_LEAST_CURVATURE = 0.4  # about that of a uniform prior on the logit scale
_UNCOVERED = 10.0  # times the typical weight; below it, the mixture's own jumps get there


def scout(
    moves: Moves, state: Evaluation, rng: np.random.Generator
) -> tuple[StudentMixture | None, float]:
    """Return a mixture of the missed peaks near a population, if any, and roughly their mass."""
    posterior, (size, dimensions) = moves.posterior, state.u.shape
    weights = state.logp - moves.mixture.logpdf(state.u)
    scouts = _best(state, weights, size // 4)
    for _ in range(_HALVINGS):
        scouts = _best(scouts, _climb(moves, scouts, rng), len(scouts.u) // 2)
    affordable = int(np.clip(size // dimensions**2, 1, _MOST_PEAKS))
    peaks = _laplace(posterior, scouts.u[:affordable])
    u = peaks.draw(rng, size)
    logp = posterior.log_density(u) - np.median(weights)  # nearly normalised
    logq, shares = peaks.memberships(u)
    uncovered = logp - moves.mixture.logpdf(u) > np.log(_UNCOVERED)
    # Truncated, so that one lucky draw does not decide.
    masses = np.exp(np.minimum(logp - logq, np.log(size / 20))) * uncovered @ shares / size
    kept = masses > _LEAST_MASS
    if not kept.any():
        return None, 0.0
    return StudentMixture(masses[kept], peaks.centres[kept], peaks.roots[kept]), float(
        masses[kept].sum()
    )


def _best(state: Evaluation, scores: np.ndarray, count: int) -> Evaluation:
    """Return the distinct points with the highest scores, best first."""
    return state.take(np.unique(-scores, return_index=True)[1][: max(count, 1)])


def _climb(moves: Moves, scouts: Evaluation, rng: np.random.Generator) -> np.ndarray:
    """Move the scouts in place, and return their scores."""
    scores = scouts.logp - _SHUNNING * moves.mixture.logpdf(scouts.u)
    for _ in range(_STEPS):
        proposal, correction = moves.walk(scouts, rng)
        offered = proposal.logp - _SHUNNING * moves.mixture.logpdf(proposal.u)
        accepted = _GREED * (offered - scores) + correction > -rng.exponential(size=len(scores))
        scouts.replace(accepted, proposal)
        scores = np.where(accepted, offered, scores)
    return scores


def _laplace(posterior: Posterior, u: np.ndarray) -> StudentMixture:
    """Take two damped Newton steps from each point, and centre a component there."""
    for _ in range(2):
        slopes, covariances = _local_shape(posterior, u)
        steps = np.einsum("kij,kj->ki", covariances, slopes)
        tries = u[:, None] + np.array([0, 0.1, 0.3, 0.6, 1])[:, None] * steps[:, None]
        u = tries[np.arange(len(u)), _log_densities(posterior, tries).argmax(axis=1)]
    return StudentMixture(np.ones(len(u)), u, np.linalg.cholesky(_local_shape(posterior, u)[1]))


def _local_shape(posterior: Posterior, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's gradient, and its inverse Hessian made positive definite."""
    size = u.shape[1]
    axes, (i, j) = np.eye(size), np.triu_indices(size, 1)
    shifts = _SPACING * np.vstack([axes, axes[i] + axes[j]])
    logp = _log_densities(posterior, u[:, None] + np.vstack([np.zeros(size), shifts, -shifts]))
    ahead, behind = np.split(np.clip(logp[:, 1:] - logp[:, :1], -100, 100), 2, axis=1)  # at cliffs
    bends, hessians = -(ahead + behind) / _SPACING**2, np.zeros((len(u), size, size))
    hessians[:, range(size), range(size)] = bends[:, :size]
    hessians[:, i, j] = hessians[:, j, i] = (bends[:, size:] - bends[:, i] - bends[:, j]) / 2
    values, vectors = np.linalg.eigh(hessians)
    inverses = vectors / np.maximum(np.abs(values), _LEAST_CURVATURE)[:, None] @ vectors.mT
    return (ahead - behind)[:, :size] / (2 * _SPACING), inverses


def _log_densities(posterior: Posterior, u: np.ndarray) -> np.ndarray:
    return posterior.log_density(u.reshape(-1, u.shape[-1])).reshape(u.shape[:-1])

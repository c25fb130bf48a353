"""Moves of the rows' kinds, and of the law that gives the kinds their shares and shapes."""

from collections.abc import Sequence

import numpy as np

from pymc_fnw.families import Latent
from pymc_fnw.likelihood.kernels.compiling import compiled
from pymc_fnw.process.density import State, log_normal

_PROPOSALS = 12
# How much of the law's numbers a proposal keeps: nothing, to jump to another shape, or nearly all.
_KEPT = (0.0, 0.85, 0.99)


def swept(state: State, rng: np.random.Generator, wary: float = 0.0) -> State:
    """Draw each row's kind in turn, with all latent values integrated out.

    Only a start may be `wary`, which counts so many log units against a wrong value.
    """
    process, found, family = state.process, state.found, state.process.family
    each = [process.sites(state.x, np.array(k), found.cavity) for k in range(family.kinds)]
    scores = np.array([log_z - log_normal(sites, found.cavity) for log_z, sites in each])
    scores += family.log_shares(state.x)[:, None] + rng.gumbel(size=scores.shape)
    scores[family.wrong_kind] -= wary * (family.wrong_kind >= 0)
    offered, kinds = np.array([sites for _, sites in each]), state.kinds.copy()
    inverses = np.array(found.inverses)
    work = np.empty(inverses.shape), np.empty(found.weights.shape), found.precisions.copy()
    _sweep(inverses, found.weights.copy(), np.array(found.sites), offered, scores, kinds, *work)
    return state if np.array_equal(kinds, state.kinds) else process.at(state.u, kinds, state)


def reshaped(state: State, rng: np.random.Generator, rounds: Sequence[float] = _KEPT) -> State:
    """Draw the latent values, then the law with the kinds summed out, and then the kinds.

    The law is picked among proposals that leave its prior unchanged, by their likelihoods alone.
    """
    process, family, (mean, variance) = state.process, state.process.family, state.cavity
    if not family.is_generative:
        mean, variance = state.left_out
    elif process.exact.any():  # the other rows' cavities stand in for their draws
        drawn = state.found.draw(rng) + process.offsets(state.x)
        mean, variance = np.where(process.exact, drawn, mean), variance * ~process.exact
    law, u = slice(process.moving, None), state.u
    latent = Latent(mean[None], variance[None])
    for kept in rounds:
        noise = np.sqrt(1 - kept**2) * rng.standard_normal((_PROPOSALS + 1, len(family.law)))
        offered = np.tile(u, (_PROPOSALS + 1, 1))
        offered[1:, law] = kept * (kept * u[law] + noise[0]) + noise[1:]
        own = process.values(offered)
        x = {p.name: own[p.name] for p in family.law}
        terms = family.by_kind(state.x | x, process.rows, latent)
        terms = np.where(process.silent, family.log_shares(x).T[..., None], terms)
        top = terms.max(axis=0)
        totals = np.sum(top + np.log(np.exp(terms - top).sum(axis=0)), axis=1)
        k = np.argmax(totals + rng.gumbel(size=len(totals)))
        u, chosen = offered[k], terms[:, k]
    kinds = np.argmax(chosen + rng.gumbel(size=chosen.shape), axis=0)
    return process.at(u, kinds * family.is_generative, state)


@compiled
def _sweep(
    inverses: np.ndarray,
    weights: np.ndarray,
    sites: np.ndarray,
    offered: np.ndarray,
    scores: np.ndarray,
    kinds: np.ndarray,
    changes: np.ndarray,
    sizes: np.ndarray,
    precisions: np.ndarray,
) -> None:
    """A change of one site changes an inverse by rank one. Those changes are kept apart from it."""
    columns, rows = weights.shape
    count = 0
    for i in range(rows):
        best, most = kinds[i], -np.inf
        for k in range(len(scores)):
            score = scores[k, i]
            for j in range(columns):
                variance = max(1 / precisions[j, i] - sites[1, j, i], 0.0) + offered[k, 1, j, i]
                error = offered[k, 0, j, i] - sites[0, j, i] + weights[j, i] / precisions[j, i]
                score -= (np.log(variance) + error * error / variance) / 2
            if score > most:
                best, most = k, score
        if best == kinds[i]:
            continue
        kinds[i] = best
        for j in range(columns):
            own = changes[j, count, i:]  # earlier rows are done with
            for r in range(rows - i):
                own[r] = inverses[j, i, i + r]
            for m in range(count):
                earlier = changes[j, m, i:]
                factor = sizes[j, m] * earlier[0]
                for r in range(rows - i):
                    own[r] -= factor * earlier[r]
            shift, step = (
                offered[best, 0, j, i] - sites[0, j, i],
                offered[best, 1, j, i] - sites[1, j, i],
            )
            size = sizes[j, count] = step / (1 + step * own[0])
            pull = shift - size * (weights[j, i] + shift * own[0])
            for r in range(rows - i):
                weights[j, i + r] += pull * own[r]
                precisions[j, i + r] -= size * own[r] * own[r]
        count += 1

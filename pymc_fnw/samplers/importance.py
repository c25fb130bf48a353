"""Importance sampling from a Laplace approximation, for a smooth posterior with a known peak.

Trials from a Student-t on the peak are weighted, the proposal is refitted to them, and all rounds
are pooled (Cornuet et al., 2012). No evaluation is spent on warming up or on testing, so it is the
quickest way to a few hundred draws. Pareto's k tells whether the weights can be trusted.
"""

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from pymc_fnw.diagnostics.convergence import IMPORTANCE, LEAST_ESS
from pymc_fnw.diagnostics.pareto import MOST_K, smoothed
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.runtime.compat import Groups
from pymc_fnw.runtime.threads import threaded
from pymc_fnw.samplers.proposals.emulator import Emulator
from pymc_fnw.samplers.proposals.mixture import Mixture, fit_mixture, resampled, systematic
from pymc_fnw.samplers.proposals.peaks import nearest_peak
from pymc_fnw.samplers.running.groups import named

_DRAWS = 500  # of each chain
_AIM = 1.25 * LEAST_ESS  # with a margin, since ArviZ's estimate of it is itself noisy
_TIME = 8e5  # microseconds of trials, by `Posterior.cost`, unless the user asks for so many draws
_FEWEST_TRIALS, _MOST_TRIALS = 40, 4000
_LAST_TRIAL = 400  # however dear they are, since chains would need many more
_REHEARSALS = 400  # trials on the emulator in each of two rounds
# Effective draws for each trial, below which the emulator has missed. It does where a category's
# bandwidth, whose prior is not centred, lies far from its tuned value.
_MISLED = 0.2
_LEAST_EFFECTIVE = 25  # draws, which still give the predictions to within 1% of their error


def sample_importance(
    posterior: Posterior, draws: int | None, chains: int, rng: np.random.Generator
) -> Groups | None:
    """Return the posterior and the statistics of a trace, or None if the weights are too uneven.

    A trial that is drawn again stands beside its copies, so that ArviZ counts it once. About tuned
    values, the proposal is first sought on an emulator, whose evaluations are all but free.
    """
    groups = _sample(posterior, True, draws, chains, rng) if posterior.priors.centres else None
    return groups or _sample(posterior, False, draws, chains, rng)


def _sample(
    posterior: Posterior, emulated: bool, draws: int | None, chains: int, rng: np.random.Generator
) -> Groups | None:
    total = chains * (draws or _DRAWS)
    aim = 0.5 * total if draws else min(_AIM, 0.5 * total)
    most = 8 * aim if draws else min(_TIME / posterior.cost, _MOST_TRIALS)
    if most < aim:  # too few for the parameters' intervals anyway, and prediction needs far fewer
        most = max(most / 4, _FEWEST_TRIALS)
    with threaded():
        if (start := _first_proposal(posterior, emulated, rng)) is None:
            return None
        cover, proposal = start
        size = int(
            np.clip(0.4 * most, _FEWEST_TRIALS, 200) if proposal is cover else min(most, aim)
        )
        u, logp, used = np.empty((0, len(posterior.space))), np.empty(0), []
        while True:
            fresh = proposal.draw(rng, size)
            u, logp = np.vstack([u, fresh]), np.append(logp, posterior.log_density(fresh))
            used.append((proposal, size))
            if not np.isfinite(logp).any():
                return None
            mixed = logsumexp([np.log(count) + each.logpdf(u) for each, count in used], axis=0)
            weights, k = smoothed(logp - mixed)
            effective = 1 / np.sum(weights**2)
            sound = k <= MOST_K and effective >= min(_LEAST_EFFECTIVE, aim)
            if sound and (effective >= aim or len(u) >= most):
                break
            misled = (
                emulated and len(used) == 1 and effective < min(_MISLED * len(u), _LEAST_EFFECTIVE)
            )
            if misled or len(u) >= max(2.5 * most, _LAST_TRIAL):
                return None
            proposal = fit_mixture(resampled(u, logp - mixed, rng), rng, 3).blend(cover, 0.15)
            wanted = len(u) * np.clip(1.05 * aim / effective - 1, 0.1, 1.5)
            size = int(max(min(wanted, most - len(u)), 0.1 * len(u), 20)) + 1
    order = rng.permutation(len(u))
    with np.errstate(divide="ignore"):
        picks = order[systematic(np.log(weights[order]), total, rng)].reshape(chains, -1)
    raw = np.exp(logp - mixed - logsumexp(logp - mixed))
    notes = {
        "sampler": IMPORTANCE,
        "pareto_k": k,
        "effective_draws": float(min(1 / np.sum(weights**2), total)),
        "log_ml": float(logsumexp(logp - mixed)),
        "log_ml_se": float(np.sqrt(max(np.sum(raw**2) - 1 / len(u), 0))),
    }
    draws_of = named(posterior, posterior.prior.axes.constrain(u[picks])[0]).assign_attrs(notes)
    return {"posterior": draws_of, "sample_stats": _statistics(draws_of, logp[picks])}


def _first_proposal(
    posterior: Posterior, emulated: bool, rng: np.random.Generator
) -> tuple[Mixture, Mixture] | None:
    """Return a wide proposal on the peak, and the one to start with."""
    rough = Emulator(posterior) if emulated else posterior
    if (peak := nearest_peak(rough)) is None:
        return None
    proposal = cover = peak.blend(Mixture(peak.weights, peak.centres, 2 * peak.roots), 0.3)
    for _ in range(2 * emulated):
        u = proposal.draw(rng, _REHEARSALS)
        if not np.isfinite(logp := rough.log_density(u)).any():
            return None
        proposal = fit_mixture(resampled(u, logp - proposal.logpdf(u), rng), rng, 1).blend(
            cover, 0.1
        )
    return cover, proposal


def point_groups(posterior: Posterior, theta: np.ndarray, label: str) -> Groups:
    """Return the same two groups for a single point."""
    draws_of = named(posterior, theta[None, None]).assign_attrs(sampler=label)
    with np.errstate(all="ignore"):
        logp = posterior.log_density(posterior.prior.axes.unconstrain(theta[None]))
    return {"posterior": draws_of, "sample_stats": _statistics(draws_of, logp[None])}


def _statistics(draws_of: xr.Dataset, logp: np.ndarray) -> xr.Dataset:
    dims = ("chain", "draw")
    return xr.Dataset({"lp": (dims, logp)}, {dim: draws_of[dim] for dim in dims})

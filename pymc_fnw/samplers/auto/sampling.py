"""The default sampler: find a proposal, and run exact chains on it.

An easy posterior gets its proposal from its peaks, and its chains run on until they converge. If
that fails, a population is tempered and a mixture is fitted to it. Each draw then takes as many
jumps as that population needed to forget its place. If the chains still disagree, their draws
improve the proposal and they run again.
"""

import time
from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from pymc_fnw.diagnostics.convergence import LEAST_ESS, mixing
from pymc_fnw.diagnostics.stationarity import is_stationary
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.posterior.remote import RemotePosterior
from pymc_fnw.runtime.compat import Groups
from pymc_fnw.runtime.interrupts import pass_on_if_whole
from pymc_fnw.runtime.progress import announce, progress
from pymc_fnw.runtime.threads import threaded
from pymc_fnw.samplers.auto.chains import PLAIN_OPTIONS, Chains
from pymc_fnw.samplers.auto.mixture_chain import Schedule
from pymc_fnw.samplers.auto.mixture_step import MixtureStep
from pymc_fnw.samplers.auto.moves import Moves
from pymc_fnw.samplers.auto.scouts import scout
from pymc_fnw.samplers.auto.shortcut import refitted, trials, try_shortcut
from pymc_fnw.samplers.auto.tempering import Population
from pymc_fnw.samplers.auto.tilting import TiltedMixture
from pymc_fnw.samplers.proposals.mixture import StudentMixture, fit_mixture
from pymc_fnw.samplers.running.run import Run

_DRAWS = 1000  # a chain; four then leave a wide margin over the ESS that counts as converged
_LEAST_DRAWS = 800  # in all, where they are dear: twice the ESS that counts as converged
_SAMPLING_SHARE = 0.01  # of the budget; draws are dear if one jump for each would take more
_MOST_GROWTH = 3  # of the draws; chains that would need more have a poor proposal
_LONGER_LOOKS = 2  # a drift that is still there after these is real, and is reported
_LARGE = 200  # rows, from which chance clusters of residuals no longer make modes of their own
_TUNE = 20  # nothing adapts and the starts are posterior draws, so this only parts equal starts
_REPEATS = 2  # of the chains, with a better proposal; each costs up to four times the last
_HOPELESS = 20  # effective draws; so few after one repeat cannot reach the standard in another
_ROUNDS = 6  # of refining; by then the oldest places have made way for newer ones
_PATIENCE = 12  # moves at one heat: two cycles, after which more heats help more than more moves
# The autocorrelation times to aim for, in draws. R-hat passes 1.01 by chance if chains are slower
# than the frugal one. Evaluations under `_CHEAP` microseconds buy the wider margin.
_SAFE_TIME, _FRUGAL_TIME, _CHEAP = 1.3, 2.2, 500
_OPEN_TIME = 3.0  # chains that may run on need no margin, and lose least by keeping every jump
_MOST_PLACES = 8000  # to fit the mixture to; with more, the fitting would outweigh the sampling
_SCOUTING = 400  # a smaller population means that evaluations are too dear for scouts
_MUCH_MISSED = 0.05  # of the mass: after such a find, refine and scout again
_SENDING = 2000  # microseconds; quicker draws gain less from processes than sending them costs
# Refining stops early if so many trials show that so few jumps will do. Fewer trials would miss a
# region with 1% of the mass, and with more jumps a better mixture would still repay its cost.
_ENOUGH_TRIALS, _EASY = 1000, 3
# At so many times the typical weight, a chain rejects as many jumps in a row, and so must also
# move locally. An easy posterior has no spikes to escape from, and is spared those moves.
_STALL, _EASY_STALL = 20, 600

_Peaks = list[tuple[StudentMixture, float]]  # each find of the scouts, with roughly its mass


def sample_auto(run: Run) -> Groups:
    """Sample with no tuning by the user."""
    with threaded():
        if run.shows_progress:
            with progress("Preparing"):
                seconds = _expected_seconds(run)
            announce(seconds, "This fit", "or longer if the posterior is rough")
        groups = _sample_by_shortcut(run) if _may_be_easy(run.posterior) else None
    return groups or _sample_by_tempering(run)


def _may_be_easy(posterior: Posterior) -> bool:
    """Narrow modes come from a tiny b on a small sample, and the shortcut could miss them."""
    return (
        posterior.priors.is_unstated(posterior.priors.error) or len(posterior.problem.y) >= _LARGE
    )


def _first_draws(run: Run) -> int:
    """Return the user's number of draws, or else as many as are cheap, but enough to converge."""
    affordable = 1e6 * run.budget * _SAMPLING_SHARE / (run.posterior.cost * run.chains)
    return run.draws or int(
        np.clip(affordable, min(-(-_LEAST_DRAWS // run.chains), _DRAWS), _DRAWS)
    )


def _expected_seconds(run: Run) -> float:
    """Time a few evaluations. Only the message depends on the clock, and never the draws."""
    posterior = run.posterior
    if posterior.cost < _CHEAP:
        return 0.0
    point = posterior.guess()[None]
    posterior.evaluate(point)  # compiles
    batch, start = point.repeat(16, axis=0), time.perf_counter()
    posterior.evaluate(batch)
    evaluations = (
        40 * len(posterior.space)
        + 2 * trials(posterior, run.chains * _first_draws(run))
        + 1.3 * run.chains * _first_draws(run)
    )
    return (time.perf_counter() - start) / len(batch) * evaluations


def _sample_by_shortcut(run: Run) -> Groups | None:
    """Return None if no proposal passes its test, or if chains on it do not converge."""
    posterior, draws = run.posterior, _first_draws(run)
    with progress("Finding the modes", run.shows_progress) as update:
        found = try_shortcut(posterior, run.chains * draws, run.rng, update)
    if found is None:
        return None
    aim = _aim(run) if run.draws else _OPEN_TIME
    held = run.rng.choice(found.log_weights, len(found.log_weights), p=softmax(found.log_weights))
    length, stall = _effort(found.log_weights, held, aim, _longest(run))
    mixture, places = found.mixture, found.places
    for repeat in range(1 + _REPEATS):
        starts = places[run.rng.choice(len(places), run.chains)]
        spared = 0 if repeat else np.log(_EASY_STALL / _STALL)
        plan = Schedule(Moves(posterior, mixture), length, stall + spared)
        groups, settled = _run_until_settled(run, plan, starts)
        groups["posterior"].attrs |= {"jumps_per_draw": length, "proposal": "peaks"}
        if settled or "interrupted" in groups["posterior"].attrs:
            return groups
        # Chains stick where the proposal is too thin, so their draws show where to mend it.
        theta = posterior.space.gather(groups["posterior"])
        u = np.concatenate(list(posterior.prior.axes.unconstrain(theta)))
        places, last = np.vstack([places, u]), mixture
        mixture, length = refitted(places, found.cover, run.rng), length + repeat
        if isinstance(last, TiltedMixture):
            logp = groups["sample_stats"]["lp"].values.ravel()
            mixture = TiltedMixture(mixture, last.surrogate.extended(u, logp, places), run.rng)
    return None


def _run_until_settled(run: Run, plan: Schedule, starts: np.ndarray) -> tuple[Groups, bool]:
    """Let the chains run on if they need to and their length is free. Tell whether they settled."""
    if set(run.options) - PLAIN_OPTIONS:
        groups = _run_chains(run, plan, starts)
        return groups, _is_settled(run.posterior.space.gather(groups["posterior"]))
    draws = first = _first_draws(run)
    chains = _run_here(run, plan, starts, draws)
    while not ((settled := _is_settled(chains.theta())) or run.draws or chains.interrupted):
        needed = draws * max(LEAST_ESS / mixing(chains.theta()).ess, 1.2)
        if not needed <= _MOST_GROWTH * first:
            break
        draws = int(1.2 * draws)
        with progress("Sampling further", run.shows_progress) as update:
            chains.run_to(draws, update)
    # One sound run in about fifty fails a test for drift by chance, which more draws then dispel.
    for _ in range(_LONGER_LOOKS if settled and not run.draws else 0):
        if chains.interrupted or is_stationary(chains.theta()):
            break
        draws = int(1.5 * draws)
        with progress("Sampling further", run.shows_progress) as update:
            chains.run_to(draws, update)
    return chains.groups(), settled


def _is_settled(theta: np.ndarray) -> bool:
    """Tell whether chains have converged, or are too short for anyone to expect it."""
    return theta.shape[0] * theta.shape[1] < 2 * LEAST_ESS or mixing(theta).converged


def _longest(run: Run) -> int:
    """Return the most jumps for a draw that the budget allows."""
    return int(np.clip(1e6 * run.budget / (run.posterior.cost * _DRAWS * 4), 2, 300))


def _aim(run: Run) -> float:
    """Return the autocorrelation time to aim for."""
    if run.posterior.cost < _CHEAP:
        return _SAFE_TIME
    return float(np.clip((run.draws or _DRAWS) / 450, _SAFE_TIME, _FRUGAL_TIME))


def _sample_by_tempering(run: Run) -> Groups:
    posterior, total, longest = run.posterior, (run.draws or _DRAWS) * run.chains, _longest(run)
    with threaded(), progress("Tempering", run.shows_progress) as update:
        population = Population(posterior, _population_size(run, total), run.rng)
        population.temper(_PATIENCE, lambda share: update(0.7 * share))
        plan, places, peaks = _refine(
            population, total, _aim(run), longest, lambda share: update(0.7 + 0.3 * share)
        )
    starts = population.state.u[run.rng.choice(len(population.state.u), run.chains)]
    groups = _run_chains(run, plan, starts)
    for repeat in range(_REPEATS):
        theta = posterior.space.gather(groups["posterior"])
        if (
            _is_settled(theta)
            or "interrupted" in groups["posterior"].attrs
            or 1.5 * plan.length > longest
        ):
            break
        ess = mixing(theta).ess
        if repeat and not ess > _HOPELESS:
            break
        u = posterior.prior.axes.unconstrain(theta)
        places = np.concatenate([places, *u])[-_MOST_PLACES:]
        shortfall = np.nan_to_num(0.5 * total / ess, nan=np.inf)
        length = min(int(np.ceil(plan.length * np.clip(shortfall, 2, 4))), longest)
        try:
            plan = Schedule(_refitted(posterior, places, peaks, run.rng), length, plan.stall)
            again = _run_chains(run, plan, u[:, -1])
        except KeyboardInterrupt:
            pass_on_if_whole()
            break
        if "interrupted" in again["posterior"].attrs:  # keep the earlier, whole run
            break
        groups = again
    groups["posterior"].attrs |= {"jumps_per_draw": plan.length, "proposal": "tempering"}
    return groups


def _population_size(run: Run, total: int) -> int:
    """Spend a fifth of a second on a sweep, within what so many dimensions need and can use."""
    dimensions = len(run.posterior.space)
    affordable = 2e3 * min(run.budget, 100) / run.posterior.cost
    useful = min(np.clip(60 * dimensions**2, 1000, 2000), total / 2)
    least = max(15 * dimensions, 80, min(run.budget / 2, total / 20, 150))
    return int(max(min(affordable, useful), least))


def _run_here(run: Run, plan: Schedule, starts: np.ndarray, draws: int) -> Chains:
    chains = Chains(run, plan, starts, _TUNE if run.tune is None else run.tune)
    with threaded(), progress("Sampling", run.shows_progress) as update:
        chains.run_to(draws, update)
    return chains


def _run_chains(run: Run, plan: Schedule, starts: np.ndarray) -> Groups:
    """Run the chains here, or through pm.sample if it was given options or processes would help.

    Processes help where many local moves, which threads cannot share, make a draw slow to make
    beside sending it. The draws are the same either way.
    """
    plain, quick = not set(run.options) - PLAIN_OPTIONS, plan.length * run.posterior.cost < _SENDING
    if plain and (quick or isinstance(run.posterior, RemotePosterior)):
        return _run_here(run, plan, starts, run.draws or _DRAWS).groups()
    return run.sample_directly(MixtureStep, starts, _DRAWS, _TUNE, plan=plan)


def _refitted(
    posterior: Posterior, places: np.ndarray, peaks: _Peaks, rng: np.random.Generator
) -> Moves:
    """Fit a mixture to draws, and keep every peak that scouts have found."""
    mixture = fit_mixture(places, rng, 32)
    for found, missed in peaks:
        mixture = mixture.blend(found, min(2 * missed, 0.3 / len(peaks)))
    return Moves(posterior, mixture)


def _refine(
    population: Population, total: int, aim: float, longest: int, update: Callable[[float], None]
) -> tuple[Schedule, np.ndarray, _Peaks]:
    """Refit the mixture to more and more of the posterior, while that costs less than it saves."""
    posterior, state = population.posterior, population.state
    places, spent = state.u.copy(), 0
    shortest = min(int(400 / posterior.cost) + 1, 8)  # so few jumps cost next to nothing
    moves = Moves(posterior, fit_mixture(places, population.rng, 16))
    scouting, peaks = len(state.u) >= _SCOUTING, _Peaks()
    for done in range(_ROUNDS):
        offered, held = [], []
        for count in range(6):
            proposal, _ = population.move(moves, count)
            if count % 2:
                places = np.concatenate([places, state.u])[-_MOST_PLACES:]
                continue
            offered.append(proposal.logp - moves.mixture.logpdf(proposal.u))
            held.append(state.logp - moves.mixture.logpdf(state.u))
            length, stall = _effort(np.concatenate(offered), np.concatenate(held), aim, longest)
            if length <= shortest <= _EASY and len(state.u) * len(held) >= _ENOUGH_TRIALS:
                return (
                    Schedule(moves, shortest, stall + np.log(_EASY_STALL / _STALL)),
                    places,
                    peaks,
                )
        spent += 5 * len(state.u)
        moves = _refitted(posterior, places, peaks, population.rng)
        if scouting:
            found, missed = scout(moves, state, population.rng)
            scouting = missed > _MUCH_MISSED
            if found is not None:
                peaks.append((found, missed))
                moves = Moves(posterior, moves.mixture.blend(found, min(2 * missed, 0.3)))
        update((done + 1) / _ROUNDS)
        if not scouting and (length <= shortest or (done and spent > 0.5 * length * total)):
            break
    return Schedule(moves, max(length, shortest), stall), places, peaks


def _effort(offered: np.ndarray, held: np.ndarray, aim: float, longest: int) -> tuple[int, float]:
    """Return the jumps for each draw, and the log weight at which jumps stall.

    `offered` and `held` are log weights, of proposals and of posterior draws. Together they give
    each draw's chance of accepting a jump, and so the chain's autocorrelation time.
    """
    top = offered.max()
    weights, own = np.sort(np.exp(offered - top)), np.exp(np.clip(held - top, -50, 50))
    below = np.searchsorted(weights, own)
    chance = (np.append(0, weights.cumsum())[below] / own + len(weights) - below) / len(weights)
    staying = 1 - np.clip(chance, 0.01, 1)  # local moves free the chain from the worst points
    length = 1
    while length < longest and np.mean(2 / (1 - staying**length) - 1) > aim:
        length += 1
    return length, float(np.median(held) + np.log(_STALL))

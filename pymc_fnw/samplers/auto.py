"""The default sampler: temper a population, fit a proposal to it, and run exact chains.

Each draw takes as many moves as the population needed to forget its place, so an easy posterior
is cheap. If the chains still disagree, their draws improve the proposal and they run again.
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pymc_fnw.diagnostics.convergence import LEAST_ESS, mixing
from pymc_fnw.runtime.interrupts import pass_on_if_whole
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import threaded
from pymc_fnw.samplers.mixture import fit_mixture
from pymc_fnw.samplers.mixture_step import MixtureStep
from pymc_fnw.samplers.moves import Moves
from pymc_fnw.samplers.run import Groups, Run
from pymc_fnw.samplers.scouts import scout
from pymc_fnw.samplers.tempering import Population

_DRAWS = 1000  # a chain; four then leave a wide margin over the ESS that counts as converged
_TUNE = 20  # nothing adapts and the starts are posterior draws, so this only parts equal starts
_REPEATS = 2  # of the chains, with a better proposal; each costs up to four times the last
_HOPELESS = 20  # effective draws; so few after one repeat cannot reach the standard in another
_ROUNDS = 6  # of refining; by then the oldest places have made way for newer ones
_PATIENCE = 12  # moves at one heat: two cycles, after which more heats help more than more moves
# The autocorrelation times to aim for, in draws. R-hat passes 1.01 by chance if chains are slower
# than the frugal one. Evaluations under `_CHEAP` microseconds buy the wider margin.
_SAFE_TIME, _FRUGAL_TIME, _CHEAP = 1.3, 2.2, 500
_MOST_PLACES = 8000  # to fit the mixture to; with more, the fitting would outweigh the sampling
_SCOUTING = 400  # a smaller population means that evaluations are too dear for scouts
_MUCH_MISSED = 0.05  # of the mass: after such a find, refine and scout again
_SENDING = 600  # microseconds to pass a draw between processes; quicker draws are made here
# Refining stops early if so many trials show that so few jumps will do. Fewer trials would miss a
# region with 1% of the mass, and with more jumps a better mixture would still repay its cost.
_ENOUGH_TRIALS, _EASY = 1000, 3
# At so many times the typical weight, a chain rejects as many jumps in a row, and so must also
# move locally. An easy posterior has no spikes to escape from, and is spared those moves.
_STALL, _EASY_STALL = 20, 200


class _Plan(NamedTuple):
    """The arguments of the step."""

    moves: Moves
    length: int
    stall: float


def sample_auto(run: Run) -> Groups:
    """Sample with no tuning by the user."""
    posterior, draws = run.posterior, run.draws or _DRAWS
    total = draws * run.chains
    longest = int(np.clip(1e6 * run.budget / (posterior.cost * _DRAWS * 4), 2, 300))
    aim = (
        _SAFE_TIME
        if posterior.cost < _CHEAP
        else float(np.clip(draws / 450, _SAFE_TIME, _FRUGAL_TIME))
    )
    with threaded(), progress("Finding the modes", run.shows_progress) as update:
        population = Population(posterior, _population_size(run, total), run.rng)
        population.temper(_PATIENCE, lambda share: update(0.7 * share))
        plan, places = _refine(
            population, total, aim, longest, lambda share: update(0.7 + 0.3 * share)
        )
    starts = population.state.u[run.rng.choice(len(population.state.u), run.chains)]
    groups = _run_chains(run, plan, starts)
    for repeat in range(_REPEATS):
        theta = posterior.space.gather(groups["posterior"])
        state = mixing(theta)
        interrupted = "interrupted" in groups["posterior"].attrs
        if state.converged or interrupted or total < 2 * LEAST_ESS or 1.5 * plan.length > longest:
            break
        if repeat and not state.ess > _HOPELESS:
            break
        u = posterior.prior.axes.unconstrain(theta)
        places = np.concatenate([places, *u])[-_MOST_PLACES:]
        shortfall = np.nan_to_num(0.5 * total / state.ess, nan=np.inf)
        length = min(int(np.ceil(plan.length * np.clip(shortfall, 2, 4))), longest)
        try:
            plan = _Plan(Moves(posterior, fit_mixture(places, run.rng, 32)), length, plan.stall)
            again = _run_chains(run, plan, u[:, -1])
        except KeyboardInterrupt:
            pass_on_if_whole()
            break
        if "interrupted" in again["posterior"].attrs:  # keep the earlier, whole run
            break
        groups = again
    groups["posterior"].attrs["jumps_per_draw"] = plan.length
    return groups


def _population_size(run: Run, total: int) -> int:
    """Spend a fifth of a second on a sweep, within what so many dimensions need and can use."""
    dimensions = len(run.posterior.space)
    affordable = 2e3 * min(run.budget, 100) / run.posterior.cost
    useful = min(np.clip(60 * dimensions**2, 1000, 2000), total / 2)
    least = max(15 * dimensions, 80, min(run.budget / 2, total / 20, 150))
    return int(max(min(affordable, useful), least))


def _run_chains(run: Run, plan: _Plan, starts: np.ndarray) -> Groups:
    """Give each chain a process, unless a draw takes less to make than to send between them.

    Such chains run here in turn, and threads share their jumps. The draws are the same either way.
    """
    chosen = {"cores", "mp_ctx"} & set(run.options)
    quick = plan.length * run.posterior.cost < _SENDING and not chosen
    with threaded() if quick else nullcontext():
        run = replace(run, options=run.options | {"cores": 1}) if quick else run
        return run.sample_directly(MixtureStep, starts, _DRAWS, _TUNE, **plan._asdict())


def _refine(
    population: Population, total: int, aim: float, longest: int, update: Callable[[float], None]
) -> tuple[_Plan, np.ndarray]:
    """Refit the mixture to more and more of the posterior, while that costs less than it saves."""
    posterior, state = population.posterior, population.state
    places, spent = state.u.copy(), 0
    shortest = min(int(400 / posterior.cost) + 1, 8)  # PyMC spends as much on recording a draw
    moves = Moves(posterior, fit_mixture(places, population.rng, 16))
    scouting, peaks, missed = len(state.u) >= _SCOUTING, None, 0.0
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
                return _Plan(moves, shortest, stall + np.log(_EASY_STALL / _STALL)), places
        spent += 5 * len(state.u)
        moves = Moves(posterior, fit_mixture(places, population.rng, 32))
        if scouting:
            peaks, missed = scout(moves, state, population.rng)
            scouting = missed > _MUCH_MISSED
        if peaks is not None:
            moves = Moves(posterior, moves.mixture.blend(peaks, min(2 * missed, 0.3)))
        update((done + 1) / _ROUNDS)
        if not scouting and (length <= shortest or (done and spent > 0.5 * length * total)):
            break
    return _Plan(moves, max(length, shortest), stall), places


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

"""The default sampler: temper a population, fit a proposal to it, and run exact chains.

Each draw takes as many moves as the population needed to forget its place, so an easy posterior
is cheap. If the chains still disagree, their draws improve the proposal and they run again.
"""

import numpy as np

from pymc_fnw.convergence import LEAST_ESS, mixing
from pymc_fnw.progress import progress
from pymc_fnw.samplers.mixture import fit_mixture
from pymc_fnw.samplers.mixture_step import MixtureStep
from pymc_fnw.samplers.moves import Moves
from pymc_fnw.samplers.run import Groups, Run
from pymc_fnw.samplers.tempering import Population
from pymc_fnw.threads import threaded

_DRAWS, _TUNE = 1000, 25
_MEMORY = 0.3  # the correlation to allow between successive draws
_BUDGET = 300e6  # microseconds of evaluation, by `Posterior.cost`, past which no run grows
_LONGEST = 300
_ATTEMPTS = 3


def sample_auto(run: Run) -> Groups:
    """Sample with no tuning by the user."""
    posterior, draws = run.posterior, run.draws or _DRAWS
    total = draws * run.chains
    longest = int(np.clip(_BUDGET / (posterior.cost * _DRAWS * 4), 3, _LONGEST))
    with threaded(), progress("Finding the modes", run.shows_progress) as update:
        population, places, moves, length = _explore(run, total, longest, update)
    starts = population.state.u[run.rng.choice(len(population.state.u), run.chains)]
    for attempt in range(1, _ATTEMPTS + 1):
        step = MixtureStep(run.model.value_vars, moves, length, model=run.model)
        groups = run.sample_without_graph(step, starts, _DRAWS, _TUNE)
        theta = posterior.space.gather(groups["posterior"])
        state = mixing(theta)
        groups["posterior"].attrs.update(moves_per_draw=length, attempts=attempt)
        interrupted = theta.shape[:2] != (run.chains, draws)
        if state.converged or interrupted or total < 2 * LEAST_ESS or length >= longest:
            break
        u = posterior.prior.axes.unconstrain(theta)
        places, starts = np.concatenate([places, *u]), u[:, -1]
        moves = Moves(posterior, fit_mixture(places, run.rng, 24))
        shortfall = np.nan_to_num(0.5 * total / state.ess, nan=np.inf)
        length = min(int(np.ceil(length * np.clip(shortfall, 1.5, 5))), longest)
    return groups


def _explore(run, total, longest, update):
    posterior = run.posterior
    least = 25 * len(posterior.space)
    size = int(np.clip(min(150e3 / posterior.cost, total / 2), least, 1000))
    population = Population(posterior, size, run.rng)
    population.temper(12, update)
    places = population.state.u
    for _ in range(2):
        moves = Moves(posterior, fit_mixture(places, run.rng, 16))
        length, visited = population.mix(moves, _MEMORY, longest)
        places = np.concatenate([places[-3 * size:], visited])
    return population, places, Moves(posterior, fit_mixture(places, run.rng, 16)), length

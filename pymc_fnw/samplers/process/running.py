"""Run several chains, for as long as the problem's size warrants or until they agree."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from pymc_fnw.diagnostics.convergence import Mixing, mixing
from pymc_fnw.families import Latent
from pymc_fnw.process.density import Process, State
from pymc_fnw.process.surface import Surface
from pymc_fnw.runtime.interrupts import pass_on_if_whole
from pymc_fnw.runtime.progress import announce, progress, pulse
from pymc_fnw.runtime.tasks import run_all, seeds
from pymc_fnw.samplers.process.chain import CLIMBS, LEAPS, TUNING_LEAPS, Chain
from pymc_fnw.samplers.process.kinds import reshaped, swept

_PIECES = 8  # of a run, between which it shows progress and can be interrupted
_TUNE, _FEWEST_DRAWS, _USUAL_DRAWS = (12, 150), 20, 150  # of a chain
_WARM_UP = 4 * CLIMBS + _TUNE[0] * (TUNING_LEAPS + 2)  # evaluations, as are those of the next
_SHORTEST = _WARM_UP + _FEWEST_DRAWS * (TUNING_LEAPS + 2)
_USUAL_SECONDS = 3.0, 12.0  # the least and the most that a run for predicting takes
_EXACT_ROWS = 700  # that are always sampled whole; more are if the budget allows
_THREADED = 2e-3  # seconds an evaluation, from which it is mostly outside Python
_WATCHED = 10  # rows whose fitted values are checked for convergence
# What an analyst reads. The other parameters say how the kernel and the mixture came to that.
MAIN = "sigma", "beta", "log_odds", "sigma_group", "rho", "alpha", "kappa", "gap"
DISAGREE = 1.1  # an R-hat above which chains are stacked
_STACKING_PRIOR = 5.0  # rows that each chain is given, since short chains' densities are noisy
# A chain that starts from an earlier fit is near its goal, so it climbs and tunes only a little.
# Predictions gain little from more draws than this share of the usual ones.
_WARM_CLIMBS, _WARM_TUNE, _WARM_SHARE = 4, 3, 0.2


@dataclass(frozen=True, eq=False)
class Draws:
    """What a run keeps. Every part starts with the dimensions (chain, draw)."""

    u: np.ndarray
    kinds: np.ndarray
    left_out: np.ndarray  # (..., mean and variance, columns, samples), given the linear effects
    effects: np.ndarray  # (..., columns, effects): the linear ones, and then the levels'
    stats: np.ndarray  # (..., 4): the log joint, the log-likelihood, the acceptance, the step

    @classmethod
    def of(cls, chains: list[list[tuple[Any, ...]]]) -> "Draws":
        """Stack what `kept_of` gave for each draw of each chain."""
        parts = range(len(fields(cls)))
        return cls(*(np.array([[draw[k] for draw in own] for own in chains]) for k in parts))

    def flat(self, name: str) -> np.ndarray:
        """Return a part with the chains end to end."""
        part = getattr(self, name)
        return part.reshape(part.shape[0] * part.shape[1], *part.shape[2:])


class Start(NamedTuple):
    """Where an earlier chain has ended, and its step, which is NaN if it had none."""

    u: np.ndarray
    step: float


@dataclass(frozen=True)
class Plan:
    """How long to sample. Without `draws`, a `budget` is spent only until it has converged."""

    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    budget: float | None = None  # core seconds; by default what is enough to predict
    executor: Any = None
    show: bool = True
    starts: Sequence[Start] = ()  # one for each chain, or none


def seconds_of(process: Process, share: float = 1.0) -> float:
    """Reckon a gradient's time on a share of the rows, from sizes alone so that seeds repeat."""
    scans, features = process.places.features.shape
    scans, rows, family = share * scans, share * len(process.rows), process.family
    rounds = 1 if process.exact.all() else 2.5
    algebra = scans**2 * (features + scans - rows + 150) + rounds * family.columns * rows**3 / 2
    return 9e-4 * rounds + 4e-9 * scans * features + 4e-11 * algebra


def sample(process: Process, plan: Plan, rng: np.random.Generator) -> tuple[Process, Draws, bool]:
    """Return the process of the rows that were sampled, the draws, and whether Ctrl-C cut them."""
    process = _affordable(process, plan, rng)
    each = seconds_of(process)
    # Few rows leave the parameters vague, and so need more evaluations, but each costs far less.
    work = (plan.budget or np.clip(90 * each**0.5, *_USUAL_SECONDS)) / each
    count = plan.chains or (4 if work > 4 * _SHORTEST and not plan.draws else 2)
    leaps = LEAPS if work > 1.5 * count * _SHORTEST else TUNING_LEAPS
    allowed = max(int((work / count - _WARM_UP) / (leaps + 2)), _FEWEST_DRAWS)
    length = plan.draws or min(allowed, _USUAL_DRAWS)
    tune = int(np.clip(length // 4, *_TUNE)) if plan.tune is None else plan.tune
    chains = [Chain(process, np.random.default_rng(seed), leaps) for seed in seeds(rng, count)]
    for chain, start in zip(chains, plan.starts, strict=False):
        chain.state = process.at(start.u, np.zeros(len(process.rows), np.int64))
        chain.step = float(np.nan_to_num(start.step, nan=chain.step))
    if plan.starts and not plan.draws:
        length, tune = max(int(_WARM_SHARE * length), _FEWEST_DRAWS // 2), _WARM_TUNE
    kept: list[list[Any]] = [[] for _ in chains]
    if plan.show:
        announce(each * count * (_WARM_UP + length * (leaps + 2)), "Sampling", "on one core")

    def run(work: Any, *arguments: Any) -> None:
        jobs = [partial(work, chain, *arguments) for chain in chains]
        light = seconds_of(process) > _THREADED
        for k, (chain, new) in enumerate(run_all(jobs, plan.executor, "", False, light)):
            chains[k] = chain
            kept[k] += new

    try:
        with progress("Sampling", plan.show) as update:
            run(_warm, tune, bool(plan.starts))
            while len(kept[0]) < length:
                update((len(kept[0]) + tune) / (length + tune))
                run(_advance, min(-(-length // _PIECES), length - len(kept[0])))
                may_go_on = plan.budget and not plan.draws and len(kept[0]) == length < allowed
                if may_go_on and not mixing_of(process, Draws.of(kept)).converged:
                    length = min(3 * length // 2, allowed)
    except KeyboardInterrupt:
        pass_on_if_whole()
        if not (done := min(map(len, kept))):
            raise
        return process, Draws.of([own[:done] for own in kept]), True
    return process, Draws.of(kept), False


def kept_of(
    state: State, rng: np.random.Generator, accepted: float, step: float
) -> tuple[Any, ...]:
    """Draw the effects at a state, and return what `Draws` holds of it."""
    process, effects = state.process, np.zeros((state.process.family.columns, 0))
    left_out = state.left_out
    if process.covariance.labels or process.covariance.groups:
        effects = Surface.of(state).effects(rng)
        # A row's likelihood must depend on beta, or a change in its power would not move beta.
        if count := len(process.covariance.labels):
            found, shift = state.given(effects[:, :count])
            mean, variance = found.left_out(process.together)
            left_out = Latent(mean + shift, variance)
    stats = np.array([state.log_joint, state.log_likelihood, accepted, step])
    kinds = state.kinds
    if not process.family.is_generative:
        # Its wrong labels lose their say in predictions alone. Had they none in the chain, the
        # classes would look tighter, and then more labels wrong.
        terms = process.family.by_kind(state.x, process.rows, left_out)
        kinds = np.argmax(terms + rng.gumbel(size=terms.shape), axis=0)
    return state.u, kinds.astype(np.int8), np.array(left_out, np.float32), effects, stats


def completed(process: Process, u: np.ndarray, rng: np.random.Generator) -> list[tuple[Any, ...]]:
    """Return what `kept_of` gives for another sampler's (draws, parameters) numbers."""
    kinds, kept = np.zeros(len(process.rows), np.int64), list[tuple[Any, ...]]()
    for own in u:
        state = process.at(own, kinds)
        for _ in range(2 if process.family.law else 0):  # the second forgets the last draw
            state = (swept if process.family.is_generative else reshaped)(state, rng)
        kinds = state.kinds
        kept.append(kept_of(state, rng, np.nan, np.nan))
        pulse()
    return kept


def log_terms(process: Process, u: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    """Return each sample's (draws, samples) log-likelihood, given the other groups."""
    found = np.empty((len(u), len(process.rows)))
    step = max(20_000 // found.shape[1], 1)  # which bounds the memory of a quadrature
    for start in range(0, len(u), step):
        run = slice(start, start + step)
        latent = Latent(*np.moveaxis(left_out[run].astype(float), 1, 0))
        terms = process.family.by_kind(process.values(u[run]), process.rows, latent)
        found[run] = np.logaddexp.reduce(terms, axis=0)
    return np.where(process.silent, 0, found)


def left_out_weights(terms: np.ndarray) -> np.ndarray:
    """Weigh the draws for each row as if it had no part in them, by truncated importance."""
    weights = softmax(-terms, axis=0)
    weights = np.minimum(weights, len(terms) ** -0.5)  # Ionides (2008)
    return weights / weights.sum(axis=0)


def watched(process: Process, draws: Draws) -> dict[str, np.ndarray]:
    """Return the (chain, draw) quantities that convergence is judged by."""
    x, count = process.values(draws.u), len(process.covariance.labels)
    rows = np.unique(np.linspace(0, len(process.rows) - 1, _WATCHED).astype(int))
    found = {f"fitted value {k}": draws.left_out[:, :, 0, -1, k] for k in rows}
    found |= {f"beta {k}": draws.effects[:, :, -1, k] for k in range(count)}
    own = x | process.derived(x)
    for name in (name for name in MAIN if name in own):
        values = np.atleast_3d(own[name])
        found |= {f"{name} {k}": values[..., k] for k in range(values.shape[2])}
    return found


def mixing_of(process: Process, draws: Draws) -> Mixing:
    """Return the worst R-hat and ESS among the watched quantities."""
    return mixing(np.stack(list(watched(process, draws).values()), axis=2))


def chain_weights(process: Process, draws: Draws) -> np.ndarray:
    """Stack chains that disagree, by leave-one-out densities (Yao, Vehtari and Gelman, 2022)."""
    weights = np.full(len(draws.u), 1 / len(draws.u))
    if len(weights) == 1 or not mixing_of(process, draws).r_hat > DISAGREE:
        return weights
    each = [log_terms(process, *own) for own in zip(draws.u, draws.left_out, strict=True)]
    scores = np.array([logsumexp(terms, axis=0, b=left_out_weights(terms)) for terms in each])
    for _ in range(200):  # expectation and maximisation
        weights = softmax(scores + np.log(weights)[:, None], axis=0).sum(axis=1) + _STACKING_PRIOR
        weights /= weights.sum()
    return weights


def _affordable(process: Process, plan: Plan, rng: np.random.Generator) -> Process:
    """Keep as many whole groups, taken at random, as the shortest run can afford."""
    share, floor = 1.0, _EXACT_ROWS / len(process.scans)
    while share > floor and 2 * _SHORTEST * seconds_of(process, share) > (plan.budget or 0):
        share = max(0.95 * share, floor)
    if share == 1:
        return process
    problem = process.problem
    groups = problem.groups[problem.heads]
    ranks = rng.permutation(groups.max() + 1)[groups] * (not process.covariance.has_group_errors)
    if problem.serial:  # rows far apart in time would say nothing of an autoregression
        ranks = -problem.clock.ticks[problem.heads]
    order = np.lexsort([rng.random(len(groups)), ranks])
    return process.of_some(np.sort(order[: int(share * len(order))]))


def _warm(chain: Chain, tune: int, has_start: bool) -> tuple[Chain, list[Any]]:
    chain.climb(*((chain.state, _WARM_CLIMBS) if has_start else ()))
    for left in range(tune, 0, -1):
        chain.tune(left)
    return chain, []


def _advance(chain: Chain, count: int) -> tuple[Chain, list[Any]]:
    kept = []
    for _ in range(count):
        chain.move()
        kept.append(kept_of(chain.state, chain.rng, chain.accepted, chain.step))
    return chain, kept

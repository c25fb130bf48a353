"""The marginal likelihood of a Gaussian process, over its parameters and its rows' kinds."""

from typing import Any

import numpy as np
import scipy
from scipy.special import log_softmax

from pymc_fnw.evidence import Evidence, judged_evidence, method_named
from pymc_fnw.exceptions import DataError
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.runtime.arguments import generator, whole
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.process.running import seconds_of

_SECONDS, _FREEDOM = 3.0, 20  # spent on each side of the bridge, and of the proposal's t


def evidence(
    record: ProcessRecord,
    method: str = "bridge",
    draws: int | None = None,
    random_seed: Any = 0,
    show: bool = True,
) -> Evidence:
    """Fit a proposal to the first half of each chain, and compare it with the second halves."""
    process, rng, (chains, length, size) = (
        record.process,
        generator(random_seed),
        record.draws.u.shape,
    )
    method_named(method)
    if not process.family.is_generative:
        raise DataError(
            'Discriminant scores have no evidence. Fit with family="categorical", or compare by '
            "the leave-one-out log score, as compare does."
        )
    if record.library:
        raise DataError(
            "The chains saw only some of the rows, so the evidence of all is unknown. Compare the "
            "fits by score on held-out rows, or fit with a larger budget."
        )
    if length < 20:
        raise DataError("The evidence needs 20 or more draws in each chain. Sample for longer.")
    count = (
        int(np.clip(_SECONDS / seconds_of(process), 200, 2000))
        if draws is None
        else whole("draws", draws, 10)
    )
    later = np.unique(np.linspace(length // 2, length - 1, max(count // chains, 10)).astype(int))
    first, usual = record.draws.u[:, : length // 2].reshape(-1, size), record.central.kinds

    def log_weight(u: np.ndarray, kinds: np.ndarray | None) -> float:
        """The kinds are proposed each by itself, given the others at their likeliest."""
        state, log_proposal = process.at(u, usual), proposal.logpdf(u)
        if process.family.kinds > 1 and np.isfinite(state.log_likelihood):
            terms = process.family.by_kind(state.x, process.rows, state.cavity)
            logs = log_softmax(
                np.where(process.silent, process.family.log_shares(state.x)[:, None], terms), 0
            )
            kinds = (
                np.argmax(logs + rng.gumbel(size=logs.shape), axis=0) if kinds is None else kinds
            )
            log_proposal += np.take_along_axis(logs, kinds[None].astype(int), 0).sum()
            state = process.at(u, kinds.astype(np.int64), state)
        done.append(None)
        update(len(done) / (count + chains * len(later)))
        return state.log_joint - log_proposal

    done: list[None] = []
    with limited(None), progress("Estimating the evidence", show) as update:
        proposal = scipy.stats.multivariate_t(
            first.mean(axis=0), _covariance(record, first), _FREEDOM
        )
        each = zip(record.draws.u[:, later], record.draws.kinds[:, later], strict=True)
        held = np.array([list(map(log_weight, u, kinds)) for u, kinds in each])
        fresh = proposal.rvs(count, rng).reshape(count, size)
        offered = np.array([log_weight(u, None) for u in fresh])
    return judged_evidence(offered, held, method, record.mixing.converged)


def _covariance(record: ProcessRecord, first: np.ndarray) -> np.ndarray:
    """Draw the draws' own covariance towards the inverse information, as far as they are few."""
    moving, size = record.process.moving, first.shape[1]
    information = np.eye(size)
    information[:moving, :moving] += np.mean(
        [record.state(k).information() for k in record.thinned(8)], 0
    )
    local = np.linalg.inv(information)
    local *= np.outer(*[first.std(axis=0) / np.sqrt(local.diagonal()) + 1e-3] * 2)
    share = len(first) / (len(first) + 20 * size)
    return share * np.cov(first.T) + (1 - share) * local

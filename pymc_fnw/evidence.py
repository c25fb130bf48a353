"""The marginal likelihood, from any sampler's draws.

Every method fits a Student-t mixture to the first half of each chain, and compares fresh draws
from it with the second halves. All work on log weights: the log of posterior over mixture.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from scipy.special import expit, logsumexp

from pymc_fnw.diagnostics.convergence import mixing
from pymc_fnw.exceptions import ConvergenceWarning, DataError, choose, warn
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.runtime.arguments import generator, whole
from pymc_fnw.runtime.compat import chain_statistic
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import threaded
from pymc_fnw.samplers.proposals.mixture import fit_mixture

_LARGEST_ERROR = 0.2
_LARGEST_DISAGREEMENT = 0.5


@dataclass(frozen=True)
class Evidence:
    """An estimate of the log marginal likelihood.

    Attributes
    ----------
    log_ml : float
        The estimate.
    se : float
        Its Monte Carlo standard error.
    method : str
        How it was made.
    doubt : str
        Why it should not be trusted; empty if it can be.
    """

    log_ml: float
    se: float
    method: str
    doubt: str = ""

    @property
    def reliable(self) -> bool:
        """Whether the estimate passed its checks."""
        return not self.doubt

    def __repr__(self) -> str:
        doubt = f", unreliable: {self.doubt}" * bool(self.doubt)
        return f"Evidence(log_ml={self.log_ml:.2f} ± {self.se:.2g}, {self.method}{doubt})"


def _relative_variance(values: np.ndarray) -> float:
    """Return the squared relative error of a mean: of independent values, or of (chain, draw)."""
    size = chain_statistic("ess", values, method="mean") if values.ndim == 2 else values.size
    return float(values.var(ddof=1) / values.mean() ** 2 / np.fmin(size, values.size))


def _bridge(offered: np.ndarray, held: np.ndarray) -> tuple[float, float]:
    """Meng and Wong's optimal bridge, with Frühwirth-Schnatter's error."""
    odds = np.log(np.fmax(chain_statistic("ess", held, method="bulk"), 1) / len(offered))

    def parts(log_ml: float) -> tuple[np.ndarray, np.ndarray]:
        return expit(offered - log_ml + odds), expit(log_ml - odds - held)

    def imbalance(log_ml: float) -> float:
        fresh, kept = parts(log_ml)
        return float(fresh.mean() - np.exp(odds) * kept.mean())

    middle = float(np.median(held))
    log_ml = scipy.optimize.brentq(
        imbalance, min(held.min(), offered.max()) - 50, max(middle, offered.max()) + 50
    )
    return log_ml, sum(map(_relative_variance, parts(log_ml)))


def _importance(offered: np.ndarray, held: np.ndarray) -> tuple[float, float]:
    log_ml = float(logsumexp(offered) - np.log(len(offered)))
    return log_ml, _relative_variance(np.exp(offered - log_ml))


def _chib(offered: np.ndarray, held: np.ndarray) -> tuple[float, float]:
    """Chib and Jeliazkov's identity, with the mixture as the Metropolis–Hastings proposal.

    The posterior ordinate at a point is the mean flow into it over the mean chance of leaving it.
    The point is the draw at the upper decile of the weights, where both means are stable.
    """
    point = np.quantile(held, 0.9, method="nearest")
    arriving, leaving = np.exp(np.minimum(point - held, 0)), np.exp(np.minimum(offered - point, 0))
    log_ml = float(point + np.log(leaving.mean()) - np.log(arriving.mean()))
    return log_ml, _relative_variance(arriving) + _relative_variance(leaving)


_METHODS: dict[str, Callable[[np.ndarray, np.ndarray], tuple[float, float]]] = {
    "bridge": _bridge,
    "importance": _importance,
    "chib": _chib,
}


def estimate_evidence(
    posterior: Posterior,
    theta: np.ndarray,
    log_likelihood: np.ndarray,
    method: str,
    draws: int | None,
    random_seed: Any,
    show: bool,
) -> Evidence:
    """Estimate from (chain, draw, parameter) draws and their total log-likelihoods."""
    method_named(method)
    rng = generator(random_seed)
    size = (
        int(np.clip(2e6 / posterior.cost, 500, 10_000))
        if draws is None
        else whole("draws", draws, 10)
    )
    if theta.shape[1] < 20:
        raise DataError("The evidence needs 20 or more draws in each chain. Sample for longer.")
    axes, half = posterior.prior.axes, theta.shape[1] // 2
    first, later = (part.reshape(-1, theta.shape[2]) for part in np.split(theta, [half], axis=1))
    with threaded(), progress("Estimating the evidence", show) as update:
        mixture, u = fit_mixture(axes.unconstrain(first), rng, 16), axes.unconstrain(later)
        log_prior = posterior.log_prior(u)
        held = log_likelihood[:, half:] + (log_prior - mixture.logpdf(u)).reshape(len(theta), -1)
        parts = []
        for fresh in np.array_split(mixture.draw(rng, size), 10):
            parts.append(posterior.log_density(fresh) - mixture.logpdf(fresh))
            update(len(parts) / 10)
    return judged_evidence(np.concatenate(parts), held, method, mixing(theta).converged)


def method_named(method: str) -> Callable[[np.ndarray, np.ndarray], tuple[float, float]]:
    """Look an estimator up."""
    return choose("evidence method", method, _METHODS)


def judged_evidence(
    offered: np.ndarray, held: np.ndarray, method: str, converged: bool
) -> Evidence:
    """Estimate from the log weights of fresh proposals, and of (chain, draw) posterior draws."""
    estimator = method_named(method)
    with np.errstate(all="ignore"):
        log_ml, variance = estimator(offered, held)
        gap = abs(_importance(offered, held)[0] - _bridge(offered, held)[0])
    doubts = {
        "the chains have not converged": not converged,
        "its Monte Carlo error is large": not variance <= _LARGEST_ERROR**2,
        "the chains and fresh proposals disagree on where the mass is": gap > _LARGEST_DISAGREEMENT,
    }
    doubt = " and ".join(reason for reason, applies in doubts.items() if applies)
    if doubt:
        message = f"This evidence is unreliable: {doubt}. Fit again with more draws."
        warn(message, ConvergenceWarning)
    return Evidence(log_ml, float(np.sqrt(variance)), method, doubt)

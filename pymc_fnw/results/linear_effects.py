"""Draws of the linear effects that hold the truth as often as they say.

The likelihood's own beta is the one that predicts best. Where a linear regressor follows the curve,
that beta also takes up whatever the kernel smooths away, and can be many deviations from the true
effect. Nor does the likelihood know that neighbouring residuals share their errors. The Gaussian
process of the bands has neither fault. So a trace's `beta` is moved to that process's posterior
under the user's prior, draw for draw, and the likelihood's own draws stay among the statistics.
"""

import numpy as np
import scipy
from scipy.special import ndtr, stdtrit

from pymc_fnw.posterior.density import Posterior
from pymc_fnw.priors.joint import Marginal
from pymc_fnw.results.prediction.bands import Reference, degrees_of_freedom
from pymc_fnw.results.record import Fitted
from pymc_fnw.runtime.compat import Groups
from pymc_fnw.runtime.threads import limited
from pymc_fnw.samplers.running.groups import OWN_BETA

# The process is taken at one value of its own bandwidths. The gap between the two estimates shows
# how much such choices matter, and adds up to this share to the variance.
_MOST_DOUBT = 0.5
_LEVELS = ndtr(np.linspace(-5, 5, 401))


def with_linear_effects(groups: Groups, posterior: Posterior) -> Groups:
    """Return a new trace's groups, with `beta` moved. Without guards it stays as sampled."""
    problem, draws_of = posterior.problem, groups["posterior"]
    if (
        "beta" not in posterior.space.places
        or not problem.error.guards
        or "sample_stats" not in groups
    ):
        return groups
    own = draws_of["beta"].transpose("chain", "draw", ...)
    draws = own.values.reshape(-1, own.shape[2])
    if len(np.unique(draws, axis=0)) <= 2 * draws.shape[1]:  # too few to have a shape
        return groups
    with limited(None):
        centres, deviations, correlations = Reference(
            Fitted(posterior, posterior.space.gather(draws_of))
        ).linear_effects()
    gaps = np.minimum((np.median(draws, axis=0) - centres) ** 2, _MOST_DOUBT * deviations**2)
    scores = (draws - draws.mean(axis=0)) / draws.std(axis=0)
    scores = scores @ _power(scores.T @ scores / len(scores), -0.5) @ _power(correlations, 0.5)
    priors = [each for each in posterior.prior.marginals if each.parameter.name == "beta"]
    parts = zip(scores.T, centres, np.sqrt(deviations**2 + gaps), priors, strict=True)
    moved = np.column_stack(
        [
            _quantiles(ndtr(z), centre, size, prior, degrees_of_freedom(problem))
            for z, centre, size, prior in parts
        ]
    )
    return groups | {
        "posterior": draws_of.assign(beta=own.copy(data=moved.reshape(own.shape))),
        "sample_stats": groups["sample_stats"].assign({OWN_BETA: own}),
    }


def _power(matrix: np.ndarray, power: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 1e-12) ** power @ vectors.T


def _quantiles(
    levels: np.ndarray, centre: float, deviation: float, prior: Marginal, freedom: float
) -> np.ndarray:
    """Return quantiles of Student's t times a prior, on a grid that resolves both."""
    deviation = max(deviation, 1e-12 * abs(centre), 1e-300)
    x = np.union1d(centre + deviation * stdtrit(freedom, _LEVELS), prior.quantile(_LEVELS))
    x = x[(x > prior.lower) & (x < prior.upper)]
    middles = (x[1:] + x[:-1]) / 2
    logp = scipy.stats.t.logpdf(middles, freedom, centre, deviation) + prior.logpdf(middles)
    cdf = np.append(0, np.cumsum(np.exp(logp - logp.max()) * np.diff(x)))
    return np.interp(levels * cdf[-1], cdf, x)

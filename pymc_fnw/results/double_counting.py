"""How much too sure the likelihood's own draws are of linear effects.

Only the summaries of fits in files of format 1 or 2 need this: see `linear_effects` for later ones.

The likelihood takes the leave-one-out residuals, e = H y, as independent. They are not: each holds
its neighbours' errors, so near rows are counted from both ends. With z the regressor's own
residuals, the estimate's variance is in truth proportional to |H z|² / |z|⁴, where the posterior
has h / |z|², and h is the mean squared length of H's rows. H is taken as symmetric.
"""

import numpy as np
from scipy.special import ndtri, stdtrit

from pymc_fnw.results.prediction.bands import degrees_of_freedom
from pymc_fnw.results.record import Fitted
from pymc_fnw.runtime.threads import limited

_PROBED_ROWS = 2000  # of white noise, which give h to a few per cent


def widening(fitted: Fitted, prob: float) -> dict[str, float]:
    """Return for each `beta` how much wider its interval must be than the posterior's."""
    likelihood = fitted.problem.likelihood
    if not (len(likelihood.linear) and fitted.problem.error.guards):
        return {}
    theta, rows = fitted.median[None], len(likelihood.y)

    def left_out(columns: np.ndarray) -> np.ndarray:
        offsets = likelihood.partial_response(theta) - columns
        return likelihood.regress(theta.repeat(len(columns), axis=0), offsets)[:, 0]

    noise = np.random.default_rng(0).standard_normal((-(-_PROBED_ROWS // rows), rows))
    with limited(None):
        h = np.mean(left_out(noise) ** 2) / np.mean(noise**2)
        pulls = np.linalg.pinv(left_out(likelihood.linear)).T  # each row's, on each estimate
        ratios = np.sum(left_out(pulls) ** 2, axis=1) / (h * np.sum(pulls**2, axis=1) + 1e-300)
    titles = [p.title for p in likelihood.space.parameters if p.name == "beta"]
    # The width rests on an estimated density, so it is in doubt itself, as the bands' is.
    level, freedom = (1 + prob) / 2, degrees_of_freedom(fitted.problem)
    factors = np.sqrt(np.maximum(ratios, 1)) * stdtrit(freedom, level) / ndtri(level)
    return dict(zip(titles, factors.tolist(), strict=True))

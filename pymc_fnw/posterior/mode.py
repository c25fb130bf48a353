"""A point estimate in place of draws."""

import numpy as np
import scipy

from pymc_fnw.posterior.density import Posterior


def with_error_mode(posterior: Posterior, theta: np.ndarray) -> np.ndarray:
    """Give the regression's parameters the error model's most probable ones."""
    size, guess = posterior.likelihood.regression_size, posterior.guess()
    regressed = posterior.likelihood.regress(theta[None])

    def loss(own: np.ndarray) -> float:
        return -posterior.evaluate(np.append(guess[:size], own)[None], regressed).logp[0]

    with np.errstate(all="ignore"):
        best = scipy.optimize.minimize(
            loss,
            guess[size:],
            method="Powell",
            options={"ftol": 1e-7, "xtol": 1e-7**0.5, "maxfev": 600},
        ).x
    return np.append(
        theta[:size], posterior.prior.axes.constrain(np.append(guess[:size], best))[0][size:]
    )

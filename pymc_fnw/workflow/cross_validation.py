"""A fit by functional cross-validation, the paper's rival to the Bayesian one."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from pymc_fnw.likelihood.least_squares import cross_validate
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.results.record import Fitted, Record
from pymc_fnw.workflow.predictor import Predictor


class CrossValidation(Predictor):
    """The result of `Model.cross_validate`. It predicts as a `Fit` does.

    Least squares says nothing of the error density. For intervals, its parameters are set to their
    posterior mode, given the cross-validated residuals.

    Attributes
    ----------
    bandwidths : dict
        Each kernel regressor's delta, h or lam.
    parameters : dict
        The other parameters, as `Model.log_likelihood` takes them.
    criterion : float
        The mean squared leave-one-out residual.
    """

    def __init__(self, posterior: Posterior, starts: int, random_seed: Any, show: bool) -> None:
        problem, likelihood = posterior.problem, posterior.likelihood
        theta, residuals, _ = cross_validate(
            likelihood, starts, random_seed, len(problem.y), show=show
        )
        size = likelihood.regression_size
        theta[size:] = _error_mode(posterior, size, likelihood.regress(theta[None]))
        self.record = Record((Fitted(posterior, theta[None, None]),))
        terms = problem.design.terms
        self.bandwidths = {term.name: float(x) for term, x in zip(terms, theta, strict=False)}
        kernel = {term.parameter.name for term in terms}
        values = likelihood.space.split(theta)
        self.parameters = {name: x.tolist() for name, x in values.items() if name not in kernel}
        self.criterion = float(np.mean(residuals**2))

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value:.4g}" for name, value in self.bandwidths.items())
        return f"CrossValidation(criterion={self.criterion:.4g}, bandwidths: {shown})"


def _error_mode(posterior: Posterior, size: int, regressed: np.ndarray) -> np.ndarray:
    """Return the error model's most probable parameters, given the residuals."""
    guess = posterior.guess()

    def loss(own: np.ndarray) -> float:
        return -posterior.evaluate(np.append(guess[:size], own)[None], regressed).logp[0]

    best = minimize(loss, guess[size:], method="Powell", options={"ftol": 1e-7, "maxfev": 600}).x
    return posterior.prior.axes.constrain(np.append(guess[:size], best))[0][size:]

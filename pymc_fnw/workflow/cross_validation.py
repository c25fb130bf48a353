"""A fit by functional cross-validation, the paper's rival to the Bayesian one."""

from typing import Any

import numpy as np

from pymc_fnw.estimation.least_squares import cross_validate, cross_validate_in_stages
from pymc_fnw.likelihood.estimators import KernelRidge
from pymc_fnw.posterior.density import Posterior
from pymc_fnw.posterior.mode import with_error_mode
from pymc_fnw.results import description
from pymc_fnw.results.doubts import opening, warn_of_fit
from pymc_fnw.results.record import Fitted, Record
from pymc_fnw.runtime.threads import threaded
from pymc_fnw.workflow.predictor import Predictor

# Microseconds for an evaluation, above which the thousand that all starts need would take a minute.
# Kernel ridge's optimum moves little with the number of rows, so a sample of them can find it.
_DEAR = 4e4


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
        The mean squared leave-one-out residual, which for classes is summed over their indicators.
    """

    def __init__(self, posterior: Posterior, starts: int, random_seed: Any, show: bool) -> None:
        problem, likelihood = posterior.problem, posterior.likelihood
        if isinstance(likelihood.estimator, KernelRidge) and posterior.cost > _DEAR:
            theta, residuals, _ = cross_validate_in_stages(likelihood, starts, random_seed, show)
        else:
            theta, residuals, _ = cross_validate(
                likelihood, starts, random_seed, len(problem.y), show=show
            )
        with threaded():
            theta = with_error_mode(posterior, theta)
        self.record = Record((Fitted(posterior, theta[None, None]),))
        terms = problem.design.terms
        self.bandwidths = {term.name: float(x) for term, x in zip(terms, theta, strict=False)}
        kernel = {term.parameter.name for term in terms}
        values = likelihood.space.split(theta)
        self.parameters = {name: x.tolist() for name, x in values.items() if name not in kernel}
        self.criterion = float(np.sum(residuals**2) / len(problem.y))
        warn_of_fit(self.record, show)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value:.4g}" for name, value in self.bandwidths.items())
        own = f"CrossValidation(criterion={self.criterion:.4g}, bandwidths: {shown})"
        return f"{description.as_paragraphs(opening(self.record))}\n\n{own}"

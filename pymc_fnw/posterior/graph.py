"""The PyMC model: priors and one Potential."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from pymc_fnw.posterior.density import Posterior
from pymc_fnw.posterior.op import KernelLogLikelihood
from pymc_fnw.priors.joint import JointPrior, Marginal
from pymc_fnw.priors.parameters import Space


def build_model(posterior: Posterior) -> pm.Model:
    """Return the PyMC model, whose value variables are the posterior's own coordinates."""
    space, likelihood = posterior.space, posterior.likelihood
    with pm.Model(coords=space.coords) as model:
        variables = add_priors(space, posterior.prior.marginals)
        for name, (dim, value) in likelihood.error.derived(variables, pt).items():
            pm.Deterministic(name, value, dims=dim)
        theta = pt.concatenate([pt.atleast_1d(variable) for variable in variables.values()])
        terms = KernelLogLikelihood(likelihood)(theta, np.zeros(likelihood.design.size))
        pm.Potential("kernel_likelihood", terms)
    return model


def add_priors(space: Space, every: Sequence[Marginal]) -> dict[str, Any]:
    """Add a variable for each name to the current model, and return them."""
    variables = {}
    for name, place in space.places.items():
        marginals = np.array(every, object)[place]
        prior = _Variable(JointPrior(np.atleast_1d(marginals).tolist()), bool(space.dims[name]))
        variables[name] = pm.CustomDist(
            name,
            logp=prior.logp,
            random=prior.random,
            support_point=prior.support_point,
            default_transform=prior,
            dims=space.dims[name] or None,
            shape=np.shape(marginals),
        )
    return variables


class _Variable(Transform):
    """The prior and the transform of one PyMC variable, whose elements may all differ."""

    name = "free"
    ndim_supp = 0

    def __init__(self, prior: JointPrior, vector: bool) -> None:
        self.prior, self.vector = prior, vector

    def logp(self, value: Any) -> Any:
        value, parts = self._widen(value), []
        for k, marginal in enumerate(self.prior.marginals):
            x = value[..., k]
            inside = (x >= marginal.lower) & (x <= marginal.upper)
            parts.append(pt.switch(inside, marginal.logpdf(x, pt), -np.inf))
        return self._narrow(pt.stack(parts, axis=-1))

    def random(self, rng: Any = None, size: Any = None) -> np.ndarray:
        return self._narrow(self.prior.quantile(self._widen(np.asarray(rng.random(size)))))

    def support_point(self, variable: Any, size: Any) -> Any:
        medians = self.prior.quantile(np.full(len(self.prior.marginals), 0.5))
        return pt.full(size, self._narrow(medians))

    def forward(self, value: Any, *inputs: Any) -> Any:
        return self._narrow(self.prior.axes.unconstrain(self._widen(value), pt))

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self._narrow(self.prior.axes.constrain(self._widen(value), pt)[0])

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return self._narrow(self.prior.axes.constrain(self._widen(value), pt)[1])

    def _widen(self, value: Any) -> Any:
        return value if self.vector else value[..., None]

    def _narrow(self, value: Any) -> Any:
        return value if self.vector else value[..., 0]

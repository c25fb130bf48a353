"""A user's PyMC distribution, behind the same interface as the built-in priors."""

from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import ancestors
from pytensor.tensor.random.op import RandomVariable
from scipy.integrate import cumulative_simpson

from pymc_fnw.exceptions import DataError
from pymc_fnw.priors.axes import Axes
from pymc_fnw.priors.distributions import Distribution


def from_pymc(prior: Any) -> Distribution:
    """Check that a prior is a continuous scalar PyMC distribution, and wrap it."""
    op = getattr(getattr(prior, "owner", None), "op", None)
    if not hasattr(op, "ndim_supp") or prior.ndim or not prior.dtype.startswith("float"):
        raise DataError(
            f"{prior!r} is not a prior. Give InverseGamma, HalfCauchy or Uniform, or a continuous "
            "scalar PyMC distribution such as pm.HalfNormal.dist(1)."
        )
    if _is_random(pm.logp(prior, pt.dscalar(), warn_rvs=False)):
        raise DataError(
            "This prior has a random parameter. Give it numbers, or build the hierarchy in your "
            "own pm.Model, with kernel_likelihood."
        )
    return PyMCPrior(prior)


class PyMCPrior(Distribution):
    """The density is PyMC's. Its CDF, which not every distribution has, is found by quadrature."""

    def __init__(self, variable: Any) -> None:
        self.variable = variable

    def __repr__(self) -> str:
        op = self.variable.owner.op
        name = getattr(op, "_print_name", [type(op).__name__])[0]
        inputs = self.variable.owner.inputs  # with a generator and a size, which are no scalars
        constants = [c for c in inputs if getattr(c, "ndim", 1) == 0 and not _is_random(c)]
        shown = ", ".join(f"{float(_evaluate(c)):.4g}" for c in constants) or "..."
        return f"pm.{name}({shown})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_compiled"}

    @cached_property
    def support(self) -> tuple[float, float]:
        """The bounds of PyMC's default transform, narrowed to where the density is positive."""
        from pymc.distributions.transforms import _default_transform  # private, so only if needed

        node, lower, upper = self.variable.owner, -np.inf, np.inf
        transform = _default_transform(node.op, self.variable)
        if transform is not None:
            with np.errstate(all="ignore"):
                ends = [transform.backward(pt.constant(u), *node.inputs) for u in (-np.inf, np.inf)]
                lower, upper = sorted(float(_evaluate(end)) for end in ends)
        if lower < 0 and not np.isfinite(self.logpdf(-np.geomspace(1e-9, 1e9, 19))).any():
            lower = 0.0
        return lower, upper

    def logpdf(self, x: Any, math: Any = np) -> Any:
        """Return the log density."""
        if math is np:
            return self._compiled(np.ravel(x).astype(float)).reshape(np.shape(x))
        return pm.logp(self.variable, x)

    def sf(self, x: Any) -> Any:
        """Return the probability above x."""
        return np.interp(x, *self._survival)

    def isf(self, p: Any) -> Any:
        """Return the value with probability p above it."""
        x, above = self._survival
        return np.interp(p, above[::-1], x[::-1])

    @cached_property
    def _compiled(self) -> Any:
        x = pt.dvector()
        return pm.compile([x], pm.logp(self.variable, x))

    @cached_property
    def _survival(self) -> tuple[np.ndarray, np.ndarray]:
        try:
            draws = pm.draw(self.variable, 200, random_seed=0, mode="FAST_COMPILE")
        except (NotImplementedError, ValueError) as error:
            raise DataError(f"The prior {self!r} is improper or invalid: {error}") from None
        axes = Axes([self.support[0]], [self.support[1]], 1.0)
        low, middle, high = axes.unconstrain(np.quantile(draws, [0.25, 0.5, 0.75]))
        u = middle + (high - low) * np.sinh(np.linspace(-8, 8, 20_001))
        u = u if axes.free[0] else u[np.abs(u) < (30 if axes.bounded[0] else 300)]
        x, log_jacobian = axes.constrain(u)
        with np.errstate(all="ignore"):
            density = np.nan_to_num(np.exp(self.logpdf(x) + log_jacobian), posinf=0)
        above = cumulative_simpson(density[::-1], x=-u[::-1], initial=0)[::-1]
        if not abs(above[0] - 1) < 0.01:
            raise DataError(f"The density of the prior {self!r} does not integrate to 1.")
        above = above / above[0]
        return (x, above) if x[0] < x[-1] else (x[::-1], 1 - above[::-1])


def _is_random(tensor: Any) -> bool:
    random = (RandomVariable, pm.SymbolicRandomVariable)
    return any(isinstance(v.owner.op, random) for v in ancestors([tensor]) if v.owner)


def _evaluate(tensor: Any) -> np.ndarray:
    return pytensor.function([], tensor, mode="FAST_COMPILE")()

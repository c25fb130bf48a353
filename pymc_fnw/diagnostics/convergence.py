"""The package's one standard for calling a fit converged."""

from typing import NamedTuple

import numpy as np

from pymc_fnw.diagnostics.pareto import MOST_K
from pymc_fnw.runtime.compat import chain_statistic

MOST_RHAT, LEAST_ESS = 1.01, 400
IMPORTANCE = "importance sampling"  # in place of the name of a sampler


class Mixing(NamedTuple):
    """The largest R-hat and the smallest bulk ESS over the parameters."""

    r_hat: float
    ess: float

    @property
    def converged(self) -> bool:
        """Whether both meet the standard. NaN, from a chain that never moved, does not."""
        return self.r_hat <= MOST_RHAT and self.ess >= LEAST_ESS

    def describe(self) -> str:
        """State both beside their limits."""
        return (
            f"the largest R-hat is {self.r_hat:.3f} (at most {MOST_RHAT} is wanted) and the "
            f"smallest bulk ESS is {self.ess:.0f} (at least {LEAST_ESS})"
        )


class WeightedDraws(NamedTuple):
    """What stands for `Mixing` where draws come from importance sampling, and form no chains."""

    pareto_k: float
    ess: float

    @property
    def converged(self) -> bool:
        """Whether the weights can be trusted, and the draws are enough."""
        return self.pareto_k <= MOST_K and self.ess >= LEAST_ESS

    def describe(self) -> str:
        """State both beside their limits."""
        return (
            f"Pareto's k is {self.pareto_k:.2f} (at most {MOST_K} is wanted) and the draws are "
            f"worth {self.ess:.0f} independent ones ({LEAST_ESS} are wanted)"
        )


def mixing(theta: np.ndarray) -> Mixing:
    """Measure (chain, draw, parameter) draws."""
    columns = np.moveaxis(theta, 2, 0)
    return Mixing(
        float(np.max([chain_statistic("rhat", x) for x in columns])),
        float(np.min([chain_statistic("ess", x, method="bulk") for x in columns])),
    )

"""The package's one standard for calling a fit converged."""

from typing import NamedTuple

import numpy as np

from pymc_fnw.runtime.compat import chain_statistic

MOST_RHAT, LEAST_ESS = 1.01, 400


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


def mixing(theta: np.ndarray) -> Mixing:
    """Measure (chain, draw, parameter) draws."""
    columns = np.moveaxis(theta, 2, 0)
    return Mixing(
        float(np.max([chain_statistic("rhat", x) for x in columns])),
        float(np.min([chain_statistic("ess", x, method="bulk") for x in columns])),
    )

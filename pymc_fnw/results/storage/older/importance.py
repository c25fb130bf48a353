"""The members that an older selection drew by importance sampling."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pymc_fnw.diagnostics.convergence import LEAST_ESS
from pymc_fnw.runtime.compat import Groups

_MOST_K = 0.7  # Vehtari and others' limit, beyond which weighted draws cannot be trusted


class WeightedDraws(NamedTuple):
    """What stands for `Mixing` where draws come from importance sampling, and form no chains."""

    pareto_k: float
    ess: float

    @property
    def converged(self) -> bool:
        """Whether the weights can be trusted, and the draws are enough."""
        return self.pareto_k <= _MOST_K and self.ess >= LEAST_ESS

    def describe(self) -> str:
        """State both beside their limits."""
        return (
            f"Pareto's k is {self.pareto_k:.2f} (at most {_MOST_K} is wanted) and the draws are "
            f"worth {self.ess:.0f} independent ones ({LEAST_ESS} are wanted)"
        )

    def diagnosed(self, titles: list[str]) -> pd.DataFrame:
        """Return `diagnose`'s table. No chains could drift, so the weights are judged instead."""
        columns = {
            "r_hat": np.nan,
            "ess_bulk": self.ess,
            **dict.fromkeys(["sif", "geweke_z", "geweke_p", "heidelberger_welch_p"], np.nan),
            "passed": self.converged,
            "verdict": "ok" if self.converged else "too few effective draws",
            "pareto_k": self.pareto_k,
        }
        table = pd.DataFrame(columns, pd.Index(titles, name="parameter"))
        verdict = f"Converged. By importance sampling, {self.describe()}."
        if not self.converged:
            verdict = (
                f"Enough to predict, but the parameters' intervals are rough: "
                f"{self.describe()}. To sample until there are enough, pass draws=500 to select."
            )
        table.attrs = {"verdict": verdict, "level": np.nan}
        return table


def weighted_draws(groups: Groups) -> WeightedDraws | None:
    """Return how even a trace's importance weights were, or None if it holds chains."""
    notes = groups["posterior"].attrs
    if notes.get("sampler") != "importance sampling":
        return None
    return WeightedDraws(float(notes["pareto_k"]), float(notes["effective_draws"]))

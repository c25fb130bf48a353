"""Prior sensitivity without refitting, by power-scaling (Kallioinen et al., 2024).

Raising the prior, or the likelihood, to a power near 1 only reweights the draws, with Pareto
smoothing. The sensitivity is
how fast a parameter's CDF then moves. Bandwidths are taken on the log scale, since on their own a
few draws in a long tail would decide it.
"""

import numpy as np
import pandas as pd
from scipy.special import xlogy

from pymc_fnw.diagnostics.pareto import smoothed
from pymc_fnw.results.summaries import Draws
from pymc_fnw.runtime.compat import chain_statistic

SENSITIVE = 0.05  # the authors' threshold
_POWER = 1.01


def power_scaled(draws: Draws, prior: np.ndarray, likelihood: np.ndarray) -> pd.DataFrame:
    """Return that table from (chain, draw) draws, log priors and log-likelihoods."""
    parts = {"prior": _weights(prior), "likelihood": _weights(likelihood)}
    table = pd.DataFrame(
        {
            part: {k: _sensitivity(x.ravel(), weights) for k, x in draws.items()}
            for part, weights in parts.items()
        }
    )
    words = np.where(
        table.likelihood > SENSITIVE, "the prior and the data both pull", "mostly the prior"
    )
    return table.assign(diagnosis=np.where(table.prior > SENSITIVE, words, "robust")).rename_axis(
        "parameter"
    )


def _sensitivity(x: np.ndarray, weights: list[np.ndarray]) -> float:
    moves = [max(_distance(sign * x, own) for sign in (1, -1)) for own in weights]
    return float(np.mean(moves) / np.log2(_POWER))


def _weights(logp: np.ndarray) -> list[np.ndarray]:
    """Return the smoothed weights of (chain, draw) values for a lower and for a higher power."""
    ess = chain_statistic("ess", logp.reshape(1, -1), method="tail", prob=(0.05, 0.95))
    efficiency = float(np.nan_to_num(ess / logp.size, nan=1))
    return [smoothed((power - 1) * logp.ravel(), efficiency)[0] for power in (1 / _POWER, _POWER)]


def _distance(x: np.ndarray, weights: np.ndarray) -> float:
    """The cumulative Jensen–Shannon distance between plain and weighted draws."""
    order = np.argsort(x)
    steps, p, q = np.diff(x[order]), np.arange(1, len(x)) / len(x), np.cumsum(weights[order])[:-1]
    divergence = steps @ (xlogy(p, 2 * p / (p + q)) + xlogy(q, 2 * q / (p + q))) / np.log(2)
    return float(np.sqrt(max(divergence, 0) / max(steps @ (p + q), 1e-300)))

"""One member's table, its checks and its evidence."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.evidence import Evidence, estimate_evidence
from pymc_fnw.results.checks.power_scaling import power_scaled
from pymc_fnw.results.record import Fitted
from pymc_fnw.results.summaries import Draws, tabulated, tested


def named_draws(fitted: Fitted) -> tuple[Draws, Draws]:
    """Return each number's (chain, draw) array, as it is and with bandwidths on the log scale."""
    likelihood, theta = fitted.problem.likelihood, fitted.theta
    space, plain, logged = likelihood.space, {}, {}
    for k, p in enumerate(space.parameters):
        plain[p.title] = x = theta[..., k]
        logged[p.title] = np.log(x) if (p.lower, p.upper, p.closed) == (0, np.inf, False) else x
    for name, (dim, value) in likelihood.error.derived(space.split(theta)).items():
        for k, label in enumerate(space.coords[dim]):
            plain[f"{name}[{label}]"] = logged[f"{name}[{label}]"] = value[..., k]
    return plain, logged


def summary(fitted: Fitted, prob: float) -> pd.DataFrame:
    """Return the paper's table, with the median and ArviZ's diagnostics."""
    return tabulated(named_draws(fitted)[0], prob)


def diagnose(fitted: Fitted) -> pd.DataFrame:
    """Return each parameter's tests and verdict, with the overall verdict in `attrs`."""
    plain = named_draws(fitted)[0]
    if fitted.weighted:
        return fitted.weighted.diagnosed(list(plain))
    table = tested(plain)
    if fitted.is_point:
        table.attrs["verdict"] = (
            "Not sampled. The parameters are a point estimate, which is enough to predict. For "
            "their posterior, call .model.fit()."
        )
    return table


def with_draws(fitted: Fitted, random_seed: Any, show: bool) -> Fitted:
    """Sample a point estimate's model, for what is the model's own and needs draws."""
    if not fitted.is_point:
        return fitted
    from pymc_fnw.samplers.trace import sample_trace  # it imports PyMC

    trace = sample_trace(
        fitted.posterior, "auto", None, None, 2, random_seed, 100, None, {"progressbar": show}
    )
    theta = fitted.posterior.space.gather(trace["posterior"])
    return Fitted(fitted.posterior, theta, trace)


def evidence(
    fitted: Fitted,
    method: str = "bridge",
    draws: int | None = None,
    random_seed: Any = 0,
    show: bool = True,
) -> Evidence:
    """Estimate the log marginal likelihood."""
    fitted = with_draws(fitted, random_seed, show)
    return estimate_evidence(
        fitted.posterior, fitted.theta, fitted.total, method, draws, random_seed, show
    )


def power_scaling(fitted: Fitted) -> pd.DataFrame:
    """Return each parameter's sensitivity to the prior and to the likelihood, and what it means."""
    prior = fitted.posterior.prior.stated_logpdfs(fitted.theta).sum(axis=2)
    return power_scaled(named_draws(fitted)[1], prior, fitted.total)

"""Tables of the posterior, and the verdict on its chains."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_fnw.diagnostics.convergence import LEAST_ESS, MOST_RHAT
from pymc_fnw.priors.joint import Marginal
from pymc_fnw.results import summaries
from pymc_fnw.results.checks.power_scaling import power_scaled
from pymc_fnw.results.process.record import ProcessRecord
from pymc_fnw.results.process.trace import log_prior_of, posterior_of, trace_of
from pymc_fnw.results.record import remembered
from pymc_fnw.samplers.process.running import MAIN

_TOO_MANY = "weighting", "group_effect", "noise_slope", "stated_beta"  # for a table


@remembered
def named_draws(record: ProcessRecord) -> tuple[summaries.Draws, summaries.Draws]:
    """Return each number's (chain, draw) array, as it is and on the log scale if it is a size."""
    plain, logged, posterior = {}, {}, posterior_of(record)
    sizes = {p.name for p in record.process.space.parameters if p.lower == 0 and p.upper == np.inf}
    names = [name for name in MAIN if name in posterior]
    for name in dict.fromkeys([*names, *map(str, posterior.data_vars)]):
        values = posterior[name]
        if name in _TOO_MANY or (record.problem.y.ndim > 1 and name == "beta"):
            continue
        for place in np.ndindex(values.shape[2:]):
            labels = (
                str(values[dim].values[k]) for dim, k in zip(values.dims[2:], place, strict=True)
            )
            title = f"{name}[{', '.join(labels)}]" if place else name
            plain[title] = x = values.values[:, :, *place]
            logged[title] = np.log(x) if name in sizes else x
    return plain, logged


def marginals(record: ProcessRecord) -> list[Marginal]:
    """Return the priors of the parameters that the tables show."""
    shown = named_draws(record)[0]
    return [m for m in record.process.whitening.marginals if m.parameter.title in shown]


def summary(record: ProcessRecord, prob: float, main: bool = False) -> pd.DataFrame:
    """Return the table of the posterior, in which the chains count by their weights."""
    places = record.thinned(record.draws.stats[..., 0].size) if record.is_stacked else slice(None)
    draws = named_draws(record)[0]
    kept = {k: x for k, x in draws.items() if not main or k.partition("[")[0] in MAIN}
    return summaries.tabulated(kept, prob, places)


@remembered
def diagnose(record: ProcessRecord) -> pd.DataFrame:
    """Return each parameter's tests and verdict, with the overall verdict in `attrs`."""
    table = summaries.tested(named_draws(record)[0])
    text = verdict(record)
    if len(late := table.index[~(table.r_hat <= MOST_RHAT) | ~(table.ess_bulk >= LEAST_ESS)]):
        text += (
            f" Of all {len(table)} parameters, {len(late)} fall short, with R-hat up to "
            f"{table.r_hat.max():.3f} and bulk ESS down to {table.ess_bulk.min():.0f}. Bandwidths "
            "mix slowly where several semi-metrics predict alike."
        )
    table.attrs["verdict"] = text
    return table


def verdict(record: ProcessRecord) -> str:
    """Say whether the fitted values and the main parameters have converged."""
    figures = f"For the fitted values and the main parameters, {record.mixing.describe()}."
    if record.mixing.converged:
        return f"Converged. {figures}"
    stacking = ""
    if record.is_stacked:
        shares = ", ".join(f"{weight:.2f}" for weight in record.weights)
        stacking = f" The chains disagree, so they are stacked, with the weights {shares}."
    if record.ranking is None or "budget" in record.notes:
        return f"Not converged. {figures}{stacking} {cure(record)}"
    rough = "A short run, for predicting: the parameters' intervals are rough."
    longer = "To sample on, ask for more draws, or give a budget of core seconds: budget=60."
    return f"{rough} {figures}{stacking} {longer}"


def cure(record: ProcessRecord) -> str:
    """Say how a run that has not converged may get there."""
    if "budget" not in record.notes or "interrupted" in record.notes:
        return "Ask for more draws."
    budget = record.notes["budget"]
    needed = float(f"{budget * max(LEAST_ESS / np.fmax(record.mixing.ess, 1), 2):.1g}")
    return (
        f"The budget of {budget:g} core seconds ran out, and at this rate it needs about "
        f"budget={needed:.0f}. Fewer semi-metrics, or family='gaussian', mix faster."
    )


def power_scaling(record: ProcessRecord) -> pd.DataFrame:
    """Return each parameter's sensitivity to the prior and to the likelihood."""
    logs = log_prior_of(record)
    prior: Any = sum(
        x.values.reshape(*x.shape[:2], -1).sum(axis=2) for x in logs.data_vars.values()
    )
    terms = next(iter(trace_of(record)["log_likelihood"].data_vars.values())).values
    return power_scaled(named_draws(record)[1], prior, terms.sum(axis=2))

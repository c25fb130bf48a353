"""The paper's sampler under three priors, and how often its chains pass coda's tests."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pymc_fnw import diagnostics
from pymc_fnw.datasets import simulate
from pymc_fnw.plots.posterior import draw_chains
from pymc_fnw.plots.style import colour
from pymc_fnw.studies.paper import (
    FULL_DRAWS,
    FULL_TUNE,
    Records,
    Study,
    by_size,
    new_figure,
    paper_curve,
    paper_fit,
    paper_model,
)
from pymc_fnw.workflow.sensitivity import PAPER_PRIORS

_MAIN_PRIOR = next(iter(PAPER_PRIORS))
_COLUMNS = ["mean", "lower", "upper", "se", "batch_se", "sif", "median", "mcse_mean"]


def _job(seed: int, replication: int, n: int) -> Records:
    data, records = simulate(n, random_seed=seed), []
    # As in the paper, the table and the figure show one replication.
    for name in [_MAIN_PRIOR] if replication else list(PAPER_PRIORS):
        model = paper_model(data, "y", [paper_curve("curve"), "eta", "gamma"], PAPER_PRIORS[name])
        fit = paper_fit(model, seed, FULL_TUNE, FULL_DRAWS)
        z, stationarity = diagnostics.geweke(fit)[0], diagnostics.heidelberger_welch(fit).stationary
        chains = [fit.idata["posterior"][v].values.ravel() for v in ("delta", "h", "lam", "b")]
        for (title, row), chain in zip(fit.summary()[_COLUMNS].iterrows(), chains, strict=True):
            record = {"prior": name, "parameter": title, **row}
            record |= {
                "geweke": bool(abs(z[title]) < 1.96),
                "heidelberger_welch": bool(stationarity[title, 0]),
            }
            if not replication and name == _MAIN_PRIOR:
                record["draws"] = chain.tolist()
            records.append(record)
    return records


def _tables(records: pd.DataFrame) -> dict[str, pd.DataFrame]:
    tests, main = ["geweke", "heidelberger_welch"], records[records.prior == _MAIN_PRIOR]
    together = (
        main.groupby(["n", "replication"], as_index=False)[tests].all().assign(parameter="all")
    )
    grouped = pd.concat([main, together]).groupby(["n", "parameter"], sort=False)[tests]
    rates = (
        grouped.mean().join(grouped.sem().add_suffix("_mcse")).assign(replications=grouped.size())
    )
    first = records[records.replication == 0].set_index(["n", "prior", "parameter"])
    return {"posterior": first[_COLUMNS], "pass-rates": rates}


def _figures(records: pd.DataFrame) -> dict[str, Figure]:
    priors, ax = new_figure()
    squares = np.linspace(1e-3, 0.4, 400)
    for k, (name, prior) in enumerate(PAPER_PRIORS.items()):
        ax.plot(squares, np.exp(prior.stated_logpdf(np.sqrt(squares))), color=colour(k), label=name)
    ax.set(xlabel="squared bandwidth", ylabel="prior density")
    ax.legend(frameon=False)
    if "draws" not in records:
        return {"prior-densities": priors}
    shown = records[records.n == records.n.max()].dropna(subset="draws")
    traces, axes = new_figure(len(shown), 2, (8, 1.7 * len(shown)))
    draws = {row.parameter: np.array([row.draws]) for row in shown.itertuples()}
    draw_chains(axes, draws, draws)
    return {"prior-densities": priors, "traces": traces}


STUDY: Study = Study(100, (250,), by_size, _job, _tables, _figures)

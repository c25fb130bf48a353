"""Whether irrelevant regressors are smoothed out: the paper's Table 4."""

import pandas as pd
from matplotlib.figure import Figure

from pymc_fnw.datasets import simulate
from pymc_fnw.plots.style import colour
from pymc_fnw.regressors import Ordered
from pymc_fnw.results.paper.checks.relevance import strengths
from pymc_fnw.studies.paper import (
    Records,
    Study,
    by_size,
    new_figure,
    over_replications,
    paper_curve,
    paper_fit,
    paper_model,
)

_IRRELEVANT = ("omega", "beta")


def _job(seed: int, replication: int, n: int) -> Records:
    data = simulate(n, irrelevant=True, random_seed=seed)
    regressors = [paper_curve("curve"), "eta", "omega", "gamma", Ordered("beta")]
    fit = paper_fit(paper_model(data, "y", regressors), seed, 500, 1000)
    summary, relevance = fit.summary(prob=0.8), strengths(fit.record.best, 0.95)
    return [
        {
            "parameter": title,
            "relevant": name not in _IRRELEVANT,
            "median": summary["median"][title],
            "p10": summary.lower[title],
            "p90": summary.upper[title],
            "strength": relevance.strength[name],
            "p_smoothed_out": relevance.p_smoothed_out[name],
        }
        for title, name in zip(summary.index, relevance.index, strict=False)
    ]


def _tables(records: pd.DataFrame) -> dict[str, pd.DataFrame]:
    by = ["n", "parameter", "relevant"]
    # Medians over the replications, because these bandwidths have no variance.
    bandwidths = records.groupby(by, sort=False)[["median", "p10", "p90", "strength"]].median()
    return {"bandwidths": bandwidths.join(over_replications(records, by, ["p_smoothed_out"]))}


def _figures(records: pd.DataFrame) -> dict[str, Figure]:
    figure, ax = new_figure()
    for k, ((title, relevant), rows) in enumerate(
        records.groupby(["parameter", "relevant"], sort=False)
    ):
        shares = rows.groupby("n").p_smoothed_out.mean()
        label = title + ", irrelevant" * (not relevant)
        ax.plot(shares.index, shares, "o-" if relevant else "s--", color=colour(k), label=label)
    ax.set(xlabel="n", ylabel="mean probability of being smoothed out", ylim=(-0.03, 1.03))
    figure.legend(frameon=False, loc="outside right center")
    return {"smoothed-out": figure}


STUDY: Study = Study(20, (50, 150, 250, 1000), by_size, _job, _tables, _figures)

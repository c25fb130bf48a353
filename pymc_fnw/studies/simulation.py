"""The accuracy of the regression and of the error density: the paper's Tables 1 and 2."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pymc_fnw import plots
from pymc_fnw.datasets import marron_wand, simulate
from pymc_fnw.regressors import Ordered
from pymc_fnw.studies.paper import (
    Records,
    Study,
    new_figure,
    over_replications,
    paper_curve,
    paper_fit,
    paper_model,
)
from pymc_fnw.workflow.predictor import Predictor

_FRESH_ROWS = 250
_GRID = np.linspace(-5, 5, 1001)


def _cases(sizes: Sequence[int]) -> list[dict[str, Any]]:
    designs = [*(("trimodal", n) for n in sizes), ("claw", max(sizes))]
    return [
        {"error": error, "model": model, "discrete": discrete, "n": n}
        for (error, n), model, discrete in product(designs, [1, 2], [True, False])
    ]


def _job(seed: int, replication: int, error: str, model: int, discrete: bool, n: int) -> Records:
    rng = np.random.default_rng(seed)
    data, fresh = (simulate(size, model, error=error, random_seed=rng) for size in (n, _FRESH_ROWS))
    regressors: list[Any] = [paper_curve("curve"), "eta", *["omega"] * (model == 2)]
    regressors += ["gamma", *[Ordered("beta")] * (model == 2)] * discrete
    base = paper_model(data, "y", regressors)
    fits: dict[str, Predictor] = {
        "cross-validation": base.cross_validate(starts=4),
        "global": paper_fit(base, seed),
        "localised": paper_fit(base.replace(error=replace(base.error, localised=True)), seed),
    }
    if replication % 5 == 0:  # beside the paper's methods, and slower than they are
        fits["local linear"] = paper_fit(base.replace(estimator="local_linear"), seed)
    truth, records = marron_wand(error).pdf(_GRID), []
    for method, fit in fits.items():
        own, new = (
            float(np.mean((fit.predict(rows, method="plugin").prediction - rows["mean"]) ** 2))
            for rows in (data, fresh)
        )
        mise = float(
            np.ptp(_GRID) * np.mean((fit.error_density(_GRID, method="plugin") - truth) ** 2)
        )
        records.append({"method": method, "mase": own, "mase_fresh": new, "mise": mise})
    return records


def _tables(records: pd.DataFrame) -> dict[str, pd.DataFrame]:
    by = ["error", "model", "discrete", "n", "method"]
    return {
        "mase": over_replications(records, by, ["mase", "mase_fresh"]),
        "mise": over_replications(records, by, ["mise"]),
    }


def _figures(records: pd.DataFrame) -> dict[str, Figure]:
    figure, ax = new_figure()
    plots.curves(simulate(250, random_seed=0), ax=ax).set(xlabel="t", title="250 simulated curves")
    return {"simulated-curves": figure}


STUDY: Study = Study(100, (50, 150, 250), _cases, _job, _tables, _figures)

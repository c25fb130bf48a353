"""Forecasts of Tecator's fat content, with evidence and coverage: the paper's Table 5."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pymc_fnw import plots
from pymc_fnw.datasets import load_tecator
from pymc_fnw.plots.style import BLUE, RED
from pymc_fnw.studies.paper import (
    Records,
    Study,
    check_tecator_sizes,
    new_figure,
    paper_model,
    spectrum,
    with_predicted_group,
)
from pymc_fnw.workflow.predictor import Predictor
from pymc_fnw.workflow.sensitivity import PAPER_PRIORS

_PAPER_GROUP = "fat > 20 (uses the response)"
_CV = "cross-validation"


def _cases(sizes: Sequence[int]) -> list[dict[str, Any]]:
    check_tecator_sizes(sizes)
    methods = [(_CV, "none"), *product(["global", "localised"], PAPER_PRIORS)]
    return [
        {"n": n, "group": group, "method": method, "prior": prior}
        for n, group, (method, prior) in product(sizes, [_PAPER_GROUP, "predicted"], methods)
    ]


def _job(seed: int, replication: int, n: int, group: str, method: str, prior: str) -> Records:
    data = load_tecator()
    data["group"] = data.fat > 20
    train, test = data.isel(obs=slice(n)), data.isel(obs=slice(n, None))
    if group != _PAPER_GROUP:
        train, test = with_predicted_group(train, test)
    regressors, fit = [spectrum(), "protein", "water", "group"], None
    if method == _CV:
        predictor: Predictor = paper_model(train, "fat", regressors).cross_validate()
    else:
        # The default sampler, because one random-walk chain does not cross this posterior's modes.
        model = paper_model(train, "fat", regressors, PAPER_PRIORS[prior], error=method)
        predictor = fit = model.fit(random_seed=seed, progressbar=False)
    found = predictor.predict(test, method="plugin")
    errors, covered = (
        (test.fat - found.prediction).values,
        (found.lower <= test.fat) & (test.fat <= found.upper),
    )
    record: dict[str, Any] = {}
    for name, values in {"msfe": errors**2, "mafe": np.abs(errors)}.items():
        record |= {name: values.mean(), f"{name}_sd": values.std(ddof=1)}
    record["coverage"] = float(covered.mean())
    if fit is not None:
        evidence = fit.evidence("chib", random_seed=seed)
        record |= {
            "log_ml": evidence.log_ml,
            "log_ml_se": evidence.se,
            "converged": fit.converged,
        }
    return [
        record | {"intervals": [a.values.tolist() for a in (test.fat, *found.data_vars.values())]}
    ]


def _tables(records: pd.DataFrame) -> dict[str, pd.DataFrame]:
    measures = records.drop(columns=["intervals", "replication"])
    return {
        "forecasts": measures.groupby(["n", "group", "method", "prior"], sort=False)
        .mean()
        .astype(float)
    }


def _figures(records: pd.DataFrame) -> dict[str, Figure]:
    data = load_tecator()
    data["fat over 20%"] = data.fat > 20
    spectra, axes = new_figure(1, 2, (10, 4))
    for order, ax in enumerate(axes):
        plots.curves(data, by="fat over 20%", derivative=order, ax=ax).set_xlabel("wavelength (nm)")
    shown = records[(records.method == "localised") & (records.prior == "Cauchy")].drop_duplicates(
        "group"
    )
    intervals, axes = new_figure(2, 1, (9, 6.5))
    for ax, row in zip(axes, shown.itertuples(), strict=False):
        fat, prediction, lower, upper = row.intervals
        units = np.arange(len(fat)) + row.n + 1
        ax.vlines(units, lower, upper, color=RED, label="95% interval")
        ax.plot(units, prediction, "o", color=BLUE, markersize=3, label="forecast")
        ax.plot(units, fat, "x", color="black", markersize=4, label="observed")
        title = f"Localised, Cauchy prior; group: {row.group}; coverage {row.coverage:.0%}"
        ax.set(xlabel="unit", ylabel="fat (%)", title=title)
        ax.legend(frameon=False, loc="upper left")
    return {"spectra": spectra, "intervals": intervals}


STUDY: Study = Study(1, (160,), _cases, _job, _tables, _figures)

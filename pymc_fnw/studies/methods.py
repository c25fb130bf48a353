"""Fourteen methods on resamples of Tecator: the paper's box plots."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pymc_fnw.datasets import load_tecator
from pymc_fnw.exceptions import import_extra
from pymc_fnw.regressors.semimetrics import Derivative
from pymc_fnw.studies.baselines import METHODS
from pymc_fnw.studies.paper import (
    Records,
    Study,
    check_tecator_sizes,
    new_figure,
    over_replications,
    paper_fit,
    paper_model,
    spectrum,
    with_predicted_group,
)

_ORDERS = {"raw": 0, "second derivative": 2}
_SCHEMES = ("bootstrap", "disjoint")


def _cases(sizes: Sequence[int]) -> list[dict[str, Any]]:
    check_tecator_sizes(sizes)
    import_extra("sklearn", "sklearn")  # say so once, before any job
    return [{"n": n, "scheme": s, "input": i} for n, s, i in product(sizes, _SCHEMES, _ORDERS)]


def resample(twins: np.ndarray, n: int, scheme: str, rng: np.random.Generator) -> list[np.ndarray]:
    """Return training and test rows: by the paper's bootstrap, or with no row on both sides."""
    if scheme == "bootstrap":
        return np.split(rng.integers(len(twins), size=len(twins)), [n])
    ranks = rng.permutation(twins.max() + 1)[twins]
    inside = ranks <= np.sort(ranks)[n - 1]
    return [np.flatnonzero(inside), np.flatnonzero(~inside)]


def _job(seed: int, replication: int, n: int, scheme: str, input: str) -> Records:
    data, order = load_tecator(), _ORDERS[input]
    curves, fat = data.absorbance.values, data.fat.values
    twins = np.unique(curves, axis=0, return_inverse=True)[1].ravel()
    a, b = resample(twins, n, scheme, np.random.default_rng(seed))
    groups = None if scheme == "bootstrap" else twins[a]
    x = Derivative(order).evaluate(curves, np.linspace(0, 1, 100)) if order else curves
    found: dict[tuple[int, str], Any] = {
        (number, label): method(x[a], fat[a], x[b], groups=groups, seed=seed)
        for number, (label, method) in METHODS.items()
    }
    train, test = with_predicted_group(data.isel(obs=a), data.isel(obs=b), groups)
    model = paper_model(train, "fat", [spectrum(order)], groups=groups)
    kernel, neighbours = (
        model.cross_validate(starts=3),
        model.replace(estimator="knn").cross_validate(starts=3),
    )
    mixed = paper_model(train, "fat", [spectrum(order), "protein", "water", "group"], groups=groups)
    found |= {
        (9, "Kernel mean"): kernel.predict(test).prediction,
        (10, "Kernel median"): kernel.quantiles(test, 0.5, method="weights"),
        (11, "Kernel mode"): kernel.mode(test),
        (12, "Nearest neighbours"): neighbours.predict(test).prediction,
        (14, "Mixed regressors"): paper_fit(mixed, seed).predict(test, method="plugin").prediction,
    }
    return [
        {
            "method": f"{number} {label}",
            "rmsfe": float(np.sqrt(np.mean((found[number, label] - fat[b]) ** 2))),
        }
        for number, label in sorted(found)
    ]


def _tables(records: pd.DataFrame) -> dict[str, pd.DataFrame]:
    by = ["n", "scheme", "input", "method"]
    medians = records.groupby(by, sort=False).rmsfe.median().to_frame("rmsfe_median")
    return {"rmsfe": medians.join(over_replications(records, by, ["rmsfe"]))}


def _figures(records: pd.DataFrame) -> dict[str, Figure]:
    figure, axes = new_figure(2, 2, (11, 9))
    for ax, (scheme, kind) in zip(axes.flat, product(_SCHEMES, _ORDERS), strict=True):
        chosen = records[(records.scheme == scheme) & (records.input == kind)]
        errors = {name: rows.rmsfe for name, rows in chosen.groupby("method", sort=False)}
        if errors:
            ax.boxplot(
                list(errors.values()), tick_labels=list(errors), orientation="horizontal", sym="."
            )
        ax.invert_yaxis()
        ax.set(xlabel="RMSFE", xlim=(0, None), title=f"{kind}, {scheme} resamples")
    return {"box-plots": figure}


STUDY: Study = Study(100, (160,), _cases, _job, _tables, _figures)

"""The paper's settings, and what the studies share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from pymc_fnw.exceptions import DataError, FitWarning, silenced
from pymc_fnw.likelihood.errors import as_error
from pymc_fnw.priors.distributions import InverseGamma
from pymc_fnw.priors.joint import Priors
from pymc_fnw.problem import Classes
from pymc_fnw.regressors import Curve
from pymc_fnw.regressors.semimetrics import Derivative
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.model import Model

Records = list[dict[str, Any]]
SHORT_TUNE, SHORT_DRAWS = 200, 300
FULL_TUNE, FULL_DRAWS = 1000, 10_000
_MOST_TECATOR_ROWS = 205


class Study(NamedTuple):
    """What a study defines. A job takes a seed and one case's fields, and returns records."""

    replications: int
    sizes: tuple[int, ...]
    cases: Callable[[Sequence[int]], list[dict[str, Any]]]
    job: Callable[..., Records]
    tables: Callable[[pd.DataFrame], dict[str, pd.DataFrame]]
    figures: Callable[[pd.DataFrame], dict[str, Figure]]


def by_size(sizes: Sequence[int]) -> list[dict[str, Any]]:
    """Return a case for each number of training rows."""
    return [{"n": n} for n in sizes]


def check_tecator_sizes(sizes: Sequence[int]) -> None:
    """Refuse a split of Tecator's rows that leaves too few to test on."""
    if max(sizes) > _MOST_TECATOR_ROWS:
        raise DataError(f"Tecator has 215 rows. Train on at most {_MOST_TECATOR_ROWS}.")


def paper_curve(name: str, order: int = 2, grid: Any = None) -> Curve:
    """Return a curve under Ferraty and Vieu's derivative semi-metric."""
    return Curve(name, Derivative(order, 20, "gauss6"), grid)


def spectrum(order: int = 2) -> Curve:
    """Return Tecator's curve, on [0, 1]."""
    return paper_curve("absorbance", order, np.linspace(0, 1, 100))


def paper_model(
    data: Any,
    response: str | Classes,
    regressors: list[Any],
    prior: Any = InverseGamma(1, 0.05),
    **options: Any,
) -> Model:
    """Return a model with raw priors, no floor on b and no guards."""
    error = replace(as_error(options.pop("error", "global")), guards=False)
    with silenced(FitWarning):  # the studies reproduce the paper's choices, doubtful or not
        return Model(
            data,
            response,
            regressors,
            error=error,
            priors=Priors(prior, scale="raw"),
            resolution=0,
            **options,
        )


def paper_fit(model: Model, seed: int, tune: int = SHORT_TUNE, draws: int = SHORT_DRAWS) -> Fit:
    """Run one chain of the paper's sampler. A short one is enough for a point estimate."""
    return model.fit(draws, tune, 1, "adaptive", seed, progressbar=False)


def with_predicted_group(
    train: xr.Dataset, test: xr.Dataset, groups: Any = None
) -> list[xr.Dataset]:
    """Add `group`: whether Ferraty and Vieu's classifier on the spectrum expects over 20% fat.

    Training rows get their leave-one-out class, so no row's group has seen its own response.
    """
    labelled = train.assign(high=train.fat > 20)
    model = paper_model(labelled, Classes("high"), [spectrum()], groups=groups)
    classifier = model.cross_validate(starts=3)
    return [
        part.assign(group=("obs", classifier.predict(rows).prediction.values))
        for part, rows in [(train, None), (test, test)]
    ]


def over_replications(records: pd.DataFrame, by: list[str], measures: list[str]) -> pd.DataFrame:
    """Return each measure's mean, the paper's bracketed deviation, and the Monte Carlo error."""
    grouped = records.groupby(by, sort=False)
    parts = {
        "": grouped[measures].mean(),
        "_sd": grouped[measures].std(),
        "_mcse": grouped[measures].sem(),
    }
    columns = {name + suffix: part[name] for name in measures for suffix, part in parts.items()}
    return pd.DataFrame(columns).assign(replications=grouped.size())


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7, 4)
) -> tuple[Figure, Any]:
    """Return a figure that pyplot does not know of, and its axes."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns)

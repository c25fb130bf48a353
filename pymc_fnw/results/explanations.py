"""Why a fit predicts what it does: which part of a curve it reads, and which rows it leans on.

Each model finds the numbers in its own way. The checks of the arguments and the labels are here.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri, stdtrit

from pymc_fnw.data.curves import Curves
from pymc_fnw.data.table import Table
from pymc_fnw.exceptions import DataError, choose
from pymc_fnw.regressors.curve import CurveTerm
from pymc_fnw.results.answers import answers
from pymc_fnw.results.checks.outliers import oddest_first
from pymc_fnw.runtime.arguments import between, whole

_COMPONENTS, _TELLING = 10, 0.15  # those looked at, and the share of the fit that one must explain


def curve_named(record: Any, name: str | None) -> CurveTerm:
    """Return a curve's term. The name may be left out if there is only one."""
    curves = {term.name: term for term in record.problem.curves}
    if not curves:
        raise DataError(
            "This model has no curve. For its other regressors, see relevance and effect."
        )
    return choose(
        "curve", next(iter(curves)) if name is None and len(curves) == 1 else name, curves
    )


def importance(
    record: Any, name: str | None, prob: float, windows: int = 30, random_seed: int = 0
) -> xr.Dataset:
    """Return the importance along a curve's own grid, with its pointwise interval."""
    term, prob = curve_named(record, name), between("prob", prob, 0, 1)
    count, seed = (
        min(whole("windows", windows, 2), len(term.grid)),
        whole("random_seed", random_seed),
    )
    mean, se, freedom = answers(record).rises(record, term.name, count, seed)
    half = se * (stdtrit(freedom, (1 + prob) / 2) if freedom else ndtri((1 + prob) / 2))
    parts = {"importance": mean, "lower": mean - half, "upper": mean + half}
    places, (dim, labels) = np.linspace(0, count - 1, len(term.grid)), term.axis
    return xr.Dataset(
        {
            key: (dim, np.interp(places, np.arange(count), np.maximum(part, 0)))
            for key, part in parts.items()
        },
        {dim: (dim, term.grid, labels)},
        {"prob": prob, "curve": term.name},
    )


def coefficient(record: Any, name: str | None, prob: float, components: int | None) -> xr.Dataset:
    """Return the mean's average derivative with respect to a curve, with its pointwise band."""
    term, prob = curve_named(record, name), between("prob", prob, 0, 1)
    components = None if components is None else whole("components", components, 1)
    return answers(record).coefficient(record, term, prob, components)


def telling_components(record: Any, name: str) -> list[int]:
    """Number the components of a curve that the predictions follow, the most telling first."""
    fitted = answers(record).fitted_values(record)
    scores = record.problem.terms[name].features(record.problem.table)[:-1][:_COMPONENTS]
    with np.errstate(all="ignore"):  # a square finds an effect that bends back on itself
        shares = np.nansum(
            [np.corrcoef(x, fitted)[-1, :-1] ** 2 for x in (scores, scores**2)], axis=0
        )
    order = np.argsort(-shares, kind="stable")
    return [int(k) + 1 for k in order if k == order[0] or shares[k] > _TELLING]


def effect(
    record: Any,
    name: str,
    prob: float,
    points: int = 25,
    draws: int = 100,
    component: int | None = None,
) -> xr.Dataset:
    """Return the partial dependence on a regressor, with its band."""
    points, prob = whole("points", points, 2), between("prob", prob, 0, 1)
    term, draws = choose("regressor", name, record.problem.terms), whole("draws", draws, 1)
    if isinstance(term, CurveTerm) and component is None:
        component = telling_components(record, name)[0]
    places, column, label = _swept(term, record.problem.table, points, component)
    column = column if isinstance(column, Curves) else pd.Series(column)
    found = answers(record).partial_dependence(record, name, column, prob, draws)
    parts = zip(["effect", "lower", "upper"], found, strict=True)
    notes = {"prob": prob} | ({} if component is None else {"component": component})
    coords = {"value": ("value", places, {"long_name": label})}
    return xr.Dataset({key: ("value", part) for key, part in parts}, coords, notes)


def neighbours(record: Any, data: Any, k: int) -> xr.Dataset:
    """Return the k training rows with the largest weight in each row's prediction."""
    problem, k = record.problem, min(whole("k", k, 1), len(record.problem.y))

    def heaviest(weights: np.ndarray, distances: np.ndarray) -> np.ndarray:
        top = np.argsort(-weights, axis=1, kind="stable")[:, :k]
        return np.stack([top, *(np.take_along_axis(x, top, 1) for x in (distances, weights))], 1)

    table, found = answers(record).of_influence(record, data, heaviest)
    rows, dims = found[:, 0].astype(int), (table.dim, "rank")
    more = record.family.mean_coords() if problem.y.ndim > 1 else {}
    variables = {
        "label": (dims, problem.table.labels.to_numpy()[rows]),
        "distance": (dims, found[:, 1]),
        "weight": (dims, found[:, 2]),
        "observed": ((*dims, *more), problem.given[rows]),
    }
    return xr.Dataset(variables, table.coords()).assign_coords(more | {"rank": np.arange(1, k + 1)})


def outliers(record: Any) -> pd.DataFrame:
    """Return the odd training rows, the oddest first."""
    return oddest_first(answers(record).oddness(record))


def _swept(term: Any, table: Table, points: int, component: int | None) -> tuple[Any, Any, str]:
    """Return places along a regressor, a column with their values, and a name for their axis."""
    if isinstance(term, CurveTerm) and component is not None:
        label = f"{term.name}: score on principal component {component}"
        return *term.sweep(table, points, component), label
    if component is not None:
        raise DataError(
            f"{term.name!r} is not a curve, and so has no components. Leave component= out."
        )
    return *term.sweep(table, points), term.name

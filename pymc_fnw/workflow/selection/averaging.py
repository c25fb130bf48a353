"""Choose the members of the average among the screened candidates, and weigh them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from pymc_fnw.estimation.tuning import has_marginal
from pymc_fnw.likelihood.estimators import KernelRidge
from pymc_fnw.regressors.semimetrics import Ranges, SemiMetric
from pymc_fnw.regressors.semimetrics.corrections import Correction
from pymc_fnw.regressors.semimetrics.weighted import Leading, Standardised
from pymc_fnw.workflow.selection.screening import Screening
from pymc_fnw.workflow.selection.trial import Screened
from pymc_fnw.workflow.selection.weights import Contest, promising

_LEAST_WEIGHT = 0.01


def contest(screening: Screening, found: Mapping[str, Screened]) -> Contest:
    """Set some candidates against each other."""
    errors, columns = _stacked(screening, found.values()), screening.base.likelihood.columns
    local = np.array(
        [not isinstance(each.candidate.estimator, KernelRidge) for each in found.values()]
    )
    # A local fit is tuned to its own errors, which flatters it, the more so the fewer the rows.
    errors *= 1 + local[:, None] / np.sqrt(len(screening.base.y))
    supervised = [any(s.supervised for s in each.candidate.semimetrics) for each in found.values()]
    losses = np.where(local | supervised, np.inf, [each.optimum.loss for each in found.values()])
    steady = screening.stretches is None and has_marginal(screening.base.design)
    # The contrasts of classes are far from independent, and together count as one column.
    groups = np.tile(screening.base.groups, columns)
    return Contest(errors, groups, losses / columns if steady else None)


def shortlist(screening: Screening, most: int, rng: np.random.Generator) -> list[str]:
    """Name the members as they stand, the heaviest first, and after them the runners-up."""
    by_size = sorted(screening.found, key=lambda name: screening.size(screening.found[name]))
    own = list(members(screening, most, rng))
    return list(dict.fromkeys([*own, *by_size]))[:most]


def leading(screening: Screening, most: int, rng: np.random.Generator) -> list[str]:
    """Name the members as they stand, if any candidate is still roughly tuned."""
    is_rough = any(each.rough for each in screening.found.values())
    return list(members(screening, most, rng)) if is_rough else []


def members(screening: Screening, most: int, rng: np.random.Generator) -> dict[str, float]:
    """Return those that the average leans on most, with their weights, the heaviest first."""
    found = screening.found
    shares = pd.Series(contest(screening, found).weights(rng), list(found))
    heavy = shares.sort_values(ascending=False, kind="stable")
    names = list(heavy.index[: max(np.sum(heavy >= _LEAST_WEIGHT), 1)][:most])
    # Scatter correction refuses a flat curve, so keep one member that can take any new row.
    by_size = sorted(found, key=lambda name: screening.size(found[name]))
    spare = [
        k for k in [*names, *by_size] if not any(map(_corrects, found[k].candidate.semimetrics))
    ]
    if most > 1 and spare and spare[0] not in names:
        names = [*names[: most - 1], spare[0]]
    return stacked(screening, {name: found[name] for name in names}, rng)


def stacked(
    screening: Screening, found: Mapping[str, Screened], rng: np.random.Generator
) -> dict[str, float]:
    """Return some candidates' weights among themselves, the heaviest first."""
    return rounded(list(found), contest(screening, found).weights(rng))


def rounded(names: Sequence[str], weights: np.ndarray) -> dict[str, float]:
    """Drop the weights that could change no prediction, and put the heaviest first."""
    kept = np.where(weights < min(_LEAST_WEIGHT, weights.max()), 0, weights)
    return {names[k]: float(kept[k] / kept.sum()) for k in np.argsort(-weights, kind="stable")}


def rivals(screening: Screening, most: int) -> list[str]:
    """Name the candidates that could have the highest evidence."""
    ranked = sorted(screening.found, key=lambda name: screening.size(screening.found[name]))
    errors = _stacked(screening, [screening.found[name] for name in ranked])
    return [ranked[k] for k in promising(errors, most)]


def _stacked(screening: Screening, found: Iterable[Screened]) -> np.ndarray:
    return np.array([screening.weighted(each.errors).ravel() for each in found])


def _corrects(semimetric: SemiMetric) -> bool:
    return isinstance(semimetric, Correction) or (
        isinstance(semimetric, Ranges | Leading | Standardised) and _corrects(semimetric.semimetric)
    )

"""Choose the members of the average among the screened candidates, and weigh them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import softmax

from pymc_fnw.evidence import Evidence
from pymc_fnw.exceptions import (
    ConvergenceWarning,
    listing,
    warn,
)
from pymc_fnw.likelihood.estimators import KernelRidge
from pymc_fnw.regressors.semimetrics import Ranges, SemiMetric
from pymc_fnw.regressors.semimetrics.corrections import Correction
from pymc_fnw.results.record import POINT, Pool
from pymc_fnw.workflow.fit import Fit
from pymc_fnw.workflow.selection.dependence import inflation
from pymc_fnw.workflow.selection.result import Selection
from pymc_fnw.workflow.selection.screening import Screened
from pymc_fnw.workflow.selection.weights import optimism, promising, stacking

_LEAST_WEIGHT = 0.01
# A local fit is tuned to its own errors, which flatters it, and its posterior is rough.
_LOCAL_HANDICAP = 1.1
_SAME_ERRORS = 1.1  # a ratio of RMSEs; a smaller rise is within what the tuning was allowed for


def _handicapped(found: dict[str, Screened], names: Sequence[str]) -> np.ndarray:
    """Return candidates' errors, with the local estimators' made larger the fewer the rows."""
    errors = np.array([found[name].errors for name in names])
    local = np.array(
        [not isinstance(found[name].candidate.estimator, KernelRidge) for name in names]
    )
    return errors * (1 + local[:, None] / np.sqrt(errors.shape[1]))


def members(
    found: dict[str, Screened], groups: np.ndarray, most: int, rng: np.random.Generator
) -> list[str]:
    """Name the one to sample, and then those that the average leans on most."""

    def doubted(name: str) -> float:
        exact = isinstance(found[name].candidate.estimator, KernelRidge)
        return found[name].rmse * (1 if exact else _LOCAL_HANDICAP)

    plain = sorted(
        (name for name, each in found.items() if not each.candidate.windows), key=doubted
    )
    shares = pd.Series(stacking(_handicapped(found, list(found)), groups, rng), list(found))
    heavy = shares[shares >= _LEAST_WEIGHT].sort_values(ascending=False, kind="stable").index
    names = list(dict.fromkeys([plain[0], *heavy]))[:most]
    # Scatter correction refuses a flat curve, so keep one member that can take any new row.
    robust = [
        k for k in [*names, *plain] if not any(map(_corrects, found[k].candidate.semimetrics))
    ]
    if most > 1 and robust and robust[0] not in names:
        names = [*names[: most - 1], robust[0]]
    return names


def _corrects(semimetric: SemiMetric) -> bool:
    return isinstance(semimetric, Correction) or (
        isinstance(semimetric, Ranges) and _corrects(semimetric.semimetric)
    )


def rivals(found: dict[str, Screened], most: int) -> list[str]:
    """Name the candidates that could have the highest evidence."""
    ranked = sorted(found, key=lambda name: found[name].rmse)
    return [ranked[k] for k in promising(np.array([found[name].errors for name in ranked]), most)]


def averaged(
    found: dict[str, Screened],
    fitted: dict[str, tuple[Fit, Evidence | None]],
    how: str,
    rng: np.random.Generator,
) -> Selection:
    """Weigh the fits, and tabulate all the candidates."""
    evidence = {name: each for name, (_, each) in fitted.items() if each}
    sampled = sorted(evidence, key=lambda name: -evidence[name].log_ml)
    names, log_ml = (
        list(dict.fromkeys([*sampled, *fitted])),
        np.array([evidence[k].log_ml for k in sampled]),
    )
    fits = {name: fitted[name][0] for name in names}
    groups = fits[names[0]].record.problem.groups
    found = found | {name: _as_sampled(found[name], fits[name]) for name in sampled}
    if how == "stacking":
        weights = stacking(_handicapped(found, names), groups, rng)
    else:
        weights = softmax(log_ml) if how == "evidence" else np.eye(len(names))[0]
    weights = np.where(weights < _LEAST_WEIGHT, 0, weights)
    weights /= weights.sum()
    table = pd.DataFrame(
        {"cv_rmse": {name: each.rmse for name, each in found.items()}}
    ).sort_values("cv_rmse")
    table = table.reindex(list(dict.fromkeys([*names, *table.index]))).rename_axis("model")
    table["log_ml"], table["se"] = (
        pd.Series(log_ml, sampled),
        pd.Series({k: e.se for k, e in evidence.items()}),
    )
    table["probability"], table["weight"] = (
        pd.Series(softmax(log_ml), sampled),
        pd.Series(weights, names),
    )
    table["reliable"] = pd.Series(
        {name: each.reliable for name, each in evidence.items()}, dtype=object
    )
    table["method"] = [
        "sampled" if k in evidence else POINT if k in fits else "screened" for k in table.index
    ]
    if doubts := {name: each.doubt for name, each in evidence.items() if each.doubt}:
        warn(
            f"The evidence of {listing(doubts)} is rough, because {next(iter(doubts.values()))}. "
            "The predictions are little affected. Before you read the posterior or the ranking, "
            "ask for more draws.",
            ConvergenceWarning,
        )
    errors = weights @ np.array([found[name].errors for name in names])
    errors += optimism(_handicapped(found, list(found)), groups, rng)
    heavy = [
        replace(fits[k].record.best, weight=w) for k, w in zip(names, weights, strict=True) if w
    ]
    return Selection(
        table,
        fits,
        dict(zip(names, weights.tolist(), strict=True)),
        pool=Pool(errors, inflation(heavy)),
    )


def _as_sampled(each: Screened, fit: Fit) -> Screened:
    """Charge a candidate with its posterior's errors, where those are worse than the optimum's."""
    moved = each._replace(errors=each.errors + fit.residuals().values - each.optimum.residuals)
    return moved if moved.rmse > _SAME_ERRORS * each.rmse else each

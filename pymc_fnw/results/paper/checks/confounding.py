"""The doubt about a linear effect, or an offset, that follows the kernel's regressors.

The likelihood's `beta` is the one that predicts best. Where its regressor follows the others, it
also takes up whatever of their effect the kernel smooths away, or the semi-metric cannot see.
"""

import numpy as np

from pymc_fnw.estimation.baseline import ridge_residuals
from pymc_fnw.exceptions import listing
from pymc_fnw.likelihood.estimators import NadarayaWatson
from pymc_fnw.problem import Problem
from pymc_fnw.results.checks.paired import clark_west, units
from pymc_fnw.results.record import Fitted
from pymc_fnw.runtime.threads import limited

_LEVEL = 0.025  # of each of the two tests, shared among the columns
_MOST_DIRECTIONS = 5  # of an offset's posterior, the widest first: each costs a ridge regression
_ROUNDING = 1e-8  # of the offset's size; a direction with less spread than this has none


def of_effects(fitted: Fitted) -> list[str]:
    """Return the doubts about reading `beta`, or an offset's parameters, as effects."""
    problem, found = fitted.problem, []
    labels = [p.title for p in problem.likelihood.space.parameters if p.name == "beta"]
    if (follows := _follow(problem, problem.likelihood.linear)).any():
        found.append((listing(np.array(labels)[follows].tolist()), "its Linear regressor"))
    if fitted.offsets is not None and _follow(problem, _directions(fitted.offsets)).any():
        found.append(("a parameter of the offset", "the offset"))
    return [
        f"Do not read {what} as an effect: {column} follows the kernel's regressors, and so takes "
        "up what the kernel misses of theirs. It serves to predict, but its interval can lie far "
        "from the truth. To estimate the effect, fit a GaussianProcess with a Linear regressor."
        for what, column in found
    ]


def _directions(offsets: np.ndarray) -> np.ndarray:
    """Return the patterns over the rows along which (chain, draw, row) offsets vary most."""
    draws = offsets.reshape(-1, offsets.shape[2])
    moves = draws - draws.mean(axis=0)
    _, sizes, axes = np.linalg.svd(moves - moves.mean(axis=1, keepdims=True), full_matrices=False)
    return axes[sizes > _ROUNDING * np.linalg.norm(draws)][:_MOST_DIRECTIONS]


def _follow(problem: Problem, columns: np.ndarray) -> np.ndarray:
    """Tell which centred columns the kernel's regressors predict, with each row left out.

    The ridge regression sees the whole curves, and the kernel smoother sees what is not linear. Its
    bandwidths are not the fit's, which may smooth out the very regressor that `beta` stands in for.
    """
    design, sets, sure = problem.design, units(problem), np.zeros(len(columns))
    usual = np.array([[p.guess * p.scale for p in design.parameters]])
    with limited(None):
        for k, x in enumerate(columns if design.terms else ()):
            ridge = ridge_residuals(design, problem.table, x, sets, linear=False)
            smoothed = NadarayaWatson().regress(design, usual, {}, x[None])[0, 0]
            sure[k] = max(clark_west(x, ridge, sets), clark_west(x, smoothed, sets))
    return len(columns) * (1 - sure) < _LEVEL

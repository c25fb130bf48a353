"""Single-index signal regression, y = f(∫ x(t) β(t) dt) + error, with P-splines for f and β.

The fit starts from the linear model and alternates: smooth y against the index to get f, then
replace f by its tangent at each row, which leaves a linear model for β. The two methods differ
in how those regressions get their smoothing parameters.
"""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from pymc_fnw.studies.baselines.problem import CentredData
from pymc_fnw.studies.baselines.reml import reml
from pymc_fnw.studies.baselines.splines import (
    Penalty,
    even_splines,
    grid_basis,
    second_differences,
    signal_design,
)

LINK_SPLINES = 10
MOST_ROUNDS = 10
TOLERANCE = 2e-3
SIGNAL_STRENGTHS = 10.0 ** np.arange(-9, 3.1, 1.5)
LINK_STRENGTHS = (0.01, 1.0, 100.0)

Regression = Callable[[np.ndarray, np.ndarray], np.ndarray]

_LINK = even_splines(LINK_SPLINES)


def _alternate(
    design: np.ndarray,
    y: np.ndarray,
    new: np.ndarray,
    fit_signal: Regression,
    fit_link: Regression,
) -> np.ndarray:
    """Fit the model on a signal design, and predict at the rows of another."""
    coefficients = fit_signal(design, y)
    previous = np.zeros_like(y)
    for remaining in reversed(range(MOST_ROUNDS)):
        index = design @ coefficients
        low, width = index.min(), np.ptp(index)
        position = (index - low) / width
        basis = _LINK(position)
        link = fit_link(basis, y)
        fitted = basis @ link
        if not remaining or np.std(fitted - previous) < TOLERANCE:
            break
        previous = fitted
        slope = _LINK(position, 1) @ link
        # The index has no scale of its own. Slopes of unit size keep β in the units of y, so
        # that a smoothing parameter means the same in every round.
        size = np.sqrt(np.mean(slope**2))
        coefficients = fit_signal(design * (slope / size)[:, None], y - fitted + slope * position)
    position = (new @ coefficients - low) / width
    # Beyond the training range follow the tangent: a cubic would run away.
    inside = position.clip(0, 1)
    return _LINK(inside) @ link + (position - inside) * (_LINK(inside, 1) @ link)


def _ridge(gram: np.ndarray, design: np.ndarray, y: np.ndarray) -> np.ndarray:
    # Curves of zero mean or low rank leave unpenalised directions undetermined.
    jitter = 1e-12 * np.eye(len(gram))
    return np.linalg.solve(design.T @ design + gram + jitter, y @ design)


def _grid_path(curves: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
    basis = grid_basis(curves.shape[1])
    signal = Penalty.uniform(second_differences(basis.shape[1])).with_intercept().root
    link = second_differences(LINK_SPLINES)
    fits = product(
        [partial(_ridge, strength * signal.T @ signal) for strength in SIGNAL_STRENGTHS],
        [partial(_ridge, strength * link.T @ link) for strength in LINK_STRENGTHS],
    )
    design, new_design = signal_design(curves, basis), signal_design(new, basis)
    return np.column_stack([_alternate(design, y, new_design, *pair) for pair in fits])


def reml_single_index(problem: CentredData) -> np.ndarray:
    """Predict by a single-index model with REML smoothing and an adaptive penalty on β."""
    basis = grid_basis(problem.curves.shape[1])
    signal = Penalty.adaptive(second_differences(basis.shape[1])).with_intercept()
    link = Penalty.uniform(second_differences(LINK_SPLINES))
    return _alternate(
        signal_design(problem.curves, basis),
        problem.y,
        signal_design(problem.new, basis),
        partial(reml, penalty=signal),
        partial(reml, penalty=link),
    )


def cv_single_index(problem: CentredData) -> np.ndarray:
    """Predict by a single-index model, with both penalties by five-fold cross-validation."""
    best = problem.best(_grid_path, problem.folds(5))
    return _grid_path(problem.curves, problem.y, problem.new)[:, best]

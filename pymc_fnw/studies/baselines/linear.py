"""Functional linear models, y = a + ∫ x(t) β(t) dt + error, with a spline β smoothed by REML."""

import numpy as np

from pymc_fnw.studies.baselines.components import principal_axes
from pymc_fnw.studies.baselines.problem import CentredData
from pymc_fnw.studies.baselines.reml import reml
from pymc_fnw.studies.baselines.splines import (
    Penalty,
    grid_basis,
    second_differences,
    signal_design,
)

PFR_SIZE = 35


def adaptive_linear(problem: CentredData) -> np.ndarray:
    """Predict by a functional linear model whose roughness penalty varies along the grid."""
    basis = grid_basis(problem.curves.shape[1])
    penalty = Penalty.adaptive(second_differences(basis.shape[1])).with_intercept()
    coefficients = reml(signal_design(problem.curves, basis), problem.y, penalty)
    return signal_design(problem.new, basis) @ coefficients


def penalised_functional(problem: CentredData) -> np.ndarray:
    """Predict by penalised functional regression.

    The curves are rebuilt from many principal components, and β is a broken line whose changes
    of slope are random effects.
    """
    grid = np.linspace(0, 1, problem.curves.shape[1])
    size = min(PFR_SIZE, len(grid))
    knots = np.linspace(0, 1, size)[:-1]
    lines = np.column_stack([np.ones_like(grid), np.maximum(grid[:, None] - knots, 0)])
    axes = principal_axes(problem.curves, PFR_SIZE)
    # Projecting the basis gives the same integrals as projecting every curve.
    basis = axes @ (axes.T @ lines)
    penalty = Penalty.uniform(np.eye(size)[2:]).with_intercept()
    coefficients = reml(signal_design(problem.curves, basis), problem.y, penalty)
    return signal_design(problem.new, basis) @ coefficients

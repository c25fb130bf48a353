"""Linear regressions on the leading principal components of the curves."""

import numpy as np

from pymc_fnw.exceptions import import_extra
from pymc_fnw.runtime.decomposition import svd
from pymc_fnw.studies.baselines.problem import CentredData
from pymc_fnw.studies.baselines.reml import reml
from pymc_fnw.studies.baselines.splines import (
    Penalty,
    grid_basis,
    second_differences,
    signal_design,
)

MOST_COMPONENTS = 20
SMOOTH_COMPONENTS = (2, 4, 6, 9, 12, 16, MOST_COMPONENTS)
BOOTSTRAPS = 20


def principal_axes(curves: np.ndarray, most: int) -> np.ndarray:
    """Give, as columns, up to `most` principal axes, leaving out those with no variance."""
    _, singular, axes = svd(curves - curves.mean(axis=0))
    return axes[singular >= 1e-8 * singular[0]][:most].T


def pcr_path(curves: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Predict by least squares on the first 1, 2, ... components, one column for each count."""
    mean, axes = curves.mean(axis=0), principal_axes(curves, MOST_COMPONENTS)
    scores = (curves - mean) @ axes
    # Scores are orthogonal, so a further one leaves the earlier slopes as they are.
    slopes = (y - y.mean()) @ scores / (scores**2).sum(axis=0)
    return y.mean() + np.cumsum((new - mean) @ axes * slopes, axis=1)


def _smooth_path(curves: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
    splines = grid_basis(curves.shape[1])
    axes = principal_axes(curves @ splines, MOST_COMPONENTS)
    roughness = second_differences(len(axes)) @ axes
    columns = []
    for count in SMOOTH_COMPONENTS:
        basis = splines @ axes[:, :count]
        penalty = Penalty.uniform(roughness[:, :count]).with_intercept()
        columns.append(signal_design(new, basis) @ reml(signal_design(curves, basis), y, penalty))
    return np.column_stack(columns)


def smooth_pcr(problem: CentredData) -> np.ndarray:
    """Predict by functional principal component regression with a roughness penalty.

    The components are those of the curves' B-spline integrals. REML sets the penalty, and
    five-fold cross-validation the number of components.
    """
    best = problem.best(_smooth_path, problem.folds(5))
    return _smooth_path(problem.curves, problem.y, problem.new)[:, best]


def bootstrap_pcr(problem: CentredData) -> np.ndarray:
    """Predict from the first K components, with the K of least out-of-bootstrap error."""
    best = problem.best(pcr_path, problem.bootstraps(BOOTSTRAPS))
    return pcr_path(problem.curves, problem.y, problem.new)[:, best]


def component_lasso(problem: CentredData) -> np.ndarray:
    """Predict by the lasso on standardised component scores, tuned by ten-fold cross-validation.

    Needs the ``sklearn`` extra.
    """
    linear_model = import_extra("sklearn.linear_model", "sklearn")
    axes = principal_axes(problem.curves, MOST_COMPONENTS)
    axes = axes / (problem.curves @ axes).std(axis=0)
    lasso = linear_model.LassoCV(cv=problem.folds(10), max_iter=100_000)
    lasso.fit(problem.curves @ axes, problem.y)
    return problem.new @ axes @ lasso.coef_ + lasso.intercept_

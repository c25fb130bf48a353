"""Partial least squares with smooth weight vectors.

Penalising the roughness w'Pw of each weight vector turns it from X'y into (I + λP)⁻¹X'y. That
is ordinary PLS on the curves times any root of (I + λP)⁻¹, and the eigenvectors of P give such
a root for every λ.
"""

from functools import partial

import numpy as np

from pymc_fnw.studies.baselines.problem import CentredData
from pymc_fnw.studies.baselines.splines import second_differences

MOST_COMPONENTS = 20
STRENGTHS = (0.0, 1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6)


def pls_path(curves: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Predict by ordinary PLS with 1, 2, ... components, one column for each count."""
    mean = curves.mean(axis=0)
    curves, new, centred = curves - mean, new - mean, y - y.mean()
    steps = np.zeros((len(new), MOST_COMPONENTS))
    exhausted = 1e-12 * np.linalg.norm(curves) * np.linalg.norm(centred)
    for step in steps.T:
        weight = centred @ curves
        if np.linalg.norm(weight) <= exhausted:
            break
        score, new_score = curves @ weight, new @ weight
        dual = score / (score @ score)
        step += new_score * (dual @ centred)
        loading = dual @ curves
        curves -= np.outer(score, loading)
        new -= np.outer(new_score, loading)
    return y.mean() + steps.cumsum(axis=1)


def smoothing_roots(points: int) -> list[np.ndarray]:
    """Give a root of (I + λP)⁻¹ for each λ in `STRENGTHS`."""
    differences = second_differences(points)
    roughness, vectors = np.linalg.eigh(differences.T @ differences)
    return [vectors / np.sqrt(1 + strength * roughness) for strength in STRENGTHS]


def _path(
    roots: list[np.ndarray], curves: np.ndarray, y: np.ndarray, new: np.ndarray
) -> np.ndarray:
    return np.hstack([pls_path(curves @ root, y, new @ root) for root in roots])


def penalised_pls(problem: CentredData) -> np.ndarray:
    """Predict by penalised PLS, with penalty and components by five-fold cross-validation."""
    path = partial(_path, smoothing_roots(problem.curves.shape[1]))
    best = problem.best(path, problem.folds(5))
    return path(problem.curves, problem.y, problem.new)[:, best]

"""Which candidates to fit, and how to average them, from their leave-one-out residuals."""

import numpy as np
from scipy.optimize import nnls

_TOLERANCE = 1.03  # a member may cost this much in squared error, for the sake of variety
_RESAMPLES, _FOLDS = 60, 10
_SHRINKAGE = 3.0  # groups' worth of belief that the models err independently, which evens weights


def promising(residuals: np.ndarray, most: int) -> list[int]:
    """Start from the best candidate, and add whichever most helps their plain average.

    `residuals` is (candidates, rows), the best first. Models that err in different ways gain more
    from each other than near twins do.
    """
    chosen = [0]
    while len(chosen) < min(most, len(residuals)):
        total = residuals[chosen].sum(axis=0)
        errors = np.mean((total + residuals) ** 2, axis=1) / (len(chosen) + 1) ** 2
        errors[chosen] = np.inf
        if len(chosen) > 1 and errors.min() > _TOLERANCE * np.mean(total**2) / len(chosen) ** 2:
            break
        chosen.append(int(errors.argmin()))
    return chosen


def stacking(
    residuals: np.ndarray, groups: np.ndarray, rng: np.random.Generator, resamples: int = _RESAMPLES
) -> np.ndarray:
    """Return the weights with the least squared error, averaged over Bayesian bootstraps."""
    groups, count = np.unique(groups, return_inverse=True)[1], len(residuals)
    scaled = residuals / max(np.linalg.norm(residuals, axis=1).min(), 1e-300)
    shrinking = np.diag(np.sqrt(_SHRINKAGE / (groups.max() + 1)) * np.linalg.norm(scaled, axis=1))
    total = np.zeros(count)
    for _ in range(resamples):
        rows = scaled.T * np.sqrt(rng.exponential(size=groups.max() + 1))[groups, None]
        # Asking the weights to sum to 1 in a last row, and rescaling, solves it on the simplex.
        system = np.vstack([np.linalg.qr(rows, mode="r"), shrinking, np.ones(count)])
        weights = nnls(system, np.eye(len(system))[-1], maxiter=100 * count)[0]
        total += weights / weights.sum()
    return total / resamples


def optimism(residuals: np.ndarray, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return what each row's error gains when the weights are chosen without its fold."""
    folds, gain = groups % _FOLDS, np.zeros(len(groups))
    whole = stacking(residuals, groups, rng)
    for fold in np.unique(folds):
        rows = folds == fold
        others = stacking(residuals[:, ~rows], groups[~rows], rng, _RESAMPLES // 3)
        gain[rows] = (others - whole) @ residuals[:, rows]
    return gain

"""Which candidates to fit, and how to average them, from their leave-one-out residuals."""

import numpy as np
from scipy.optimize import nnls

_TOLERANCE = 1.03  # a member may cost this much in squared error, for the sake of variety
_RESAMPLES = 200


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


def stacking(residuals: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the weights with the least squared error, averaged over Bayesian bootstraps."""
    count, rows = residuals.shape
    scaled = residuals.T / max(np.linalg.norm(residuals, axis=1).min(), 1e-300)
    total = np.zeros(count)
    for _ in range(_RESAMPLES):
        # Asking the weights to sum to 1 in a last row, and rescaling, solves it on the simplex.
        system = np.vstack([scaled * np.sqrt(rng.exponential(size=(rows, 1))), np.ones(count)])
        weights = nnls(system, np.append(np.zeros(rows), 1))[0]
        total += weights / weights.sum()
    return total / _RESAMPLES

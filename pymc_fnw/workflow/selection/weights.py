"""Which candidates to fit, and how to average them, from their leave-one-out residuals."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import softmax

_TOLERANCE = 1.03  # a member may cost this much in squared error, for the sake of variety
_RESAMPLES, _FOLDS = 60, 10
_SHRINKAGE = 3.0  # groups' worth of belief that the models err independently, which evens weights
# The losses are at a tuned point, and of models that are all wrong, so they overstate the evidence.
# Accuracy on real tasks is flat in the first from 1 to 8, and in the second from 50 to 150 groups.
_TEMPERATURE, _EVEN_ROWS = 3.0, 80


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
        weights = scipy.optimize.nnls(system, np.eye(len(system))[-1], maxiter=100 * count)[0]
        total += weights / weights.sum()
    return total / resamples


class Contest(NamedTuple):
    """Candidates' (candidates, rows) errors, and any losses of their tuning that can be compared.

    Stacking asks only how the errors combine, and with few rows it follows their noise. Kernel
    ridge's own loss, its marginal likelihood, is steadier, but knows nothing of how errors combine.
    So the weights are a mean of the two, in which the second counts for less as the rows grow.
    """

    errors: np.ndarray
    groups: np.ndarray
    losses: np.ndarray | None

    def weights(self, rng: np.random.Generator, resamples: int = _RESAMPLES) -> np.ndarray:
        """Return the candidates' weights."""
        stacked = stacking(self.errors, self.groups, rng, resamples)
        if self.losses is None or not np.isfinite(self.losses).any():
            return stacked
        share = _EVEN_ROWS / (_EVEN_ROWS + len(np.unique(self.groups)))
        # A candidate with no such loss, a local fit, keeps what stacking gives it.
        own = np.isfinite(self.losses)
        likely = softmax(-self.losses / _TEMPERATURE) * stacked[own].sum()
        return np.where(own, (1 - share) * stacked + share * likely, stacked)

    def optimism(self, rng: np.random.Generator) -> np.ndarray:
        """Return how each row's (candidates, rows) weights move when chosen without its fold."""
        folds, moves = self.groups % _FOLDS, np.zeros(self.errors.shape)
        whole, squares = self.weights(rng), self.errors**2 + 1e-300
        for fold in np.unique(folds):
            rows, losses = folds == fold, self.losses
            if losses is not None:  # less the fold's own normal log score
                variances = squares.mean(axis=1, keepdims=True)
                own = 0.5 * np.sum(np.log(variances) + squares[:, rows] / variances, axis=1)
                losses = losses - own * (self.groups.max() + 1) / len(folds)
            others = Contest(self.errors[:, ~rows], self.groups[~rows], losses)
            moves[:, rows] = (others.weights(rng, _RESAMPLES // 3) - whole)[:, None]
        return moves

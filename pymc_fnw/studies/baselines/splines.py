"""P-splines: evenly spaced B-splines with a penalty on second differences of the coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import null_space

from pymc_fnw.runtime.decomposition import svd

SIGNAL_SPLINES = 40
PENALTY_SPLINES = 5


@dataclass(frozen=True)
class Penalty:
    """The quadratic form ``(mixing @ strengths) @ (root @ coefficients) ** 2``.

    Attributes
    ----------
    root : ndarray of shape (contrasts, coefficients)
        The penalised contrasts, linearly independent.
    mixing : ndarray of shape (contrasts, strengths)
        How much each smoothing parameter weighs on each contrast.
    """

    root: np.ndarray
    mixing: np.ndarray

    @classmethod
    def uniform(cls, root: np.ndarray) -> "Penalty":
        """Weigh all contrasts, which may be dependent, by one smoothing parameter."""
        _, singular, directions = svd(root)
        independent = (singular[:, None] * directions)[singular > 1e-10 * singular[0]]
        return cls(independent, np.ones((len(independent), 1)))

    @classmethod
    def adaptive(cls, root: np.ndarray) -> "Penalty":
        """Let the weight vary along the contrasts, as a spline of its own."""
        return cls(root, grid_basis(len(root), PENALTY_SPLINES))

    def with_intercept(self) -> "Penalty":
        """Put an unpenalised coefficient first."""
        return Penalty(np.pad(self.root, ((0, 0), (1, 0))), self.mixing)

    @cached_property
    def free(self) -> np.ndarray:
        """A basis of the coefficients that cost nothing."""
        return null_space(self.root)

    @cached_property
    def inverse(self) -> np.ndarray:
        """The map from contrasts back to coefficients."""
        return np.linalg.pinv(self.root)


def even_splines(size: int) -> BSpline:
    """Give `size` cubic B-splines on [0, 1] as one vector-valued function."""
    return BSpline.construct_fast(np.arange(-3, size + 1) / (size - 3), np.eye(size), 3)


def grid_basis(points: int, size: int = SIGNAL_SPLINES) -> np.ndarray:
    """Evaluate B-splines on an even grid: `size` of them, or fewer on a short grid."""
    return even_splines(max(4, min(size, points)))(np.linspace(0, 1, points))


def second_differences(size: int) -> np.ndarray:
    """Give the matrix that takes second differences of `size` coefficients."""
    return np.diff(np.eye(size), 2, axis=0)


def signal_design(curves: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Give a column of ones, then the integral of each curve against each basis function."""
    return np.column_stack([np.ones(len(curves)), curves @ basis / len(basis)])

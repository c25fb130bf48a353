"""Distances between scores on components that are learnt from the training curves."""

from dataclasses import dataclass

import numpy as np

from pymc_fnw.exceptions import DataError
from pymc_fnw.regressors.semimetrics.base import Embedding, Projection, SemiMetric, root_weights
from pymc_fnw.runtime.arguments import whole
from pymc_fnw.runtime.decomposition import svd


@dataclass(frozen=True)
class _Components(SemiMetric):
    components: int

    def __post_init__(self) -> None:
        whole(f"{type(self).__name__}'s components", self.components, 1)

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Project the centred curves on the components, in the L2 inner product."""
        if self.components > min(curves.shape):
            raise DataError(
                f"{self!r} needs as many rows and grid points as components, but there are "
                f"{curves.shape[0]} and {curves.shape[1]}. Use fewer components."
            )
        centre, weights = curves.mean(axis=0), root_weights(grid)
        directions = self._directions((curves - centre) * weights, response - response.mean(0))
        return Projection(centre, weights[:, None] * directions)

    def _directions(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return svd(x)[2][: self.components].T


class PCA(_Components):
    """The distance between scores on the leading functional principal components.

    Parameters
    ----------
    components : int
        How many to keep. With all of them, this is `L2` on the training curves.
    """


class PLS(_Components):
    """The distance between scores on partial least squares components.

    These have seen the responses, so the likelihood measures each row's distances with components
    learnt without that row's fold.

    Parameters
    ----------
    components : int
        How many to keep.
    """

    @property
    def supervised(self) -> bool:
        """True: the components follow the response."""
        return True

    def _directions(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        rotations, loadings = np.zeros((2, x.shape[1], self.components))
        first = np.linalg.norm(x.T @ y)
        for k in range(self.components):
            weight = x.T @ y
            if np.linalg.norm(weight) <= 1e-12 * first:  # the curves have no more to give
                break
            if weight.ndim == 2:  # of classes: the direction that parts their indicators most
                weight = svd(weight)[0][:, 0]
            weight /= np.linalg.norm(weight)
            score = x @ weight
            rotations[:, k] = weight - rotations @ (loadings.T @ weight)
            loadings[:, k] = x.T @ score / (score @ score)
            x = x - np.outer(score, loadings[:, k])
        return rotations

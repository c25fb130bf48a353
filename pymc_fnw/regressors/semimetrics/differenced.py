"""A semi-metric of a curve's steps, which classes get among the usual ones."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pymc_fnw.regressors.semimetrics.base import Embedding, SemiMetric


@dataclass(frozen=True, repr=False)
class Differenced(SemiMetric):
    """Another semi-metric, of the differences between neighbouring points.

    Patterns in a series' steps can tell classes apart where its values do not (Tan et al., 2022).
    """

    semimetric: SemiMetric

    def __repr__(self) -> str:
        return f"{self.semimetric!r} of the steps"

    def learn(self, curves: np.ndarray, grid: np.ndarray, response: np.ndarray) -> Embedding:
        """Learn the other semi-metric from the steps."""
        middles = (grid[1:] + grid[:-1]) / 2
        return partial(_of_steps, self.semimetric.learn(np.diff(curves), middles, response))


def _of_steps(embed: Embedding, curves: np.ndarray) -> np.ndarray:
    return embed(np.diff(curves))

"""The cost of each target's k-th neighbour, by which an estimator can scale its kernel."""

from typing import Any

import numpy as np


class Reach:
    """Each row's k-th smallest cost. A fractional k interpolates, and the 0-th cost is 0."""

    def __init__(self, costs: np.ndarray, k: float) -> None:
        rank = int(min(k, costs.shape[1] - 1))
        parted = np.partition(costs, rank, axis=1)
        below, above = parted[:, :rank].max(axis=1, keepdims=True, initial=0), parted[:, rank, None]
        if np.isinf(above).any():  # k passes the number of neighbours: stop at the farthest
            farthest = np.where(np.isinf(costs), 0, costs).max(axis=1, keepdims=True)
            below, above = np.minimum(below, farthest), np.minimum(above, farthest)
        self.costs, self._below, self._above, self._share = costs, below, above, min(k - rank, 1.0)
        self.value = below + self._share * (above - below)

    def pullback(
        self, d_scaled: np.ndarray, unit: np.ndarray, slope: Any
    ) -> tuple[np.ndarray, float]:
        """Pull the cotangent of costs / unit back to the costs and to k.

        `unit` is a function of `value`, and `slope` is its derivative.
        """
        d_costs = d_scaled / unit
        finite = np.where(np.isinf(self.costs), 0, self.costs)
        d_value = -np.einsum("ij,ij->i", d_costs, finite)[:, None] * slope / unit
        for cost, part in (self._below, 1 - self._share), (self._above, self._share):
            if part:
                ties = self.costs == cost
                d_costs += ties * (d_value * part / np.maximum(ties.sum(axis=1, keepdims=True), 1))
        return d_costs, float(np.sum(d_value * (self._above - self._below)))

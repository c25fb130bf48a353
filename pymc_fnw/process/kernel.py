"""The kernel of rows whose features are scaled, so that their Euclidean distance is d.

    (1 - rough) exp(-r² / 2) + rough (1 + r) exp(-r) + linear ⟨x, x'⟩, with r = √3 d

The first shape is the paper's, and the second is Matérn's. They bend alike at 0.
"""

from functools import cached_property
from typing import Any

import numpy as np

_FARTHEST = 60  # an exponent; beyond it single precision meets subnormal numbers, which are slow


class Kernel:
    """Its (rows, others) `values`, and their derivatives, all in the precision of the products."""

    def __init__(self, products: np.ndarray, first: Any, second: Any, linear: Any, rough: Any):
        """Take the pairs' inner products, and each side's squared lengths."""
        self.products, self._rough = products, float(rough)
        squares = -6 * products
        squares += 3 * first[:, None]
        squares += 3 * second
        self._reach = np.sqrt(np.clip(squares, 0, _FARTHEST**2, out=squares))
        self._fading = np.exp(-self._reach)
        squares *= -0.5
        self._smooth = np.exp(np.maximum(squares, -_FARTHEST, out=squares), out=squares)
        self.by_rough = (1 + self._reach) * self._fading
        self.by_rough -= self._smooth
        self.values = self._rough * self.by_rough
        self.values += self._smooth
        self.values += float(linear) * products

    @cached_property
    def slopes(self) -> np.ndarray:
        """The derivative of the two shapes by d², times -2."""
        return 3 * (1 - self._rough) * self._smooth + 3 * self._rough * self._fading

    def bends(self) -> np.ndarray:
        """Return that of `slopes`, likewise. At d = 0 it has no limit, but is multiplied by 0."""
        apart = self._reach > 1e-4
        steep = np.divide(self._fading, self._reach, out=np.zeros(apart.shape), where=apart)
        return 9 * ((1 - self._rough) * self._smooth + self._rough * steep)


def kernel(rows: np.ndarray, others: np.ndarray, linear: Any, rough: Any = 1.0) -> Kernel:
    """Return that of two sets of scaled features."""
    products = rows @ others.T
    if rows is others:
        return Kernel(products, products.diagonal(), products.diagonal(), linear, rough)
    first, second = (np.einsum("ij,ij->i", own, own) for own in (rows, others))
    return Kernel(products, first, second, linear, rough)

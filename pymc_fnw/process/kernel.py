"""The kernel of rows whose features are scaled, so that their Euclidean distance is d.

    (1 - rough) exp(-r² / 2) + rough (1 + r) exp(-r) + linear ⟨x, x'⟩, with r = √3 d

The first shape is the paper's, and the second is Matérn's. They bend alike at 0.
"""

from typing import Any, NamedTuple

import numpy as np

from pymc_fnw.likelihood.kernels.radial import blend


class Kernel(NamedTuple):
    """Its values, and what its derivatives need, each as (rows, others)."""

    values: np.ndarray
    slopes: np.ndarray  # of the shapes by d², times -2
    by_rough: np.ndarray
    products: np.ndarray  # its derivative by `linear`


def kernel(rows: np.ndarray, others: np.ndarray, linear: Any, rough: float = 1.0) -> Kernel:
    """Evaluate it. The features may be in single precision, and the result is in double."""
    products = (rows @ others.T).astype(float, copy=False)
    if rows is others:
        return of_products(products, *[products.diagonal().copy()] * 2, linear, rough)
    first, second = (np.einsum("ij,ij->i", own, own, dtype=float) for own in (rows, others))
    return of_products(products, first, second, linear, rough)


def of_products(
    products: np.ndarray, first: np.ndarray, second: np.ndarray, linear: Any, rough: float
) -> Kernel:
    """Evaluate it from the pairs' inner products, and each side's squared lengths."""
    found = np.empty((3, *products.shape))
    blend(products, first, second, float(linear), float(rough), *found)
    return Kernel(found[0], found[1], found[2], products)


def bends(products: np.ndarray, rough: float) -> np.ndarray:
    """Return the derivative of `Kernel.slopes` by d², times -2, for rows among themselves.

    It has no limit between equal rows, where it is only ever multiplied by their gap of 0.
    """
    squares = products.diagonal()
    r = np.sqrt(np.maximum(3 * (squares[:, None] + squares - 2 * products), 1e-8))
    found = 9 * ((1 - rough) * np.exp(-(r**2) / 2) + rough * np.exp(-r) / r)
    np.fill_diagonal(found, 0)
    return found

"""A singular value decomposition that does not give up."""

import numpy as np
import scipy.linalg


def svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the thin decomposition: left vectors, singular values and right vectors."""
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # the quick driver now and then fails on repeated, low-rank rows
        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")

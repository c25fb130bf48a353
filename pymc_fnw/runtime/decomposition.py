"""Matrix decompositions: an SVD that does not give up, and inverses that threads can share."""

import ctypes
from functools import cache, lru_cache
from typing import Any

import numpy as np
import scipy.linalg


def svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the thin decomposition: left vectors, singular values and right vectors."""
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # the quick driver now and then fails on repeated, low-rank rows
        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def inverse_root(matrix: np.ndarray) -> np.ndarray:
    """Overwrite a symmetric matrix with the upper-triangular F for which its inverse is F Fᵀ.

    The result is all NaN if the matrix is not positive definite.
    """
    matrix = np.ascontiguousarray(matrix, float)
    if _triangular("dpotrf", matrix) or _triangular("dtrtri", matrix, b"N"):
        return np.full(matrix.shape, np.nan)
    matrix *= _upper(len(matrix))
    return matrix


def times_own_transpose(upper: np.ndarray) -> np.ndarray:
    """Return F Fᵀ for an upper-triangular F, in a third of a plain product's work."""
    half = np.array(upper, order="C")
    _triangular("dlauum", half)
    product = half + half.T
    np.fill_diagonal(product, half.diagonal())
    return product


def times_upper(matrix: np.ndarray, upper: np.ndarray, transposed: bool = False) -> np.ndarray:
    """Overwrite a matrix with its product with F, or with Fᵀ, in half a plain product's work."""
    matrix, upper = np.ascontiguousarray(matrix, float), np.ascontiguousarray(upper, float)
    rows, size = (ctypes.byref(ctypes.c_int(x)) for x in matrix.shape)
    one, flags = ctypes.byref(ctypes.c_double(1)), (b"L", b"L", b"T" if transposed else b"N", b"N")
    product = _routine("blas", "dtrmm", 11)
    product(*flags, size, rows, one, upper.ctypes.data, size, matrix.ctypes.data, size)
    return matrix


def upper_times(upper: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Overwrite a matrix with a square one's upper triangle times it, in single precision."""
    matrix, upper = (np.ascontiguousarray(x, np.float32) for x in (matrix, upper))
    size, columns = (ctypes.byref(ctypes.c_int(x)) for x in matrix.shape)
    one, flags = ctypes.byref(ctypes.c_float(1)), (b"R", b"L", b"N", b"N")
    product = _routine("blas", "strmm", 11)
    product(*flags, columns, size, one, upper.ctypes.data, size, matrix.ctypes.data, columns)
    return matrix


def _triangular(name: str, matrix: np.ndarray, *flags: bytes) -> int:
    """Run a LAPACK routine in place on the upper triangle, which is Fortran's lower one."""
    size, status = ctypes.byref(ctypes.c_int(len(matrix))), ctypes.c_int()
    routine = _routine("lapack", name, 5 + len(flags))
    routine(b"L", *flags, size, matrix.ctypes.data, size, ctypes.byref(status))
    return status.value


@cache
def _routine(library: str, name: str, arguments: int) -> Any:
    # Through ctypes, since SciPy's wrappers hold the GIL, and threads could not share a batch.
    from numba.extending import get_cython_function_address  # reading a file needs no Numba

    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)


@lru_cache(maxsize=2)
def _upper(size: int) -> np.ndarray:
    return ~np.tri(size, k=-1, dtype=bool)

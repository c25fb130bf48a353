"""How the loops are compiled and cached.

A first run waits for the compiler, which is slow over NumPy's allocations and array expressions. So
a Python function makes each loop's arrays, and the loop only fills them.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

# Numba checks a cached function against its own file only, but ours inline each other.
_SOURCE_KEY = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:10]

# Reordered sums vectorise. Infinities must keep their meaning, so not the whole of fastmath.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop, with a cache beside the source or else in the user's cache folder."""
    function.__qualname__ += f"_{_SOURCE_KEY}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**_OPTIONS)(function)


# For loops that only other loops call, and that allocate nothing. A way in from Python takes longer
# to compile than they do, and counting references costs more than a short row's arithmetic.
inner = numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


@inner
def smallest(values: np.ndarray) -> float:
    """Return the least of some non-negative numbers, whose bits sort as integers do."""
    bits = values.view(np.int64)
    least = bits[0]
    for j in range(bits.size):
        least = min(least, bits[j])
    return np.int64(least).view(np.float64)

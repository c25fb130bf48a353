"""How the loops are compiled and cached, and the exponential that lets them vectorise."""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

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

_TAYLOR = tuple(math.log(2) ** k / math.factorial(k) for k in range(12))
_LOG2_E = 1 / math.log(2)
_EXPONENT_BIAS = 2.0**52 + 1023
UNDERFLOW = 600.0


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop, with a cache beside the source or else in the user's cache folder."""
    function.__qualname__ += f"_{_SOURCE_KEY}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**_OPTIONS)(function)


# For loops that only other loops call. A way in from Python takes longer to compile than they do.
_HIDDEN: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
helper = numba.njit(**_HIDDEN)
# For helpers that allocate nothing. Counting references costs more than a short row's arithmetic.
inner = numba.njit(_nrt=False, forceinline=True, **_HIDDEN)


@intrinsic
def _shift_into_exponent(context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer = context.get_value_type(numba.int64)
        bits = builder.shl(builder.bitcast(arguments[0], integer), integer(52))
        return builder.bitcast(bits, arguments[0].type)

    return numba.float64(numba.float64), generate


@numba.njit(inline="always", **_OPTIONS)
def decay(x: float) -> float:
    """Return exp(-x) for x >= 0, to 1e-13 relative, and 0 past `UNDERFLOW`.

    The library's exp is a call, which stops a loop from using SIMD. This one has no branch.
    """
    t = -x * _LOG2_E
    whole = np.rint(t)
    f = t - whole
    c = _TAYLOR
    f2 = f * f
    f4 = f2 * f2
    low = (c[0] + c[1] * f) + (c[2] + c[3] * f) * f2
    middle = (c[4] + c[5] * f) + (c[6] + c[7] * f) * f2
    high = (c[8] + c[9] * f) + (c[10] + c[11] * f) * f2
    value = (low + (middle + high * f4) * f4) * _shift_into_exponent(whole + _EXPONENT_BIAS)
    return value if x < UNDERFLOW else 0.0


@inner
def smallest(values: np.ndarray) -> float:
    """Return the least of some non-negative numbers, whose bits sort as integers do."""
    bits = values.view(np.int64)
    least = bits[0]
    for j in range(bits.size):
        least = min(least, bits[j])
    return np.int64(least).view(np.float64)

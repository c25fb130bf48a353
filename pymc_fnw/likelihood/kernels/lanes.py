"""Sixteen numbers that the processor works on at once, and an exponential for them.

The compiler vectorises a plain loop too, but it does the end of each row one number at a time, and
on rows of a few hundred those ends take most of the time. A loop over `Lanes` has no such end,
since its arrays are `padded`. It is also far quicker to compile. LLVM turns it into whatever
instructions the machine has.
"""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
UNDERFLOW = 600.0
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_EXPONENT_BIAS = 2.0**52 + 1023
_CACHE_LINE = 64  # bytes
_FUSED = ("contract",)
# A series for 2^f on [-1/2, 1/2]. Its first term is exactly 1, so that twins have a weight of 1.
_NODES = np.cos(np.pi * (np.arange(10) + 0.5) / 10) / 2
_SERIES = [1.0, *np.polyfit(_NODES, np.expm1(_NODES * math.log(2)) / _NODES, 8)[::-1].tolist()]


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def padded(*shape: int) -> np.ndarray:
    """Return zeros whose rows are lengthened to whole lanes, and start on a line of the cache."""
    shape = *shape[:-1], -(-shape[-1] // WIDTH) * WIDTH
    flat = np.zeros(math.prod(shape) + WIDTH)
    skipped = -flat.ctypes.data % _CACHE_LINE // flat.itemsize
    return flat[skipped : skipped - WIDTH].reshape(shape)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Let an operator join lanes with lanes, or with one number."""
    sides = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(
            *(_spread(builder, x) for x in arguments), flags=_FUSED
        )

    type_callable(operation)(lambda context: lambda a, b: _LANES if (a, b) in sides else None)
    for pair in sides:
        lower_builtin(operation, *pair)(generate)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return a pointer to the lanes that start at an index of an array."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return array.dtype == types.float64 and array.layout == "C" and array.ndim == 1


@intrinsic
def load(context: Any, array: Any, start: Any) -> Any:
    """Return `array[start : start + WIDTH]`, which must exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_LANES(array, types.intp), generate) if _holds_lanes(array) else None


@intrinsic
def store(context: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Set `array[start : start + WIDTH]`, which must exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _LANES), generate) if _holds_lanes(array) else None


@intrinsic
def zeros(context: Any) -> Any:
    """Return lanes of 0."""
    return _LANES(), lambda *_: _VECTOR(None)


@intrinsic
def total(context: Any, lanes: Any) -> Any:
    """Return the sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, places = arguments[0], ir.VectorType(ir.IntType(32), WIDTH)
        for gap in (WIDTH >> k for k in range(1, WIDTH.bit_length())):
            partners = places([lane ^ gap for lane in range(WIDTH)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, partners))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(_LANES), generate


@intrinsic
def magnitude(context: Any, lanes: Any, only_one: Any) -> Any:
    """Return the absolute values, or if `only_one` then 1 for each that is not 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, zero = arguments[0], _VECTOR(None)
        absolute = builder.select(builder.fcmp_ordered("<", x, zero), builder.fneg(x), x)
        ones = builder.select(builder.fcmp_ordered("==", x, zero), zero, _VECTOR([1.0] * WIDTH))
        return builder.select(arguments[1], ones, absolute)

    return _LANES(_LANES, types.boolean), generate


@intrinsic
def decay(context: Any, x: Any) -> Any:
    """Return exp(-x) for a number or lanes x >= 0, to 1e-13 relative, and 0 past `UNDERFLOW`.

    The library's exp is a call, which stops a loop from using SIMD. This one has no branch. It
    splits x / log 2 into a whole number, which it shifts into the exponent's bits, and the rest.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (x,), wide = arguments, arguments[0].type == _VECTOR
        real, integer = x.type, ir.VectorType(ir.IntType(64), WIDTH) if wide else ir.IntType(64)

        def number(value: float, kind: Any = real) -> Any:
            return kind([value] * WIDTH if wide else value)

        def step(series: Any, term: Any) -> Any:
            return builder.fadd(builder.fmul(series, rest, flags=_FUSED), term, flags=_FUSED)

        name = f"llvm.rint.v{WIDTH}f64" if wide else "llvm.rint.f64"
        rint = get_or_insert_function(builder.module, ir.FunctionType(real, [real]), name)
        scaled = builder.fmul(x, number(-1 / math.log(2)))
        whole = builder.call(rint, [scaled])
        rest = builder.fsub(scaled, whole)
        bits = builder.bitcast(builder.fadd(whole, number(_EXPONENT_BIAS)), integer)
        power = builder.bitcast(builder.shl(bits, number(52, integer)), real)
        value = builder.fmul(reduce(step, map(number, reversed(_SERIES))), power)
        return builder.select(builder.fcmp_ordered("<", x, number(UNDERFLOW)), value, number(0.0))

    kind = _LANES if x == _LANES else types.float64
    return kind(kind), generate

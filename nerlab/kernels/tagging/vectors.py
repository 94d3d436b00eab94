"""Vectors for rows that are padded to whole panels. No operations on them are fused, so numpy rounds as they do."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from nerlab.kernels import simd
from nerlab.kernels.compiling import inline
from nerlab.kernels.simd import exp, maximum, minimum, tanh
from nerlab.kernels.tagging import layout
from nerlab.kernels.tagging.layout import LEVELS, OFFSET, TANH_RANGE

_VECTOR = simd.Vector(types.float32, fuses=False)
LANES = _VECTOR.lanes
_ROUNDER = 1.5 * 2**23 + OFFSET  # adding it leaves the nearest whole number, plus OFFSET, in the lowest byte
rational_tanh = inline(layout.rational_tanh)
cubic_weight = inline(layout.cubic_weight)


@intrinsic
def get(typing: Any, array: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = simd.address(context, builder, array, *arguments)
        return builder.load(builder.bitcast(pointer, _VECTOR.llvm.as_pointer()), align=4)

    return _VECTOR(array, types.intp, types.intp), emit


def _narrowed(builder: Any, value: Any) -> Any:
    low, high, rounder = (simd.constant(value.type, number) for number in (-LEVELS, LEVELS, _ROUNDER))
    value = simd.choose(builder, "<", simd.choose(builder, ">", value, low), high)
    bits = builder.bitcast(builder.fadd(value, rounder), ir.VectorType(ir.IntType(32), LANES))
    return builder.trunc(bits, ir.VectorType(ir.IntType(8), LANES))


@intrinsic
def put(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Store a vector. In an array of bytes it is clipped to ±LEVELS and rounded, and OFFSET is added."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        *place, vector = arguments
        stored = vector if array.dtype == types.float32 else _narrowed(builder, vector)
        pointer = simd.address(context, builder, array, *place)
        builder.store(stored, builder.bitcast(pointer, stored.type.as_pointer()), align=1)

    return types.void(array, types.intp, types.intp, value), emit


@intrinsic
def copy_into(typing: Any, target: Any, row: Any, column: Any, source: Any, source_row: Any) -> Any:
    """Copy a whole row of `source` to target[row, column:]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to = simd.address(context, builder, target, *arguments[:3])
        given = simd.address(context, builder, source, *arguments[3:], arguments[1].type(0))
        width = builder.extract_value(context.make_array(source)(context, builder, arguments[3]).shape, 1)
        cgutils.raw_memcpy(builder, to, given, width, source.dtype.bitwidth // 8)

    return types.void(target, types.intp, types.intp, source, types.intp), emit


def squash(x: Any, operands: Any) -> Any:
    """Return tanh x, as exactly as the type of `operands` deserves."""


def softmax_weight(t: Any, operands: Any) -> Any:
    """Return exp σ for the gate σ = ½ + ½·t, up to a constant factor, as exactly as the type of `operands` deserves."""


@overload(squash, jit_options={"forceinline": True, "_nrt": False})
def _squash(x: Any, operands: Any) -> Any:
    def exact(x: Any, operands: Any) -> Any:
        return tanh(x)

    def quick(x: Any, operands: Any) -> Any:
        return rational_tanh(minimum(maximum(x, -TANH_RANGE), TANH_RANGE))

    return exact if operands.dtype == types.float32 else quick


@overload(softmax_weight, jit_options={"forceinline": True, "_nrt": False})
def _softmax_weight(t: Any, operands: Any) -> Any:
    def exact(t: Any, operands: Any) -> Any:
        return exp(t * 0.5)

    def quick(t: Any, operands: Any) -> Any:
        return cubic_weight(t)

    return exact if operands.dtype == types.float32 else quick

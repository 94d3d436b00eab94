"""A vector type for numba kernels, so that one line of an equation handles a register's worth of numbers.

    for u in range(0, size, lanes(x)):
        store(y, row, u, tanh(load(x, row, u)) * 2)

Arrays have two axes, the last of them contiguous, and indices are never negative. Loads and stores stop at the end of
the row, so rows may have any width. LLVM turns the vectors into whatever the processor has.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from nerlab.kernels.compiling import inline

FEATURES = (binding.get_host_cpu_features().flatten() if config.CPU_FEATURES is None else config.CPU_FEATURES).split(
    ","
)
REGISTER_BYTES = 64 if "+avx512f" in FEATURES else 32 if "+avx2" in FEATURES else 16
WIDE = 4  # registers in a wide vector: enough independent sums to hide the latency of an addition
_INT = ir.IntType(32)


class Vector(types.Type):
    """Unless it `fuses`, a product is rounded before it is added to, as in numpy."""

    def __init__(self, dtype: Any, registers: int = 1, *, fuses: bool = True) -> None:
        self.dtype = dtype
        self.flags = ("contract",) if fuses else ()
        self.lanes = registers * REGISTER_BYTES * 8 // dtype.bitwidth
        super().__init__(f"Vector({dtype}, {self.lanes}, {fuses})")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.dtype.bitwidth == 32 else ir.DoubleType(), self.lanes)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


# Emitters: Python functions that write LLVM instructions.


def constant(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * kind.count)


def splat(builder: Any, scalar: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, count), None)
    first = builder.insert_element(empty, scalar, _INT(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT, count), None))


def _call(builder: Any, name: str, vector: Any, result: Any, arguments: Sequence[Any]) -> Any:
    suffix = f"v{vector.count}f{32 if vector.element == ir.FloatType() else 64}"
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, "llvm." + name.format(suffix))
    return builder.call(function, arguments)


def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return _call(builder, "fmuladd.{}", a.type, a.type, [a, b, c])


def address(context: Any, builder: Any, kind: Any, array: Any, *index: Any) -> Any:
    return cgutils.get_item_pointer(context, builder, kind, context.make_array(kind)(context, builder, array), index)


def _access(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any, vector: Any) -> tuple[Any, ...]:
    """A pointer to the vector at [row, column], whether all of it lies inside the row, and the lanes that do."""
    pointer = builder.bitcast(address(context, builder, kind, array, row, column), vector.as_pointer())
    width = builder.extract_value(context.make_array(kind)(context, builder, array).shape, 1)
    left = builder.trunc(builder.sub(width, column), _INT)
    lane = ir.Constant(ir.VectorType(_INT, vector.count), list(range(vector.count)))
    inside = builder.icmp_signed("<", lane, splat(builder, left, vector.count))
    return pointer, builder.icmp_signed(">=", left, _INT(vector.count)), inside


def emit_load(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any, vector: Any) -> Any:
    pointer, whole, inside = _access(context, builder, kind, array, row, column, vector)
    result = cgutils.alloca_once(builder, vector)
    with builder.if_else(whole) as (plain, masked):
        with plain:
            builder.store(builder.load(pointer, align=4), result)
        with masked:
            operands = [pointer, _INT(4), inside, constant(vector, 0)]
            builder.store(_call(builder, "masked.load.{}.p0", vector, vector, operands), result)
    return builder.load(result)


def emit_store(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any, value: Any) -> None:
    pointer, whole, inside = _access(context, builder, kind, array, row, column, value.type)
    with builder.if_else(whole) as (plain, masked):
        with plain:
            builder.store(value, pointer, align=4)
        with masked:
            _call(builder, "masked.store.{}.p0", value.type, ir.VoidType(), [value, pointer, _INT(4), inside])


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    total = constant(x.type, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = multiply_add(builder, total, x, constant(x.type, coefficient))
    return total


def choose(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    """`a` where the comparison holds, else `b`, so a NaN in `b` carries over."""
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


# What kernels call.


def _loader(registers: int) -> Any:
    @intrinsic
    def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
        kind = Vector(array.dtype, registers)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            source, top, left = arguments
            return emit_load(context, builder, array, source, top, left, kind.llvm)

        return kind(array, types.intp, types.intp), emit

    return load


load = _loader(1)
load_wide = _loader(WIDE)


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit_store(context, builder, array, *arguments)

    return (types.void(array, types.intp, types.intp, value), emit) if value.dtype == array.dtype else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start loading an element of a vector into the cache. The index may lie outside it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.bitcast(address(context, builder, array, *arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, _INT(0), _INT(3), _INT(1)])  # to read; into every level; data

    return types.void(array, types.intp), emit


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """How many of the array's numbers `load` takes at once."""
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, Vector(array.dtype).lanes)


def _elementwise(instruction: Callable[[Any, Any, Any, Any], Any]) -> Any:
    """A function of two vectors, or of a vector and a number."""

    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        kind = a if isinstance(a, Vector) else b

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            left, right = (
                value if given == kind else splat(builder, context.cast(builder, value, given, kind.dtype), kind.lanes)
                for value, given in zip(arguments, signature.args, strict=True)
            )
            return instruction(builder, left, right, kind.flags)

        return kind(a, b), emit

    return apply


def _define(operation: Any, name: str) -> None:
    apply = _elementwise(lambda builder, a, b, flags: getattr(builder, name)(a, b, flags=flags))

    @overload(operation, jit_options={"forceinline": True})
    def _(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return apply(a, b)

        return implementation if isinstance(a, Vector) or isinstance(b, Vector) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
maximum = _elementwise(lambda builder, a, b, flags: choose(builder, ">", a, b))
minimum = _elementwise(lambda builder, a, b, flags: choose(builder, "<", a, b))


def _reduction(name: str) -> Any:
    @intrinsic
    def reduce(typing: Any, x: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _call(builder, f"vector.reduce.{name}.{{}}", x.llvm, x.llvm.element, arguments)

        return x.dtype(x), emit

    return reduce


largest = _reduction("fmax")
smallest = _reduction("fmin")


@intrinsic
def exp(typing: Any, x: Any) -> Any:
    """eˣ = 2ⁿ·eʳ with n = round(x / ln 2), and eʳ by its series. Too small a result is 0; too large a one saturates."""
    mantissa, bias, degree, limit = (23, 127, 6, 80.0) if x.dtype.bitwidth == 32 else (52, 1023, 12, 700.0)
    real = x.llvm
    whole = ir.VectorType(ir.IntType(x.dtype.bitwidth), x.lanes)
    ln2_high = 0.693359375  # few enough bits that n·ln2_high is exact
    ln2_low = -2.1219444005469058e-4

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        r = choose(builder, "<", constant(real, limit), choose(builder, ">", constant(real, -limit), arguments[0]))
        rounder = constant(real, 1.5 * 2**mantissa + bias)  # adding it leaves n + bias in the lowest bits
        rounded = multiply_add(builder, r, constant(real, 1 / math.log(2)), rounder)
        n = builder.fsub(rounded, rounder)
        r = multiply_add(builder, n, constant(real, -ln2_low), multiply_add(builder, n, constant(real, -ln2_high), r))
        power = builder.bitcast(builder.shl(builder.bitcast(rounded, whole), constant(whole, mantissa)), real)
        result = builder.fmul(power, _polynomial(builder, r, [1 / math.factorial(k) for k in range(degree + 1)]))
        vanishes = builder.fcmp_ordered("<", arguments[0], constant(real, -limit))
        return builder.select(vanishes, constant(real, 0), result)

    return x(x), emit


@intrinsic
def log(typing: Any, x: Any) -> Any:
    """ln(2ⁿ·m) = n·ln 2 + 2·artanh((m − 1) / (m + 1)) with √½ ≤ m < √2, for positive, normal float64 numbers."""
    real = x.llvm
    whole = ir.VectorType(ir.IntType(64), x.lanes)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], whole)
        root_half = builder.bitcast(constant(real, 0.5**0.5), whole)
        n = builder.ashr(builder.sub(bits, root_half), constant(whole, 52))
        m = builder.bitcast(builder.sub(bits, builder.shl(n, constant(whole, 52))), real)
        z = builder.fdiv(builder.fsub(m, constant(real, 1)), builder.fadd(m, constant(real, 1)))
        series = builder.fmul(z, _polynomial(builder, builder.fmul(z, z), [2 / (2 * k + 1) for k in range(10)]))
        n = builder.sitofp(builder.trunc(n, ir.VectorType(_INT, x.lanes)), real)
        return multiply_add(builder, n, constant(real, math.log(2)), series)

    return (x(x), emit) if x.dtype.bitwidth == 64 else None


@inline
def tanh(x: Any) -> Any:
    return 2 / (1 + exp(-2 * x)) - 1

"""Products of a few rows with a matrix that is packed in panels, in 8 bits or in float32.

A step of a tile takes a group of four bytes from each row, and adds its product with a panel's weights to sums that
stay in registers. In 8 bits that is one instruction with VNNI. AVX2 takes five for two groups, and any other processor
has plain integer code. All give the same integers.
"""

from collections.abc import Callable, Sequence
from itertools import product as combinations
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from nerlab.kernels import simd
from nerlab.kernels.compiling import inline, routine
from nerlab.kernels.rows import Array
from nerlab.kernels.tagging.layout import PANEL, PANELS, Product

Pairs = Sequence[tuple[Any, Any]]  # of a step: its vectors of inputs, each with its weights
Step = Callable[[Any, Any, Pairs], Any]  # (builder, sums, pairs) -> sums
_BYTE, _SHORT, _INT = map(ir.IntType, (8, 16, 32))
_HAS_WIDE_REGISTERS = simd.REGISTER_BYTES == 64


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _as_bytes(builder: Any, vector: Any) -> Any:
    return builder.bitcast(vector, ir.VectorType(_BYTE, 4 * vector.type.count))


def _vnni_step(builder: Any, sums: Any, pairs: Pairs) -> Any:
    return _call(builder, f"llvm.x86.avx512.vpdpbusd.{32 * sums.type.count}", sums.type, sums, *pairs[0])


def _avx2_step(builder: Any, sums: Any, pairs: Pairs) -> Any:
    shorts = ir.VectorType(_SHORT, 16)
    as_bytes = ([_as_bytes(builder, vector) for vector in pair] for pair in pairs)
    narrow = builder.add(*(_call(builder, "llvm.x86.avx2.pmadd.ub.sw", shorts, *pair) for pair in as_bytes))
    return builder.add(sums, _call(builder, "llvm.x86.avx2.pmadd.wd", sums.type, narrow, simd.constant(shorts, 1)))


def _plain_step(builder: Any, sums: Any, pairs: Pairs) -> Any:
    """Each of the four bytes is shifted to the top of its lane and back, with its sign if it is a weight."""
    top = simd.constant(sums.type, 24)
    [(inputs, weights)] = pairs
    for byte in range(4):
        up = simd.constant(sums.type, 8 * byte)
        term = builder.mul(builder.lshr(builder.shl(inputs, up), top), builder.ashr(builder.shl(weights, up), top))
        sums = builder.add(sums, term)
    return sums


def _float_step(builder: Any, sums: Any, pairs: Pairs) -> Any:
    [(inputs, weights)] = pairs
    return simd.multiply_add(builder, inputs, weights, sums)


def _integer_instructions() -> tuple[str, Step, int]:
    """Return the name of the best that numba's target has, their step, and its number of lanes."""
    if "+avx512vnni" in simd.FEATURES:
        return "VNNI", _vnni_step, 16
    if "+avxvnni" in simd.FEATURES:
        return "VNNI", _vnni_step, 8
    return ("AVX2", _avx2_step, 8) if "+avx2" in simd.FEATURES else ("plain", _plain_step, 4)


INSTRUCTIONS, _INTEGER_STEP, _INTEGER_LANES = _integer_instructions()


def _tile(rows: int, panels: int) -> Any:
    """Return a function that fills so many rows and panels of `out` with the sums, as float32."""

    @intrinsic
    def tile(typing: Any, operands: Any, matrix: Any, out: Any, row: Any, panel: Any) -> Any:
        is_float = operands.dtype == types.float32
        step, lanes = (_float_step, PANEL) if is_float else (_INTEGER_STEP, _INTEGER_LANES)
        groups = 2 if step is _avx2_step else 1
        element = ir.FloatType() if is_float else _INT
        vector = ir.VectorType(element, lanes)
        floats = ir.VectorType(ir.FloatType(), lanes)
        parts = PANEL // lanes  # vectors in a panel
        columns = list(combinations(range(panels), range(parts)))

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            given, weights, results, top, first = arguments
            number = top.type

            def pointer(kind: Any, array: Any, start: Any, offset: int, to: Any) -> Any:
                index = [builder.add(start, number(offset))] + [number(0)] * (kind.ndim - 1)
                return builder.bitcast(simd.address(context, builder, kind, array, *index), to.as_pointer())

            lefts = [pointer(operands, given, top, r, element) for r in range(rows)]
            rights = [pointer(matrix, weights, first, p, vector) for p in range(panels)]
            zero = simd.constant(vector, 0)
            sums = {key: cgutils.alloca_once_value(builder, zero) for key in combinations(range(rows), columns)}
            depth = builder.extract_value(context.make_array(matrix)(context, builder, weights).shape, 1)
            with cgutils.for_range(builder, builder.udiv(depth, number(groups))) as loop:

                def load(start: Any, per_group: int, offset: int) -> Any:
                    index = builder.add(builder.mul(loop.index, number(groups * per_group)), number(offset))
                    return builder.load(builder.gep(start, [index]), align=4)

                for (r, (p, part)), total in sums.items():
                    pairs = [
                        (simd.splat(builder, load(lefts[r], 1, n), lanes), load(rights[p], parts, n * parts + part))
                        for n in range(groups)
                    ]
                    builder.store(step(builder, builder.load(total), pairs), total)
            origin = builder.mul(first, number(parts))
            for (r, (p, part)), total in sums.items():
                place = builder.add(origin, number(p * parts + part))
                value = builder.load(total) if is_float else builder.sitofp(builder.load(total), floats)
                builder.store(value, builder.gep(pointer(out, results, top, r, floats), [place]), align=4)

        return types.void(operands, matrix, out, types.intp, types.intp), emit

    return tile


def _tiling(rows: int, panels: int) -> Any:
    """Return a function that multiplies rows from `first`, so many at a time, and returns the first that is left."""
    tile = _tile(rows, panels)

    @inline
    def multiply_rows(operands: Array, matrix: Array, out: Array, first: int, columns: int) -> int:
        stop = len(operands) - (len(operands) - first) % rows
        for panel in range(0, columns // PANEL, panels):
            for row in range(first, stop, rows):
                tile(operands, matrix, out, row, panel)
        return stop

    return multiply_rows


# Each tile has as many sums as fit in the registers, beside its weights.
_many_rows = _tiling(6, PANELS) if _HAS_WIDE_REGISTERS and _INTEGER_LANES == PANEL else _tiling(4, 1)
_two_rows = _tiling(2, PANELS if _HAS_WIDE_REGISTERS else 2)
_one_row = _tiling(1, PANELS)


@routine
def multiply(operands: Array, product: Product, direction: int, out: Array) -> None:
    """Fill the first rows of `out` with the sums, which the caller scales. `out` has a column for all the panels."""
    matrix = product.panels[direction]
    columns = product.scales.shape[1]
    row = _many_rows(operands, matrix, out, 0, columns)
    row = _two_rows(operands, matrix, out, row, columns)
    _one_row(operands, matrix, out, row, columns)

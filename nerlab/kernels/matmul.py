"""Products of a few rows with a weight matrix, which is all that one step of a recurrence needs.

At these sizes a BLAS call spends much of its time rearranging the weights. Here `pack` does that once a batch. Each
result is summed in the same order whatever rows stand beside it.
"""

from ctypes import addressof, c_char
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from nerlab.kernels import simd
from nerlab.kernels.compiling import inline, kernel, routine

_PANEL_REGISTERS = 2
TILE_ROWS = 8 if simd.REGISTER_BYTES == 64 else 6  # as many running sums as fit in the registers
BLOCK = 256  # rows of a tall matrix that are packed at a time
_STRIP = 48


def aligned(shape: tuple[int, int, int], dtype: np.dtype) -> np.ndarray:
    """An empty array that starts on a cache line."""
    room = np.empty(shape[0] * shape[1] * shape[2] * dtype.itemsize + 64, np.uint8)
    return np.ndarray(shape, dtype, room, -addressof(c_char.from_buffer(room.data)) % 64)


def panels_for(matrix: np.ndarray) -> np.ndarray:
    """Room for `pack` to rearrange a matrix [inner, columns] into, as [panels, inner, panel width]."""
    width = _PANEL_REGISTERS * simd.REGISTER_BYTES // matrix.itemsize
    return aligned((-(-matrix.shape[1] // width), matrix.shape[0], width), matrix.dtype)


@routine
def pack(matrix: np.ndarray, panels: np.ndarray) -> None:
    width = panels.shape[2]
    for panel in range(len(panels)):
        columns = matrix[:, panel * width : (panel + 1) * width]
        for k in range(len(matrix)):
            for j in range(columns.shape[1]):
                panels[panel, k, j] = columns[k, j]
            for j in range(columns.shape[1], width):
                panels[panel, k, j] = 0


def _tile(rows: int) -> Any:
    """out[row : row + rows, column : column + panel width] = a[row : row + rows] @ panel, summed in registers.

    With `add`, the product is added to what `out` holds.
    """

    @intrinsic
    def tile(typing: Any, a: Any, panel: Any, out: Any, row: Any, column: Any, add: Any) -> Any:
        vector = simd.Vector(a.dtype, _PANEL_REGISTERS).llvm

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            left, weights, result, top, first_column, adding = arguments
            zero = top.type(0)
            numbers = [builder.add(top, top.type(r)) for r in range(rows)]
            sums = [cgutils.alloca_once_value(builder, simd.constant(vector, 0)) for _ in numbers]
            with builder.if_then(adding):
                for number, total in zip(numbers, sums, strict=True):
                    builder.store(simd.emit_load(context, builder, out, result, number, first_column, vector), total)
            first = builder.bitcast(simd.address(context, builder, panel, weights, zero, zero), vector.as_pointer())
            inner = builder.extract_value(context.make_array(a)(context, builder, left).shape, 1)
            with cgutils.for_range(builder, inner) as loop:
                weight = builder.load(builder.gep(first, [loop.index]), align=4)
                for number, total in zip(numbers, sums, strict=True):
                    factor = builder.load(simd.address(context, builder, a, left, number, loop.index))
                    factor = simd.splat(builder, factor, vector.count)
                    builder.store(simd.multiply_add(builder, factor, weight, builder.load(total)), total)
            for number, total in zip(numbers, sums, strict=True):
                simd.emit_store(context, builder, out, result, number, first_column, builder.load(total))

        return types.void(a, panel, out, types.intp, types.intp, types.boolean), emit

    return tile


_full_tile, _four_rows, _two_rows, _one_row = map(_tile, (TILE_ROWS, 4, 2, 1))


@inline
def times_panel(a: np.ndarray, panel: np.ndarray, out: np.ndarray, column: int, add: bool) -> None:
    """The columns of `matmul` that one panel gives."""
    row = 0
    while row + TILE_ROWS <= len(a) and row + TILE_ROWS + 2 != len(a):  # two lone rows would be slow
        _full_tile(a, panel, out, row, column, add)
        row += TILE_ROWS
    while row + 4 <= len(a):
        _four_rows(a, panel, out, row, column, add)
        row += 4
    if row + 2 <= len(a):
        _two_rows(a, panel, out, row, column, add)
        row += 2
    if row < len(a):
        _one_row(a, panel, out, row, column, add)


@routine
def matmul(a: np.ndarray, panels: np.ndarray, out: np.ndarray, add: bool) -> None:
    """out[: len(a)] = a @ matrix, or += with `add`, for the matrix packed in `panels`."""
    for index in range(len(panels)):
        times_panel(a, panels[index], out, index * panels.shape[2], add)


@kernel
def transposed_product(a: np.ndarray, b: np.ndarray, out: np.ndarray, panels: np.ndarray) -> None:
    """out = aᵀ @ b for tall matrices, which is the gradient of a weight. `panels` has room for `BLOCK` rows of b."""
    for top in range(0, max(len(a), 1), BLOCK):
        pack(b[top : top + BLOCK], panels)
        for left in range(0, len(out), _STRIP):  # a strip of `a` stays in the cache while every panel passes
            matmul(a[top : top + BLOCK, left : left + _STRIP].T, panels, out[left : left + _STRIP], top > 0)

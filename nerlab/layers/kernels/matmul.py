"""Products of a few rows with a weight matrix, which is all that one step of a recurrence needs.

At these sizes a BLAS call spends much of its time rearranging the weights. Here `pack` does that once a batch. Each
result is summed in the same order whatever rows stand beside it.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from nerlab.layers.kernels import simd
from nerlab.layers.kernels.compiling import routine

_PANEL_REGISTERS = 2
_TILE_ROWS = 8 if simd.REGISTER_BYTES == 64 else 4  # as many running sums as fit in the registers


def panels_for(matrix: np.ndarray) -> np.ndarray:
    """Room for `pack` to rearrange a matrix [inner, columns] into, as [panels, inner, panel width]."""
    width = _PANEL_REGISTERS * simd.REGISTER_BYTES // matrix.itemsize
    shape = (-(-matrix.shape[1] // width), matrix.shape[0], width)
    size = shape[0] * shape[1] * width * matrix.itemsize
    room = np.empty(size + 64, np.uint8)
    aligned = -room.ctypes.data % 64
    return room[aligned : aligned + size].view(matrix.dtype).reshape(shape)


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
    """out[row : row + rows, column : column + panel width] = a[row : row + rows] @ panel, summed in registers."""

    @intrinsic
    def tile(typing: Any, a: Any, panel: Any, out: Any, row: Any, column: Any) -> Any:
        vector = simd.Vector(a.dtype, _PANEL_REGISTERS).llvm

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            left, weights, result, top, first_column = arguments
            zero = top.type(0)
            numbers = [builder.add(top, top.type(r)) for r in range(rows)]
            starts = [simd.address(context, builder, a, left, number, zero) for number in numbers]
            sums = [cgutils.alloca_once_value(builder, simd.constant(vector, 0)) for _ in numbers]
            first = builder.bitcast(simd.address(context, builder, panel, weights, zero, zero), vector.as_pointer())
            inner = builder.extract_value(context.make_array(panel)(context, builder, weights).shape, 0)
            with cgutils.for_range(builder, inner) as loop:
                weight = builder.load(builder.gep(first, [loop.index]), align=4)
                for start, total in zip(starts, sums, strict=True):
                    factor = simd.splat(builder, builder.load(builder.gep(start, [loop.index])), vector.count)
                    builder.store(simd.multiply_add(builder, factor, weight, builder.load(total)), total)
            for number, total in zip(numbers, sums, strict=True):
                simd.emit_store(context, builder, out, result, number, first_column, builder.load(total))

        return types.void(a, panel, out, types.intp, types.intp), emit

    return tile


_full_tile, _half_tile, _two_rows, _one_row = _tile(_TILE_ROWS), _tile(_TILE_ROWS // 2), _tile(2), _tile(1)


@routine
def matmul(a: np.ndarray, panels: np.ndarray, out: np.ndarray) -> None:
    """out[: len(a)] = a @ matrix, for the matrix packed in `panels`."""
    for index in range(len(panels)):
        panel, column, row = panels[index], index * panels.shape[2], 0
        while row + _TILE_ROWS <= len(a):
            _full_tile(a, panel, out, row, column)
            row += _TILE_ROWS
        if row + _TILE_ROWS // 2 <= len(a):
            _half_tile(a, panel, out, row, column)
            row += _TILE_ROWS // 2
        if row + 2 <= len(a):
            _two_rows(a, panel, out, row, column)
            row += 2
        if row < len(a):
            _one_row(a, panel, out, row, column)

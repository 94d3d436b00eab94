"""Folding the input weights into the inputs, for tagging.

Inputs are mostly table look-ups, so a batch holds the same few rows again and again. Each distinct row is multiplied
once, and a step of the recurrence goes on from that partial sum. The terms are added in the order that they would have
without this, so the results are the same to the last bit.
"""

from typing import NamedTuple

import numpy as np

from nerlab.ops.kernels.compiling import inline, kernel
from nerlab.ops.kernels.matmul import matmul, pack, panels_for

_STRIP = 96  # rows that stay in the cache while every panel passes


@inline
def same(bits: np.ndarray, a: int, b: int) -> bool:
    differences = 0
    for j in range(bits.shape[1]):
        differences |= bits[a, j] ^ bits[b, j]
    return differences == 0


@kernel
def number_rows(bits: np.ndarray, used: np.ndarray, table: np.ndarray, slots: np.ndarray, firsts: np.ndarray) -> int:
    """Give equal rows one slot, by open addressing in `table`, which starts at −1. Returns the number of slots."""
    count = 0
    for row in used:
        code = 0
        for j in range(bits.shape[1]):
            code += bits[row, j]
        place = (code ^ code >> 17) & (len(table) - 1)
        while table[place] >= 0 and not same(bits, row, firsts[table[place]]):
            place = (place + 1) & (len(table) - 1)
        if table[place] < 0:
            table[place], firsts[count] = count, row
            count += 1
        slots[row] = table[place]
    return count


@kernel
def project(rows: np.ndarray, weights: np.ndarray, panels: np.ndarray, out: np.ndarray) -> None:
    pack(weights.T, panels)
    for top in range(0, len(rows), _STRIP):
        matmul(rows[top : top + _STRIP], panels, out[top : top + _STRIP], False)


class Distinct(NamedTuple):
    rows: np.ndarray
    slots: np.ndarray  # for each input, which of the rows it is

    @classmethod
    def of(cls, inputs: np.ndarray, used: np.ndarray) -> "Distinct":
        slots, firsts = np.empty(len(inputs), np.int64), np.empty(len(used), np.int64)
        table = np.full(4 << len(used).bit_length(), -1, np.int32)
        return cls(inputs[firsts[: number_rows(inputs.view(np.uint32), used, table, slots, firsts)]], slots)

    def times(self, matrix: np.ndarray) -> np.ndarray:
        """The rows' products with the first columns of a matrix [gates, input + state + 1]."""
        weights = np.ascontiguousarray(matrix[:, : self.rows.shape[1]])
        out = np.empty((len(self.rows), len(matrix)), matrix.dtype)
        project(self.rows, weights, panels_for(weights.T), out)
        return out

"""The gates of all the rows of a step at once, so that the processor works on several exponentials together."""

from nerlab.kernels.compiling import inline, routine
from nerlab.kernels.matmul import matmul
from nerlab.kernels.rows import Array
from nerlab.kernels.simd import WIDE, exp, lanes, load, load_wide, store, tanh


@routine
def squash(gates: Array, k: int) -> None:
    """Replace each z by k·σ(k·z) − (k − 1). That is σ z for k = 1, and tanh z for k = 2."""
    wide = WIDE * lanes(gates)
    in_wide_vectors = gates.shape[1] // wide * wide
    for r in range(len(gates)):
        for u in range(0, in_wide_vectors, wide):
            store(gates, r, u, k / (1 + exp(-k * load_wide(gates, r, u))) - (k - 1))
        for u in range(in_wide_vectors, gates.shape[1], lanes(gates)):
            store(gates, r, u, k / (1 + exp(-k * load(gates, r, u))) - (k - 1))


@routine
def open_gates(inputs: Array, panels: Array, gates: Array, size: int) -> None:
    """gates[r] = σ(W inputs[r]), but tanh for the third `size` units."""
    matmul(inputs, panels, gates, False)
    for first in range(0, gates.shape[1], size):
        squash(gates[:, first : first + size], 2 if first == 2 * size else 1)


@routine
def hidden_states(output_gates: Array, cells: Array, hidden: Array) -> None:
    """h = o·tanh c"""
    for r in range(len(cells)):
        for u in range(0, cells.shape[1], lanes(cells)):
            store(hidden, r, u, load(output_gates, r, u) * tanh(load(cells, r, u)))


@inline
def through_sigmoid(gradient: Array, value: Array) -> Array:
    """σ' = σ·(1 − σ)"""
    return gradient * value * (1 - value)


@inline
def through_tanh(gradient: Array, value: Array) -> Array:
    """tanh' = 1 − tanh²"""
    return gradient * (1 - value * value)


@inline
def gated_cell(gates: tuple[Array, ...], r: int, earlier: Array, before: int, cells: Array, row: int) -> None:
    """cells[row] = f·earlier[before] + i·g, where `gates` has i, f and g in its row r."""
    input_gates, forget_gates, candidates = gates
    for u in range(0, cells.shape[1], lanes(cells)):
        i = load(input_gates, r, u)
        f = load(forget_gates, r, u)
        g = load(candidates, r, u)
        store(cells, row, u, f * load(earlier, before, u) + i * g)

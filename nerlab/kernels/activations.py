"""Activations for all the rows of a step at once, so that the processor works on several exponentials together."""

from nerlab.kernels.compiling import routine
from nerlab.kernels.rows import Array
from nerlab.kernels.simd import WIDE, lanes, load, load_wide, sigmoid, store, tanh


@routine
def sigmoid_rows(values: Array) -> None:
    flat = values.reshape(1, values.size)
    for u in range(0, values.size, WIDE * lanes(values)):
        store(flat, 0, u, sigmoid(load_wide(flat, 0, u)))


@routine
def tanh_rows(values: Array, results: Array) -> None:
    source, target = values.reshape(1, values.size), results.reshape(1, values.size)
    for u in range(0, values.size, WIDE * lanes(values)):
        store(target, 0, u, tanh(load_wide(source, 0, u)))


@routine
def activate(gates: Array, size: int) -> None:
    """σ of each gate of `size` units, but for the third, which gets tanh g = 2·σ(2g) − 1."""
    third = gates[:, 2 * size : 3 * size]
    for r in range(len(gates)):
        for u in range(0, size, lanes(gates)):
            store(third, r, u, 2 * load(third, r, u))
    sigmoid_rows(gates)
    for r in range(len(gates)):
        for u in range(0, size, lanes(gates)):
            store(third, r, u, 2 * load(third, r, u) - 1)


@routine
def hidden_states(output_gates: Array, cells: Array, hidden: Array) -> None:
    """h = o·tanh c"""
    tanh_rows(cells, hidden)
    for r in range(len(cells)):
        for u in range(0, cells.shape[1], lanes(cells)):
            store(hidden, r, u, load(output_gates, r, u) * load(hidden, r, u))

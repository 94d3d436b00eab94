"""One direction of a plain LSTM as numba kernels, laid out as the lattice's are, with no words.

i, f, g, o = σ, σ, tanh, σ of W [x ; h(j−1) ; 1]        c(j) = f·c(j−1) + i·g        h(j) = o·tanh c(j)
"""

from nerlab.kernels.activations import activate, hidden_states
from nerlab.kernels.compiling import inline, kernel
from nerlab.kernels.matmul import matmul, pack
from nerlab.kernels.packing import POSITION, PREVIOUS
from nerlab.kernels.rows import Array, Bags, add_row, copy_row, join, split, start_from
from nerlab.kernels.simd import lanes, load, store, tanh

Arrays = tuple[Array, ...]


@inline
def quarters(gates: Array) -> Arrays:
    n = gates.shape[1] // 4
    return gates[:, :n], gates[:, n : 2 * n], gates[:, 2 * n : 3 * n], gates[:, 3 * n :]


@inline
def cell(gates: Arrays, r: int, cells: Array, row: int, before: int) -> None:
    for u in range(0, cells.shape[1], lanes(cells)):
        i, f, g = load(gates[0], r, u), load(gates[1], r, u), load(gates[2], r, u)
        store(cells, row, u, f * load(cells, before, u) + i * g)


@inline
def cell_gradient(
    gates: Arrays, cells: Array, row: int, before: int, d_gates: Arrays, d_cells: Array, d_hidden: Array
) -> None:
    for u in range(0, cells.shape[1], lanes(cells)):
        i, f, g, o = load(gates[0], row, u), load(gates[1], row, u), load(gates[2], row, u), load(gates[3], row, u)
        squashed, dh = tanh(load(cells, row, u)), load(d_hidden, row, u)
        dc = load(d_cells, row, u) + dh * o * (1 - squashed * squashed)
        store(d_gates[0], row, u, dc * g * i * (1 - i))
        store(d_gates[1], row, u, dc * load(cells, before, u) * f * (1 - f))
        store(d_gates[2], row, u, dc * i * (1 - g * g))
        store(d_gates[3], row, u, dh * squashed * o * (1 - o))
        store(d_cells, before, u, dc * f)


@kernel
def forward(
    steps: Array, rows: Array, edges: Array, x: Array, words: Array, weights: Arrays, panels: Arrays,
    tables: Arrays, bags: tuple[Bags, Bags],
    inputs: Arrays, gates: Arrays, cells: Array, hidden: Array, out: Array, direction: int, keep: bool,
) -> None:  # fmt: skip
    pack(weights[0].T, panels[0])
    is_folded = len(bags[0][0]) > 0
    for t in range(len(steps) - 1):
        first, stop = steps[t], steps[t + 1]
        here = slice(first * keep, first * keep + stop - first)
        step_in, step_gates = inputs[0][here], gates[0][here]
        for row in range(first, stop):
            join(x, rows[row, POSITION], hidden, rows[row, PREVIOUS], step_in, row - first)
            start_from(tables[0], bags[0], rows[row, POSITION], step_gates, row - first)
        matmul(step_in, panels[0], step_gates, is_folded)
        activate(step_gates, cells.shape[1])
        for row in range(first, stop):
            cell(quarters(step_gates), row - first, cells, row, rows[row, PREVIOUS])
        hidden_states(quarters(step_gates)[3], cells[first:stop], hidden[first:stop])
        for row in range(first, stop):
            copy_row(hidden, row, out[:, direction], rows[row, POSITION])


@kernel
def backward(
    steps: Array, rows: Array, edges: Array, weights: Arrays, panels: Arrays, inputs: Arrays, gates: Arrays,
    cells: Array, d_out: Array, direction: int, d_x: Array, d_words: Array, d_inputs: Arrays, d_gates: Arrays,
    d_cells: Array, d_hidden: Array, d_word_cells: Array,
) -> None:  # fmt: skip
    pack(weights[0], panels[0])
    for t in range(len(steps) - 2, -1, -1):
        first, stop = steps[t], steps[t + 1]
        for row in range(first, stop):
            add_row(d_out[:, direction], rows[row, POSITION], d_hidden, row)
            cell_gradient(quarters(gates[0]), cells, row, rows[row, PREVIOUS], quarters(d_gates[0]), d_cells, d_hidden)
        matmul(d_gates[0][first:stop], panels[0], d_inputs[0], False)
        for row in range(first, stop):
            split(d_inputs[0], row - first, d_x, rows[row, POSITION], d_hidden, rows[row, PREVIOUS])

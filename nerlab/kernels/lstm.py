"""One direction of a plain LSTM as numba kernels, laid out as the lattice's are, with no words.

i, f, g, o = σ, σ, tanh, σ of W [x ; h(j−1) ; 1]        c(j) = f·c(j−1) + i·g        h(j) = o·tanh c(j)
"""

from nerlab.kernels.compiling import inline, kernel
from nerlab.kernels.gates import gated_cell, hidden_states, open_gates, through_sigmoid, through_tanh
from nerlab.kernels.matmul import matmul, pack
from nerlab.kernels.packing import POSITION, PREVIOUS
from nerlab.kernels.rows import Array, add_row, copy_row, join, room_of, split
from nerlab.kernels.simd import lanes, load, store, tanh

One = tuple[Array]  # an array for the characters, where the lattice has two more


@inline
def quarters(gates: Array) -> tuple[Array, Array, Array, Array]:
    n = gates.shape[1] // 4
    return gates[:, :n], gates[:, n : 2 * n], gates[:, 2 * n : 3 * n], gates[:, 3 * n :]


@kernel
def forward(
    steps: Array, rows: Array, edges: Array, x: Array, words: Array, weights: One, panels: One,
    inputs: One, gates: One, cells: Array, hidden: Array, out: Array, direction: int, keep: bool,
) -> None:  # fmt: skip
    [char_weights] = weights
    [char_panels] = panels
    [char_inputs] = inputs
    [char_gates] = gates
    pack(char_weights.T, char_panels)
    for t in range(len(steps) - 1):
        step = slice(steps[t], steps[t + 1])
        step_inputs = char_inputs[room_of(step, keep)]
        step_gates = char_gates[room_of(step, keep)]
        for r, row in enumerate(rows[step]):
            join(x, row[POSITION], hidden, row[PREVIOUS], step_inputs, r)
        open_gates(step_inputs, char_panels, step_gates, cells.shape[1])
        i, f, g, o = quarters(step_gates)
        for r, row in enumerate(rows[step]):
            gated_cell((i, f, g), r, cells, row[PREVIOUS], cells[step], r)
        hidden_states(o, cells[step], hidden[step])
        for r, row in enumerate(rows[step]):
            copy_row(hidden[step], r, out[:, direction], row[POSITION])


@inline
def cell_gradient(
    gates: Array, cells: Array, row: int, before: int, d_gates: Array, d_cells: Array, d_hidden: Array
) -> None:
    input_gates, forget_gates, candidates, output_gates = quarters(gates)
    d_i, d_f, d_g, d_o = quarters(d_gates)
    for u in range(0, cells.shape[1], lanes(cells)):
        i = load(input_gates, row, u)
        f = load(forget_gates, row, u)
        g = load(candidates, row, u)
        o = load(output_gates, row, u)
        squashed = tanh(load(cells, row, u))
        dh = load(d_hidden, row, u)
        dc = load(d_cells, row, u) + through_tanh(dh * o, squashed)
        store(d_i, row, u, through_sigmoid(dc * g, i))
        store(d_f, row, u, through_sigmoid(dc * load(cells, before, u), f))
        store(d_g, row, u, through_tanh(dc * i, g))
        store(d_o, row, u, through_sigmoid(dh * squashed, o))
        store(d_cells, before, u, dc * f)


@kernel
def backward(
    steps: Array, rows: Array, edges: Array, weights: One, panels: One, inputs: One, gates: One,
    cells: Array, d_out: Array, direction: int, d_x: Array, d_words: Array, d_inputs: One, d_gates: One,
    d_cells: Array, d_hidden: Array, d_word_cells: Array,
) -> None:  # fmt: skip
    [char_weights] = weights
    [char_panels] = panels
    [char_gates] = gates
    [d_char_inputs] = d_inputs
    [d_char_gates] = d_gates
    pack(char_weights, char_panels)
    for t in range(len(steps) - 2, -1, -1):
        step = slice(steps[t], steps[t + 1])
        for row in range(step.start, step.stop):
            add_row(d_out[:, direction], rows[row, POSITION], d_hidden, row)
            cell_gradient(char_gates, cells, row, rows[row, PREVIOUS], d_char_gates, d_cells, d_hidden)
        matmul(d_char_gates[step], char_panels, d_char_inputs, False)
        for r, listed in enumerate(rows[step]):
            split(d_char_inputs, r, d_x, listed[POSITION], d_hidden, listed[PREVIOUS])

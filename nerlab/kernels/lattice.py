"""One direction of the Lattice LSTM as numba kernels: each step takes a row from every sentence that is long enough.

For the character j, and each word that starts at character b and ends at j:

    character   i, o, g = σ, σ, tanh of Wᶜ [x ; h(j−1) ; 1]
    word        i, f, g = σ, σ, tanh of Wʷ [w ; h(b) ; 1]        cʷ = f·c(b) + i·g
    link        l = σ(Wˡ [x ; cʷ ; 1])
    some word   c(j) = α₀·g + Σ αₘ·cʷₘ                           α = softmax(i, l₁ … lₖ), for each hidden unit
    no word     c(j) = (1 − i)·c(j−1) + i·g
                h(j) = o·tanh c(j)

The gradient is the chain rule with σ' = σ·(1 − σ) and tanh' = 1 − tanh². A candidate v with gate a and weight α gets
dv = α·dc and da = α·(v − c)·dc. The kernels keep each product's input and the gradient of its result, so the gradient
of a weight matrix is one large product afterwards.

`rows` and `edges` are the tables of a `Schedule`. The last row of the states is "before the sentence", and is zero.
"""

from nerlab.kernels.compiling import inline, kernel
from nerlab.kernels.gates import gated_cell, hidden_states, open_gates, through_sigmoid, through_tanh
from nerlab.kernels.matmul import matmul, pack
from nerlab.kernels.packing import END_POSITION, FIRST_EDGE, POSITION, PREVIOUS, START, WORD
from nerlab.kernels.rows import Array, add_row, copy_row, halves, join, room_of, split
from nerlab.kernels.simd import exp, lanes, load, store, tanh

Three = tuple[Array, Array, Array]  # one array each for characters, words and links; or one for each of three gates


@inline
def thirds(gates: Array) -> Three:
    size = gates.shape[1] // 3
    return gates[:, :size], gates[:, size : 2 * size], gates[:, 2 * size :]


@inline
def words_ending(rows: Array, first: int, stop: int) -> slice:
    """The edges of the words that end at the rows from `first` to `stop`."""
    return slice(rows[first, FIRST_EDGE], rows[stop, FIRST_EDGE])


@inline
def fused_cell(gates: Array, r: int, links: Array, word_cells: Array, cells: Array, row: int) -> None:
    """c = α₀·g + Σ αₘ·cʷₘ. The softmax needs no shift, since gates lie between 0 and 1."""
    input_gates, _, candidates = thirds(gates)
    for u in range(0, cells.shape[1], lanes(cells)):
        total = exp(load(input_gates, r, u))
        c = total * load(candidates, r, u)
        for m in range(len(links)):
            weight = exp(load(links, m, u))
            total = total + weight
            c = c + weight * load(word_cells, m, u)
        store(cells, row, u, c / total)


@inline
def plain_cell(gates: Array, r: int, cells: Array, row: int, before: int) -> None:
    """c = (1 − i)·c(j−1) + i·g"""
    input_gates, _, candidates = thirds(gates)
    for u in range(0, cells.shape[1], lanes(cells)):
        i = load(input_gates, r, u)
        store(cells, row, u, (1 - i) * load(cells, before, u) + i * load(candidates, r, u))


@kernel
def forward(
    steps: Array, rows: Array, edges: Array, x: Array, words: Array, weights: Three, panels: Three,
    inputs: Three, gates: Three, cells: Array, hidden: Array, out: Array, direction: int, keep: bool,
) -> None:  # fmt: skip
    """Unless `keep` is set for a backward pass, every step reuses the first rows of `inputs` and `gates`."""
    for n in range(3):
        pack(weights[n].T, panels[n])
    char_panels, word_panels, link_panels = panels
    all_char_inputs, all_word_inputs, all_link_inputs = inputs
    all_char_gates, all_word_gates, all_links = gates
    size = cells.shape[1]
    for t in range(len(steps) - 1):
        step = slice(steps[t], steps[t + 1])
        ending = words_ending(rows, step.start, step.stop)

        word_inputs = all_word_inputs[room_of(ending, keep)]
        word_gates = all_word_gates[room_of(ending, keep)]
        for e, edge in enumerate(edges[ending]):
            join(words, edge[WORD], hidden, edge[START], word_inputs, e)
        open_gates(word_inputs, word_panels, word_gates, size)

        link_inputs = all_link_inputs[room_of(ending, keep)]
        links = all_links[room_of(ending, keep)]
        link_x, word_cells = halves(link_inputs, size)
        for e, edge in enumerate(edges[ending]):
            gated_cell(thirds(word_gates), e, cells, edge[START], word_cells, e)
            copy_row(x, edge[END_POSITION], link_x, e)
            link_inputs[e, -1] = 1
        open_gates(link_inputs, link_panels, links, size)

        char_inputs = all_char_inputs[room_of(step, keep)]
        char_gates = all_char_gates[room_of(step, keep)]
        for r, listed in enumerate(rows[step]):
            join(x, listed[POSITION], hidden, listed[PREVIOUS], char_inputs, r)
        open_gates(char_inputs, char_panels, char_gates, size)

        for r, row in enumerate(range(step.start, step.stop)):
            its_words = slice(rows[row, FIRST_EDGE] - ending.start, rows[row + 1, FIRST_EDGE] - ending.start)
            if its_words.start < its_words.stop:
                fused_cell(char_gates, r, links[its_words], word_cells[its_words], cells, row)
            else:
                plain_cell(char_gates, r, cells, row, rows[row, PREVIOUS])
        _, output_gates, _ = thirds(char_gates)
        hidden_states(output_gates, cells[step], hidden[step])
        for row in range(step.start, step.stop):
            copy_row(hidden, row, out[:, direction], rows[row, POSITION])


@inline
def hidden_state_gradient(
    gates: Array, cells: Array, row: int, d_gates: Array, d_cells: Array, d_hidden: Array
) -> None:
    """Of h = o·tanh c. It completes d_cells[row]."""
    _, output_gates, _ = thirds(gates)
    _, d_o, _ = thirds(d_gates)
    for u in range(0, cells.shape[1], lanes(cells)):
        o = load(output_gates, row, u)
        squashed = tanh(load(cells, row, u))
        dh = load(d_hidden, row, u)
        store(d_cells, row, u, load(d_cells, row, u) + through_tanh(dh * o, squashed))
        store(d_o, row, u, through_sigmoid(dh * squashed, o))


@inline
def fused_cell_gradient(
    gates: Array, links: Array, word_cells: Array, cells: Array, row: int,
    d_gates: Array, d_links: Array, d_word_cells: Array, d_cells: Array,
) -> None:  # fmt: skip
    input_gates, _, candidates = thirds(gates)
    d_i, _, d_g = thirds(d_gates)
    for u in range(0, cells.shape[1], lanes(cells)):
        i = load(input_gates, row, u)
        g = load(candidates, row, u)
        c = load(cells, row, u)
        char_weight = total = exp(i)
        for m in range(len(links)):
            weight = exp(load(links, m, u))
            store(d_word_cells, m, u, weight)  # until the total is known
            total = total + weight
        share = load(d_cells, row, u) / total
        for m in range(len(links)):
            dv = load(d_word_cells, m, u) * share
            store(d_word_cells, m, u, dv)
            store(d_links, m, u, through_sigmoid(dv * (load(word_cells, m, u) - c), load(links, m, u)))
        dg = char_weight * share
        store(d_i, row, u, through_sigmoid(dg * (g - c), i))
        store(d_g, row, u, through_tanh(dg, g))


@inline
def plain_cell_gradient(gates: Array, cells: Array, row: int, before: int, d_gates: Array, d_cells: Array) -> None:
    input_gates, _, candidates = thirds(gates)
    d_i, _, d_g = thirds(d_gates)
    for u in range(0, cells.shape[1], lanes(cells)):
        i = load(input_gates, row, u)
        g = load(candidates, row, u)
        dc = load(d_cells, row, u)
        store(d_i, row, u, through_sigmoid((g - load(cells, before, u)) * dc, i))
        store(d_g, row, u, through_tanh(i * dc, g))
        store(d_cells, before, u, load(d_cells, before, u) + (1 - i) * dc)


@inline
def word_cell_gradient(
    gates: Array, e: int, cells: Array, start: int, d_gates: Array, d_word_cells: Array, d_cells: Array
) -> None:
    input_gates, forget_gates, candidates = thirds(gates)
    d_i, d_f, d_g = thirds(d_gates)
    for u in range(0, cells.shape[1], lanes(cells)):
        i = load(input_gates, e, u)
        f = load(forget_gates, e, u)
        g = load(candidates, e, u)
        dc = load(d_word_cells, e, u)
        store(d_i, e, u, through_sigmoid(dc * g, i))
        store(d_f, e, u, through_sigmoid(dc * load(cells, start, u), f))
        store(d_g, e, u, through_tanh(dc * i, g))
        store(d_cells, start, u, load(d_cells, start, u) + dc * f)


@kernel
def backward(
    steps: Array, rows: Array, edges: Array, weights: Three, panels: Three, inputs: Three, gates: Three,
    cells: Array, d_out: Array, direction: int, d_x: Array, d_words: Array, d_inputs: Three, d_gates: Three,
    d_cells: Array, d_hidden: Array, d_word_cells: Array,
) -> None:  # fmt: skip
    """`d_x`, `d_words`, `d_cells` and `d_hidden` start at zero. `d_inputs` has room for one step."""
    for n in range(3):
        pack(weights[n], panels[n])
    char_panels, word_panels, link_panels = panels
    char_gates, word_gates, links = gates
    d_char_gates, d_word_gates, d_links = d_gates
    d_char_inputs, d_word_inputs, d_link_inputs = d_inputs
    _, _, link_inputs = inputs
    _, word_cells = halves(link_inputs, cells.shape[1])
    for t in range(len(steps) - 2, -1, -1):
        step = slice(steps[t], steps[t + 1])
        ending = words_ending(rows, step.start, step.stop)

        for row in range(step.start, step.stop):
            add_row(d_out[:, direction], rows[row, POSITION], d_hidden, row)
            hidden_state_gradient(char_gates, cells, row, d_char_gates, d_cells, d_hidden)
            its_words = words_ending(rows, row, row + 1)
            if its_words.start < its_words.stop:
                gradients = d_char_gates, d_links[its_words], d_word_cells[its_words], d_cells
                fused_cell_gradient(char_gates, links[its_words], word_cells[its_words], cells, row, *gradients)
            else:
                plain_cell_gradient(char_gates, cells, row, rows[row, PREVIOUS], d_char_gates, d_cells)
        matmul(d_char_gates[step], char_panels, d_char_inputs, False)
        for r, listed in enumerate(rows[step]):
            split(d_char_inputs, r, d_x, listed[POSITION], d_hidden, listed[PREVIOUS])

        matmul(d_links[ending], link_panels, d_link_inputs, False)
        for e in range(ending.start, ending.stop):
            split(d_link_inputs, e - ending.start, d_x, edges[e, END_POSITION], d_word_cells, e)
            word_cell_gradient(word_gates, e, cells, edges[e, START], d_word_gates, d_word_cells, d_cells)

        matmul(d_word_gates[ending], word_panels, d_word_inputs, False)
        for e, edge in enumerate(edges[ending]):
            split(d_word_inputs, e, d_words, edge[WORD], d_hidden, edge[START])

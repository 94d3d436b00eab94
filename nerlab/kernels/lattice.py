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

from nerlab.kernels.activations import activate, hidden_states, sigmoid_rows
from nerlab.kernels.compiling import inline, kernel
from nerlab.kernels.matmul import matmul, pack
from nerlab.kernels.packing import END, FIRST_EDGE, POSITION, PREVIOUS, START, WORD
from nerlab.kernels.rows import Array, Bags, add_row, copy_row, halves, join, split, start_from
from nerlab.kernels.simd import exp, lanes, load, store, tanh

Three = tuple[Array, Array, Array]  # one array each for characters, words and links; or one for each of three gates


@inline
def thirds(gates: Array) -> Three:
    size = gates.shape[1] // 3
    return gates[:, :size], gates[:, size : 2 * size], gates[:, 2 * size :]


@inline
def word_cell(gates: Three, e: int, cells: Array, start: int, word_cells: Array) -> None:
    for u in range(0, cells.shape[1], lanes(cells)):
        i, f, g = load(gates[0], e, u), load(gates[1], e, u), load(gates[2], e, u)
        store(word_cells, e, u, f * load(cells, start, u) + i * g)


@inline
def character_cell(
    gates: Three, r: int, links: Array, word_cells: Array, ending: range, cells: Array, row: int, before: int
) -> None:
    """Fuse the cells of the words in `ending`. The softmax needs no shift: gates lie between 0 and 1."""
    for u in range(0, cells.shape[1], lanes(cells)):
        i, g = load(gates[0], r, u), load(gates[2], r, u)
        if len(ending):
            total = exp(i)
            c = total * g
            for e in ending:
                weight = exp(load(links, e, u))
                total, c = total + weight, c + weight * load(word_cells, e, u)
            c = c / total
        else:
            c = (1 - i) * load(cells, before, u) + i * g
        store(cells, row, u, c)


@kernel
def forward(
    steps: Array, rows: Array, edges: Array, x: Array, words: Array, weights: Three, panels: Three,
    tables: Three, bags: tuple[Bags, Bags],
    inputs: Three, gates: Three, cells: Array, hidden: Array, out: Array, direction: int, keep: bool,
) -> None:  # fmt: skip
    """Unless `keep` is set for a backward pass, every step reuses the first rows of `inputs` and `gates`."""
    for n in range(3):
        pack(weights[n].T, panels[n])
    is_folded = len(bags[0][0]) > 0
    for t in range(len(steps) - 1):
        first, stop = steps[t], steps[t + 1]
        first_edge, stop_edge = rows[first, FIRST_EDGE], rows[stop, FIRST_EDGE]
        at, edge_at = first * keep, first_edge * keep
        here, ending = slice(at, at + stop - first), slice(edge_at, edge_at + stop_edge - first_edge)
        char_in, word_in, link_in = inputs[0][here], inputs[1][ending], inputs[2][ending]
        char_gates, word_gates, links = gates[0][here], gates[1][ending], gates[2][ending]
        link_x, word_cells = halves(link_in, cells.shape[1])

        for e, edge in enumerate(edges[first_edge:stop_edge]):
            join(words, edge[WORD], hidden, edge[START], word_in, e)
            start_from(tables[1], bags[1], edge[WORD], word_gates, e)
        matmul(word_in, panels[1], word_gates, is_folded)
        activate(word_gates, cells.shape[1])
        for e, edge in enumerate(edges[first_edge:stop_edge]):
            word_cell(thirds(word_gates), e, cells, edge[START], word_cells)
            copy_row(x, rows[edge[END], POSITION], link_x, e)
            start_from(tables[2], bags[0], rows[edge[END], POSITION], links, e)
            link_in[e, -1] = 1
        matmul(link_in, panels[2], links, is_folded)
        sigmoid_rows(links)

        for row in range(first, stop):
            join(x, rows[row, POSITION], hidden, rows[row, PREVIOUS], char_in, row - first)
            start_from(tables[0], bags[0], rows[row, POSITION], char_gates, row - first)
        matmul(char_in, panels[0], char_gates, is_folded)
        activate(char_gates, cells.shape[1])
        for row in range(first, stop):
            own = range(rows[row, FIRST_EDGE] - first_edge, rows[row + 1, FIRST_EDGE] - first_edge)
            before = rows[row, PREVIOUS]
            character_cell(thirds(char_gates), row - first, links, word_cells, own, cells, row, before)
        hidden_states(thirds(char_gates)[1], cells[first:stop], hidden[first:stop])
        for row in range(first, stop):
            copy_row(hidden, row, out[:, direction], rows[row, POSITION])


@inline
def character_cell_gradient(
    gates: Three, links: Array, word_cells: Array, ending: range, cells: Array, row: int, before: int,
    d_gates: Three, d_links: Array, d_word_cells: Array, d_cells: Array, d_hidden: Array,
) -> None:  # fmt: skip
    for u in range(0, cells.shape[1], lanes(cells)):
        i, o, g = load(gates[0], row, u), load(gates[1], row, u), load(gates[2], row, u)
        c, dh = load(cells, row, u), load(d_hidden, row, u)
        squashed = tanh(c)
        dc = load(d_cells, row, u) + dh * o * (1 - squashed * squashed)
        if len(ending):
            own = total = exp(i)
            for e in ending:
                weight = exp(load(links, e, u))
                store(d_word_cells, e, u, weight)
                total = total + weight
            share = dc / total
            for e in ending:
                link, dv = load(links, e, u), load(d_word_cells, e, u) * share
                store(d_word_cells, e, u, dv)
                store(d_links, e, u, dv * (load(word_cells, e, u) - c) * link * (1 - link))
            dg = own * share
            di = dg * (g - c)
        else:
            dg, di = i * dc, (g - load(cells, before, u)) * dc
            store(d_cells, before, u, load(d_cells, before, u) + (1 - i) * dc)
        store(d_gates[0], row, u, di * i * (1 - i))
        store(d_gates[1], row, u, dh * squashed * o * (1 - o))
        store(d_gates[2], row, u, dg * (1 - g * g))


@inline
def word_cell_gradient(
    gates: Three, e: int, cells: Array, start: int, d_gates: Three, d_word_cells: Array, d_cells: Array
) -> None:
    for u in range(0, cells.shape[1], lanes(cells)):
        i, f, g, dc = load(gates[0], e, u), load(gates[1], e, u), load(gates[2], e, u), load(d_word_cells, e, u)
        store(d_gates[0], e, u, dc * g * i * (1 - i))
        store(d_gates[1], e, u, dc * load(cells, start, u) * f * (1 - f))
        store(d_gates[2], e, u, dc * i * (1 - g * g))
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
    char_gates, word_gates, links = thirds(gates[0]), thirds(gates[1]), gates[2]
    d_char_gates, d_word_gates, d_links = thirds(d_gates[0]), thirds(d_gates[1]), d_gates[2]
    word_cells = halves(inputs[2], cells.shape[1])[1]
    for t in range(len(steps) - 2, -1, -1):
        first, stop = steps[t], steps[t + 1]
        first_edge, stop_edge = rows[first, FIRST_EDGE], rows[stop, FIRST_EDGE]

        for row in range(first, stop):
            add_row(d_out[:, direction], rows[row, POSITION], d_hidden, row)
            own, before = range(rows[row, FIRST_EDGE], rows[row + 1, FIRST_EDGE]), rows[row, PREVIOUS]
            gradients = d_char_gates, d_links, d_word_cells, d_cells, d_hidden
            character_cell_gradient(char_gates, links, word_cells, own, cells, row, before, *gradients)
        matmul(d_gates[0][first:stop], panels[0], d_inputs[0], False)
        for row in range(first, stop):
            split(d_inputs[0], row - first, d_x, rows[row, POSITION], d_hidden, rows[row, PREVIOUS])

        matmul(d_links[first_edge:stop_edge], panels[2], d_inputs[2], False)
        for e in range(first_edge, stop_edge):
            split(d_inputs[2], e - first_edge, d_x, rows[edges[e, END], POSITION], d_word_cells, e)
            word_cell_gradient(word_gates, e, cells, edges[e, START], d_word_gates, d_word_cells, d_cells)
        matmul(d_gates[1][first_edge:stop_edge], panels[1], d_inputs[1], False)
        for e in range(first_edge, stop_edge):
            split(d_inputs[1], e - first_edge, d_words, edges[e, WORD], d_hidden, edges[e, START])

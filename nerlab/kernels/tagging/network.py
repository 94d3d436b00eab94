"""The lattice or the BiLSTM of a compiled model, and its head. The equations are in `kernels.lattice` and `lstm`.

A *position* is a unit's place in the flattened batch. The states have one more row, for "before the sentence".
"""

from typing import Any, NamedTuple

import numpy as np

from nerlab.kernels.compiling import allocating, allocating_kernel, inline, routine
from nerlab.kernels.rows import Array
from nerlab.kernels.tagging.layout import ABSENT, CELL_RANGE, LEVELS, PANEL, Inputs, Network, Product
from nerlab.kernels.tagging.products import multiply
from nerlab.kernels.tagging.vectors import LANES, copy_into, get, put, softmax_weight, squash

_HEAD_ROWS = 24  # that go through the head at a time


class Rows(NamedTuple):
    """One step's operands for a product, and its results."""

    operands: Array
    gates: Array


class Words(NamedTuple):
    """The words that one direction finishes at each position, as linked lists in the order of the edges."""

    first: Array  # [positions]
    next: Array  # [words]
    origins: Array  # [words]: the position at which this direction starts each


class States(NamedTuple):
    units: Array  # [positions, width]: the inputs, as operands
    words: Array  # [words, width], likewise
    hidden: Array  # [positions + 1, size], likewise
    cells: Array  # [positions + 1, size]
    out: Array  # [positions, 2 × size]: h in both directions


class Room(NamedTuple):
    """What one step works in: a row for each of its sentences, or for each word that it finishes."""

    chars: Rows
    words: Rows
    links: Rows
    word_cells: Array  # [words, size]
    origins: Array  # [words]: the position at which each starts
    positions: Array  # [batch]: that each sentence reads
    befores: Array  # [batch]: that it read at the last step
    bounds: Array  # [batch + 1]: of each sentence's rows among the words


@inline
def sigmoid(gates: Array, r: int, u: int) -> Any:
    return get(gates, r, u) * 0.5 + 0.5


@routine
def open_gates(rows: Rows, count: int, product: Product, direction: int) -> None:
    """Fill the first rows of the gates with tanh of the product."""
    multiply(rows.operands[:count], product, direction, rows.gates)
    for r in range(count):
        for u in range(0, product.scales.shape[1], LANES):
            z = get(rows.gates, r, u) * get(product.scales, direction, u) + get(product.biases, direction, u)
            put(rows.gates, r, u, squash(z, rows.operands))


@inline
def join(operands: Array, r: int, left: Array, left_row: int, right: Array, right_row: int) -> None:
    copy_into(operands, r, 0, left, left_row)
    copy_into(operands, r, left.shape[1], right, right_row)


@inline
def gated_cell(gates: Array, r: int, u: int, cells: Array, before: int) -> Any:
    """Return f·c + i·g, for gates that begin with i, f and g."""
    size = cells.shape[1]
    return sigmoid(gates, r, size + u) * get(cells, before, u) + sigmoid(gates, r, u) * get(gates, r, 2 * size + u)


@inline
def fused_cell(chars: Rows, r: int, u: int, links: Array, word_cells: Array, first: int, stop: int) -> Any:
    """Return α₀·g + Σ αₘ·cʷₘ over the words from `first` to `stop`."""
    total = softmax_weight(get(chars.gates, r, u), chars.operands)
    c = total * get(chars.gates, r, 2 * word_cells.shape[1] + u)
    for m in range(first, stop):
        weight = softmax_weight(get(links, m, u), chars.operands)
        total = total + weight
        c = c + weight * get(word_cells, m, u)
    return c / total


@inline
def coupled_cell(gates: Array, r: int, u: int, cells: Array, before: int) -> Any:
    """Return (1 − i)·c + i·g."""
    c = get(cells, before, u)
    return c + sigmoid(gates, r, u) * (get(gates, r, 2 * cells.shape[1] + u) - c)


@inline
def store_hidden(states: States, position: int, direction: int, gates: Array, r: int, output_gate: int) -> None:
    """h = o·tanh c"""
    size = states.cells.shape[1]
    for u in range(0, size, LANES):
        h = sigmoid(gates, r, output_gate * size + u) * squash(get(states.cells, position, u), states.hidden)
        put(states.out, position, direction * size + u, h)
        put(states.hidden, position, u, h * LEVELS)


@routine
def finish_words(network: Network, direction: int, states: States, lists: Words, room: Room, sentences: int) -> None:
    """Fill in the cells, the links and the bounds of the words that end at this step's positions."""
    _, words, links, word_cells, origins, positions, _, bounds = room
    count = bounds[0] = 0
    for r in range(sentences):
        word = lists.first[positions[r]]
        while word != ABSENT:
            origins[count] = lists.origins[word]
            join(words.operands, count, states.words, word, states.hidden, origins[count])
            copy_into(links.operands, count, 0, states.units, positions[r])
            word = lists.next[word]
            count += 1
        bounds[r + 1] = count
    open_gates(words, count, network.word, direction)
    for m in range(count):
        for u in range(0, network.size, LANES):
            c = gated_cell(words.gates, m, u, states.cells, origins[m])
            put(word_cells, m, u, c)
            put(links.operands, m, states.units.shape[1] + u, c * (LEVELS / CELL_RANGE))
    open_gates(links, count, network.link, direction)


@inline
def lattice_cell(
    cells: Array, position: int, before: int, chars: Rows, r: int, links: Array, word_cells: Array, bounds: Array
) -> None:
    if bounds[r] < bounds[r + 1]:
        for u in range(0, cells.shape[1], LANES):
            put(cells, position, u, fused_cell(chars, r, u, links, word_cells, bounds[r], bounds[r + 1]))
    else:
        for u in range(0, cells.shape[1], LANES):
            put(cells, position, u, coupled_cell(chars.gates, r, u, cells, before))


@routine
def list_step(lengths: Array, time: int, step: int, direction: int, positions: Array, befores: Array) -> int:
    """Fill in the position that each sentence reads at this step, and the one before. Returns how many there are."""
    count = 0
    for b in range(len(lengths)):
        if step < lengths[b]:
            positions[count] = b * time + (lengths[b] - 1 - step if direction else step)
            befores[count] = positions[count] + 2 * direction - 1 if step else len(lengths) * time
            count += 1
    return count


@allocating
def rows_for(product: Product, count: int, width: int) -> Rows:
    operands = np.empty((count, width), product.panels.dtype)
    return Rows(operands, np.empty((count, product.panels.shape[1] * PANEL), np.float32))


@allocating
def word_lists(edges: Array, positions: int, time: int, direction: int) -> Words:
    lists = Words(np.full(positions, ABSENT), np.empty(len(edges), np.int64), np.empty(len(edges), np.int64))
    for word in range(len(edges) - 1, -1, -1):
        first = edges[word, 0] * time + edges[word, 1]
        last = edges[word, 0] * time + edges[word, 2] - 1
        lists.origins[word], end = (last, first) if direction else (first, last)
        lists.next[word] = lists.first[end]
        lists.first[end] = word
    return lists


@allocating
def room_for(network: Network, inputs: Inputs, states: States) -> Room:
    batch = len(inputs.lengths)
    words = len(inputs.edges)
    return Room(
        chars=rows_for(network.char, batch, states.units.shape[1] + network.size),
        words=rows_for(network.word, words, states.words.shape[1] + network.size),
        links=rows_for(network.link, words, states.units.shape[1] + network.size),
        word_cells=np.empty((words, network.size), np.float32),
        origins=np.empty(words, np.int64),
        positions=np.empty(batch, np.int64),
        befores=np.empty(batch, np.int64),
        bounds=np.empty(batch + 1, np.int64),
    )


@routine
def read(network: Network, direction: int, inputs: Inputs, states: States, lists: Words, room: Room) -> None:
    """Run one direction. A step takes a unit from each sentence that is long enough."""
    time = inputs.units.shape[1]
    is_lattice = network.word.scales.size > 0
    chars, _, links, word_cells, _, positions, befores, bounds = room
    for step in range(time):
        count = list_step(inputs.lengths, time, step, direction, positions, befores)
        if is_lattice:
            finish_words(network, direction, states, lists, room, count)
        for r in range(count):
            join(chars.operands, r, states.units, positions[r], states.hidden, befores[r])
        open_gates(chars, count, network.char, direction)
        for r in range(count):
            if is_lattice:
                lattice_cell(states.cells, positions[r], befores[r], chars, r, links.gates, word_cells, bounds)
            else:
                for u in range(0, network.size, LANES):
                    put(states.cells, positions[r], u, gated_cell(chars.gates, r, u, states.cells, befores[r]))
            store_hidden(states, positions[r], direction, chars.gates, r, 1 if is_lattice else 3)


@allocating
def as_operands(rows: Array, factors: Array, like: Array) -> Array:
    """Return the rows padded and scaled, in the type of `like`."""
    operands = np.empty((len(rows), len(factors)), like.dtype)
    padded = np.zeros((1, len(factors)), np.float32)
    for r in range(len(rows)):
        for u in range(rows.shape[1]):
            padded[0, u] = rows[r, u] * factors[u]
        for u in range(0, len(factors), LANES):
            put(operands, r, u, get(padded, 0, u))
    return operands


@allocating
def add_emissions(head: Product, states: Array, scores: Array) -> None:
    """Add the head's scores for states [positions, width] to `scores` [positions, tags]."""
    sums = np.empty((_HEAD_ROWS, head.panels.shape[1] * PANEL), np.float32)
    for top in range(0, len(states), _HEAD_ROWS):
        block = states[top : top + _HEAD_ROWS]
        multiply(block, head, 0, sums)
        for r in range(len(block)):
            for tag in range(scores.shape[1]):
                scores[top + r, tag] += sums[r, tag] + head.biases[0, tag]


@allocating_kernel
def run(network: Network, inputs: Inputs) -> Array:
    """Return the states [batch, time, 2 × size], and add the head's scores to those of the inputs."""
    batch, time, width = inputs.units.shape
    positions = batch * time
    like = network.char.panels
    units = as_operands(inputs.units.reshape(positions, width), network.unit_factors, like)
    words = as_operands(inputs.words, network.word_factors, like)
    hidden = np.empty((positions + 1, network.size), like.dtype)
    cells = np.empty((positions + 1, network.size), np.float32)
    cells[positions] = 0
    for u in range(0, network.size, LANES):
        put(hidden, positions, u, get(cells, positions, u))
    states = States(units, words, hidden, cells, np.zeros((positions, 2 * network.size), np.float32))
    room = room_for(network, inputs, states)
    for direction in range(2):
        read(network, direction, inputs, states, word_lists(inputs.edges, positions, time, direction), room)
    add_emissions(network.head, states.out, inputs.scores.reshape(positions, inputs.scores.shape[2]))
    return states.out.reshape(batch, time, 2 * network.size)

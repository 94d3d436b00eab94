"""Moving rows in and out of the matrices that a recurrence multiplies."""

import numpy as np

from nerlab.kernels.compiling import inline
from nerlab.kernels.simd import lanes, load, store

Array = np.ndarray
Bags = tuple[Array, Array]


@inline
def copy_row(source: Array, row: int, target: Array, to: int) -> None:
    for u in range(0, source.shape[1], lanes(source)):
        store(target, to, u, load(source, row, u))


@inline
def add_row(source: Array, row: int, target: Array, to: int) -> None:
    for u in range(0, source.shape[1], lanes(source)):
        store(target, to, u, load(target, to, u) + load(source, row, u))


@inline
def halves(inputs: Array, size: int) -> tuple[Array, Array]:
    """The two parts of [embedding ; state ; 1], for a state of `size` units."""
    return inputs[:, : -size - 1], inputs[:, -size - 1 : -1]


@inline
def join(embeddings: Array, index: int, states: Array, state: int, inputs: Array, row: int) -> None:
    """inputs[row] = [embeddings[index] ; states[state] ; 1]"""
    left, right = halves(inputs, states.shape[1])
    copy_row(embeddings, index, left, row)
    copy_row(states, state, right, row)
    inputs[row, -1] = 1


@inline
def split(d_inputs: Array, row: int, d_embeddings: Array, index: int, d_states: Array, state: int) -> None:
    """The gradient of `join`."""
    left, right = halves(d_inputs, d_states.shape[1])
    add_row(left, row, d_embeddings, index)
    add_row(right, row, d_states, state)


@inline
def start_from(table: Array, bags: tuple[Array, Array], index: int, gates: Array, row: int) -> None:
    """Begin a row of gates with the sum of one bag of a gate table's rows. In training there are no bags.

    The bag has the rows `ids[offsets[index] : offsets[index + 1]]`, and is never empty.
    """
    offsets, ids = bags
    if len(offsets):
        first = offsets[index]
        copy_row(table, ids[first], gates, row)
        for member in range(first + 1, offsets[index + 1]):
            add_row(table, ids[member], gates, row)

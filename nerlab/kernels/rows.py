"""Moving rows in and out of the matrices that a recurrence multiplies."""

import numpy as np

from nerlab.kernels.compiling import inline
from nerlab.kernels.simd import lanes, load, store

Array = np.ndarray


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
def room_of(step: slice, keep: bool) -> slice:
    """A step's own rows, if they are kept for a backward pass; or else the first ones, which every step reuses."""
    return step if keep else slice(0, step.stop - step.start)

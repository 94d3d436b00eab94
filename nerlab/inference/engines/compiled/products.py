"""Compiling a network's matrices to `Product`s: padded, scaled, packed in panels, and perhaps rounded to 8 bits."""

from collections.abc import Sequence

import numpy as np

from nerlab.features.batches import Arrays
from nerlab.kernels.tagging.layout import CELL_RANGE, LEVELS, OFFSET, PANEL, PANELS, Inputs, Network, Product

_CANDIDATE = 2  # the gate that is a tanh; the others are sigmoids


def padded(array: np.ndarray, axis: int, step: int = PANEL) -> np.ndarray:
    widths = [(0, 0)] * array.ndim
    widths[axis] = (0, -array.shape[axis] % step)
    return np.pad(array, widths)


def _packed(matrix: np.ndarray) -> np.ndarray:
    """[directions, columns, inputs] -> the panels of a `Product`"""
    group = 4 // matrix.itemsize
    matrix = padded(matrix, 1, PANEL * PANELS)
    directions, columns, inputs = matrix.shape
    blocks = matrix.reshape(directions, columns // PANEL, PANEL, inputs // group, group).swapaxes(2, 3)
    return np.ascontiguousarray(blocks).reshape(*blocks.shape[:3], PANEL * group)


def unpacked(product: Product) -> np.ndarray:
    """Return the matrices [directions, inputs, columns]."""
    directions, panels, depth, width = product.panels.shape
    blocks = product.panels.reshape(directions, panels, depth, PANEL, width // PANEL).transpose(0, 2, 4, 1, 3)
    return blocks.reshape(directions, depth * width // PANEL, panels * PANEL)[..., : product.scales.shape[1]]


def _product(matrix: np.ndarray, biases: np.ndarray, in_8_bits: bool) -> Product:
    """From matrices [directions, columns, inputs]. Each column has a scale of its own."""
    if not in_8_bits:
        return Product(_packed(matrix.astype(np.float32)), np.ones(biases.shape, np.float32), biases.astype(np.float32))
    scales = (np.abs(matrix).max(2, initial=1e-20) / LEVELS).astype(np.float32)
    levels = np.rint(matrix / scales[..., None])
    return Product(
        _packed(levels.astype(np.int8)), scales, (biases - OFFSET * scales * levels.sum(2)).astype(np.float32)
    )


def _gates(weight: np.ndarray, gates: int, factors: Sequence[np.ndarray], in_8_bits: bool) -> Product:
    """From W [2, gates × size, embedding + size + 1], and the factors by which the two parts of an operand come."""
    width, size = map(len, factors)
    if weight.shape != (2, gates * size, width + size + 1):
        raise ValueError("the recurrent weights do not match the inputs")  # and the kernels check no index
    halves = np.where(np.arange(gates) == _CANDIDATE, 1, 0.5)[:, None, None]
    by_gate = padded(weight.reshape(2, gates, size, -1) * halves, 2)
    embedding, state, biases = np.split(by_gate.reshape(2, -1, weight.shape[2]), [width, width + size], 2)
    matrix = np.concatenate([padded(embedding / factors[0], 2), padded(state / factors[1], 2)], 2)
    return _product(matrix, biases[..., 0], in_8_bits)


def _factors(rows: np.ndarray) -> np.ndarray:
    """Return for each column the factor that brings these rows within ±LEVELS. With no rows, a column lies in ±4."""
    ranges = np.abs(rows).max(0) if len(rows) else np.full(rows.shape[1], 4)
    return (LEVELS / ranges.clip(min=1e-3)).astype(np.float32)


def _lstm_weight(weights: Arrays, key: str) -> np.ndarray:
    bias = weights[f"{key}.bias_ih_l0"] + weights[f"{key}.bias_hh_l0"]
    return np.concatenate([weights[f"{key}.weight_ih_l0"], weights[f"{key}.weight_hh_l0"], bias[:, None]], 1)


def for_padded_states(matrix: np.ndarray) -> np.ndarray:
    """Return a matrix [rows, 2 × size] with zeros where the states of each direction are padded."""
    return padded(matrix.reshape(len(matrix), 2, -1), 2).reshape(len(matrix), -1)


def compile_network(weights: Arrays, sample: Inputs, *, is_lattice: bool, in_8_bits: bool) -> Network:
    """`sample` holds the model's own commonest strings. It sets the scale of each input, so no text is needed."""
    units = _factors(sample.units.reshape(-1, sample.units.shape[2]))
    words = _factors(sample.words)
    size = weights["head.linear.weight"].shape[1] // 2
    hidden = np.full(size, LEVELS)
    if is_lattice:
        char = _gates(weights["encoder.lstm.char_weight"], 3, (units, hidden), in_8_bits)
        word = _gates(weights["encoder.lstm.word_weight"], 3, (words, hidden), in_8_bits)
        link = _gates(weights["encoder.lstm.link_weight"], 1, (units, hidden / CELL_RANGE), in_8_bits)
    else:
        both = np.stack([_lstm_weight(weights, f"encoder.lstm.{direction}") for direction in ("ahead", "behind")])
        char = _gates(both, 4, (units, hidden), in_8_bits)
        word = link = _product(np.zeros((2, 0, 0)), np.zeros((2, 0)), in_8_bits)
    matrix = padded(for_padded_states(weights["head.linear.weight"]), 0)
    head = _product(matrix[None], padded(weights["head.linear.bias"], 0)[None], False)
    return Network(padded(units, 0), padded(words, 0), char, word, link, head, size + -size % PANEL)

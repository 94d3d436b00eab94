"""The flat arrays of a compiled model, and the formulas that the kernels share with their numpy twin."""

from typing import Any, NamedTuple

import numpy as np

PANEL = 16  # columns of a matrix that lie together. Every width is padded to a multiple of it
PANELS = 4  # that the widest tile takes at once
LEVELS = 63  # an input or a weight of one byte lies in ±LEVELS, so that four products fit AVX2's sums of 16 bits
OFFSET = 64  # which is added to an input, since the instructions take those unsigned
CELL_RANGE = 4  # of a word's cell, as the link reads it
TANH_RANGE = 4.5  # beyond which `rational_tanh` is constant
ABSENT = -1
ROW, KIND = range(2)  # the columns of `nodes`


class HashTable(NamedTuple):
    """Linear probing from a key's `home`. The entries run on past the last slot, and end in an empty one."""

    entries: np.ndarray  # [slots and more, 2]: a key and its value, or ABSENT twice
    slots: int  # a power of two


class Rows(NamedTuple):
    """The embeddings of bigrams or of words. One that is unknown has row 0, plus the mean of its symbols' `parts`."""

    known: np.ndarray  # [rows, width], of float32 or int8
    scales: np.ndarray  # [width], by which those are multiplied
    parts: np.ndarray  # [symbols, width]


class Tables(NamedTuple):
    """From code points to what the network reads. A *symbol* numbers a folded character; 0 is any unknown one.

    A word's *kind* is its class and its length. A model that lacks a table has one with no rows or no columns.
    """

    symbols: np.ndarray  # [code points]: twice the symbol, plus 1 for a capital. The last stands for all beyond it
    units: np.ndarray  # [symbols, width]
    capitals: np.ndarray  # [2, width]
    bigram_rows: HashTable  # first × symbols + second -> row
    bigrams: Rows
    trie: HashTable  # node × symbols + symbol -> node. The root is 0
    nodes: np.ndarray  # [nodes, 2]: the row and the kind of the word that ends there. The kind is ABSENT if none does
    words: Rows
    kinds: np.ndarray  # [kinds, word width]: added to the word
    marks: np.ndarray  # [2, kinds, input width]: added to a word's first unit and to its last, in a lattice
    word_weights: np.ndarray  # [nodes]: the logarithm of the word's count, for SoftLexicon
    unit_scores: np.ndarray  # [symbols, offsets, tags]
    bigram_scores: np.ndarray  # [rows, offsets, tags]


class Inputs(NamedTuple):
    """What the network reads of one batch."""

    lengths: np.ndarray  # [batch]
    units: np.ndarray  # [batch, time, input width]
    edges: np.ndarray  # [words, 3]: sentence, start and end
    words: np.ndarray  # [words, word width]
    scores: np.ndarray  # [batch, time, tags]: those of n-grams, to which the network's are added


class Product(NamedTuple):
    """(operand @ matrix) × scales + biases, for each direction.

    Four bytes of `panels` belong to one column: one float32 weight, or the int8 weights of four inputs in a row.
    An 8-bit operand is stored with OFFSET added, which the biases take out.
    """

    panels: np.ndarray  # [directions, panels, inputs, PANEL] of float32, or [..., inputs / 4, 4 × PANEL] of int8
    scales: np.ndarray  # [directions, columns]
    biases: np.ndarray  # [directions, columns]


class Network(NamedTuple):
    """An operand is two parts side by side, each scaled to ±LEVELS. A sigmoid's weights are halved, so every gate is
    a tanh: σ(z) = ½ + ½·tanh(z / 2). A plain LSTM has no columns in `word` and `link`.
    """

    unit_factors: np.ndarray  # [padded input width], which scale a unit's input to ±LEVELS
    word_factors: np.ndarray  # [padded word width]
    char: Product  # [unit ; h] -> i, o, g in a lattice, and i, f, g, o in an LSTM
    word: Product  # [word ; h] -> i, f, g
    link: Product  # [unit ; word's cell] -> l
    head: Product  # [h ahead ; h behind] -> tags, always in float32
    size: int  # hidden units in each direction, padded


def home(key: Any, slots: int) -> Any:
    """Return the slot at which the search for a key starts. Multiples of the golden ratio spread runs of keys."""
    return key * (int(slots * 0.618034) | 1) & (slots - 1)


def rational_tanh(x: Any) -> Any:
    """Return tanh x to within 3e-5, for x in ±TANH_RANGE. Plain operations round alike on every processor."""
    square = x * x
    return x * ((square + 146.60129) * square + 1418.2491) / ((square * 18.630098 + 618.93198) * square + 1418.3978)


def cubic_weight(t: Any) -> Any:
    """Return exp σ for the gate σ = ½ + ½·t, up to a constant factor that the softmax cancels."""
    return ((t + 6.0239914) * t + 23.663123) * t + 47.3214

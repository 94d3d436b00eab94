"""SoftLexicon's four sets for each unit: the words that it begins, is in the middle of, ends, and is by itself."""

from typing import NamedTuple

import numpy as np

from nerlab.features.batches import ranges

LONGEST = 6  # words this long or longer share one embedding of their length
BEGIN, MIDDLE, END, SINGLE = range(4)


class WordSets(NamedTuple):
    """A row of the first three for each unit of each word."""

    set_words: np.ndarray  # the word's place among the edges
    set_targets: np.ndarray  # its set, in the flattened [batch, time, 4]
    set_weights: np.ndarray  # its share of all the words at that unit, times 4
    word_lengths: np.ndarray  # for each word, up to LONGEST


def word_sets(edges: np.ndarray, counts: np.ndarray, time: int) -> WordSets:
    """From edges [words, 3] and the lexicon's count of each word.

    A word weighs the logarithm of its count. The count itself would let the commonest characters drown out every name.
    """
    return weighted_sets(edges, np.log(counts + 2.0), time)


def weighted_sets(edges: np.ndarray, word_weights: np.ndarray, time: int) -> WordSets:
    sentence, start, end = edges.T
    sizes = end - start
    word = np.repeat(np.arange(len(edges)), sizes)
    unit = ranges(start, sizes)
    is_first = unit == start[word]
    is_last = unit == end[word] - 1
    role = np.where(is_first, np.where(is_last, SINGLE, BEGIN), np.where(is_last, END, MIDDLE))
    position = sentence[word] * time + unit
    weights = word_weights[word]
    weights = 4 * weights / np.bincount(position, weights)[position]
    return WordSets(word, 4 * position + role, weights.astype(np.float32), sizes.clip(max=LONGEST))

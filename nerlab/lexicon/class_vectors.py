"""Vectors that need no corpus and no encoder: in what classes of a lexicon's words a string stands, and where in them.

王 opens people's names, 斯基 closes foreign ones and 公司 closes companies'. A model that has met a few such strings
can then tell the others, which a hundred sentences would never show it.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from nerlab.errors import Location, NerlabError, readable
from nerlab.files import sha256
from nerlab.lexicon.columns import Column, take
from nerlab.lexicon.trie import Trie
from nerlab.lexicon.vectors import Vectors, cached, recall, remember
from nerlab.lexicon.wordlist import Lexicon, lexicon_file

Strings = Literal["characters", "bigrams", "words"]

_WIDTH = 32
_MOST_STRINGS = 60_000  # the commonest are kept, so that a model stays small and loads quickly
_PLACES = 4  # inside a word, at its end, at its start, or all of it


def _candidates(lexicon: Lexicon, strings: Strings) -> Sequence[str]:
    if strings == "words":
        return lexicon.words
    length = 1 if strings == "characters" else 2
    return sorted({word[start : start + length] for word in lexicon.words for start in range(len(word) - length + 1)})


def _uses(lexicon: Lexicon, candidates: Sequence[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each time that a candidate stands in a word: the candidate, the word's class and the place, and a weight."""
    words = Column.of(lexicon.words)
    start, end, candidate = Trie(candidates).find_all(words.text).T
    word = np.searchsorted(words.ends, start)
    place = 2 * (start == words.starts[word]) + (end == words.ends[word])
    classes = np.unique(lexicon.classes, return_inverse=True)[1]
    weights = np.log1p(lexicon.count_array.clip(min=1))
    return candidate, classes[word] * _PLACES + place, weights[word]


def profiles(lexicon: Lexicon, strings: Strings) -> Vectors:
    """For each of the commonest strings, the logarithm of its weighted uses in each class and place."""
    candidates = _candidates(lexicon, strings)
    candidate, column, weight = _uses(lexicon, candidates)
    kept = np.argsort(-np.bincount(candidate, weight), kind="stable")[:_MOST_STRINGS]
    rows = np.full(len(candidates), -1)
    rows[kept] = np.arange(len(kept))
    is_kept = rows[candidate] >= 0
    columns, column = np.unique(column[is_kept], return_inverse=True)
    uses = np.zeros((len(kept), len(columns)), np.float32)
    np.add.at(uses, (rows[candidate[is_kept]], column), weight[is_kept])
    return Vectors(take(candidates, kept), np.log1p(uses))


def _reduced(matrix: np.ndarray) -> np.ndarray:
    """The rows on their strongest axes, scaled to length 1."""
    axes = np.linalg.eigh(matrix.T @ matrix)[1][:, ::-1][:, :_WIDTH]
    reduced = matrix @ axes
    return (reduced / np.linalg.norm(reduced, axis=1, keepdims=True).clip(1e-9)).astype(np.float16)


def class_vectors(name: str, strings: Strings) -> Vectors:
    """From the lexicon that `Lexicon.read` finds under this name. They are computed once, in a few seconds."""
    with readable(file := lexicon_file(name)):
        path = cached("classes", sha256(file), strings, _WIDTH, _MOST_STRINGS)
    if known := recall(path):
        return known
    lexicon = Lexicon.read(name)
    if not any(lexicon.classes):
        remedy = "Write a count and a class after each word, or use model.class_vectors=jieba."
        raise NerlabError(f"these words have no classes. {remedy}", Location(str(file)))
    found = profiles(lexicon, strings)
    return remember(path, Vectors(found.words, _reduced(found.matrix)))

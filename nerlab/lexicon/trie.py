"""A trie held in sorted arrays, one for each depth, which walks from every position of a text at once."""

from collections.abc import Sequence

import numpy as np

from nerlab.lexicon.columns import Column, code_points

CODE_BITS = 21  # enough for any code point


class Trie:
    """A node's key is its parent's index and its own character; its index is its place among the keys of its depth."""

    def __init__(self, words: Sequence[str]) -> None:
        column = Column.of(words)
        codes = code_points(column.text)
        starts = column.starts
        lengths = column.ends - starts
        word = np.flatnonzero(lengths)
        node = np.zeros(len(word), np.int64)
        self.levels: list[tuple[np.ndarray, np.ndarray]] = []  # keys, and the word that ends at each or −1
        while len(word):
            keys, node = np.unique(node << CODE_BITS | codes[starts[word] + len(self.levels)], return_inverse=True)
            ending = np.full(len(keys), -1, np.int32)
            done = lengths[word] == len(self.levels) + 1
            ending[node[done]] = word[done]
            self.levels.append((keys, ending))
            word = word[~done]
            node = node[~done]

    def find_all(self, text: str) -> np.ndarray:
        """Every occurrence of every word, as rows of (start, end, word index), sorted by start and then by end."""
        codes = np.append(code_points(text), (1 << CODE_BITS) - 1)  # no walk gets past this
        start = np.argsort(codes[:-1].astype(np.uint16), kind="stable")  # searches are quicker in order
        node = np.zeros(len(text), np.int64)
        found = [np.empty((0, 3), np.int64)]
        for depth, (keys, ending) in enumerate(self.levels):
            wanted = node << CODE_BITS | codes[start + depth]
            node = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
            alive = keys[node] == wanted
            start = start[alive]
            node = node[alive]
            if not len(start):
                break
            hit = ending[node] >= 0
            found.append(np.stack([start[hit], start[hit] + depth + 1, ending[node[hit]]], 1))
        matches = np.concatenate(found)
        return matches[np.argsort(matches[:, 0], kind="stable")]

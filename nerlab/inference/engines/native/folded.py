"""A string's trained row and its projected vectors, as one row that is made on first use."""

import os
import threading
import weakref
from collections.abc import Sequence
from itertools import repeat
from typing import Any

import numpy as np

from nerlab.features.vocabulary import Vocabulary
from nerlab.inference.engines.native.layers import Linear
from nerlab.lexicon.vectors import Vectors

_MOST_ROWS = 400_000  # at so many it starts afresh, so that memory stays bounded on any amount of text


class FoldedRows(Vectors):
    """To a featuriser it is vectors that any string has. Threads may share one."""

    def __init__(self, vocabulary: Vocabulary, table: np.ndarray, vectors: Vectors, projection: np.ndarray) -> None:
        super().__init__([], np.empty((_MOST_ROWS, table.shape[1]), np.float32), composes=True)
        self._sources = vocabulary, table, vectors, projection
        self._project = Linear(projection)
        self._places: dict[str, int] = {}
        self._lock = threading.Lock()
        _ALL.add(self)

    __hash__ = object.__hash__

    def start_afresh(self) -> None:
        self._places = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._sources

    def _made(self, strings: Sequence[str]) -> np.ndarray:
        vocabulary, table, vectors, _ = self._sources
        return table[vocabulary.ids(strings)] + self._project(vectors.select(strings))

    def select(self, wanted: Sequence[str]) -> np.ndarray:
        """[wanted, width], for distinct strings."""
        if len(wanted) > _MOST_ROWS:
            return self._made(wanted)
        with self._lock:
            if len(self._places) + len(wanted) > _MOST_ROWS:
                self._places.clear()
            places = np.fromiter(map(self._places.get, wanted, repeat(-1)), np.int64, len(wanted))
            if len(missing := np.flatnonzero(places < 0)):
                strings = [wanted[index] for index in missing.tolist()]
                places[missing] = len(self._places) + np.arange(len(strings))
                self.matrix[places[missing]] = self._made(strings)
                self._places.update(zip(strings, places[missing].tolist(), strict=True))
            return self.matrix[places]


_ALL = weakref.WeakSet[FoldedRows]()


def _after_fork() -> None:
    """A thread that was adding rows does not exist in the child, and would never release its lock."""
    for rows in _ALL:
        rows.start_afresh()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

"""Strings to ids."""

from collections import Counter
from collections.abc import Iterable
from itertools import repeat

import numpy as np

UNSEEN = 0  # the id of every string that is not in the vocabulary, and of padding


class Vocabulary:
    def __init__(self, items: Iterable[str]) -> None:
        self.items = list(items)
        self._ids = dict(zip(self.items, range(1, len(self.items) + 1), strict=True))

    @classmethod
    def of(cls, counts: Counter[str], min_count: int = 1) -> "Vocabulary":
        return cls(item for item, count in counts.most_common() if count >= min_count)

    def __add__(self, other: "Vocabulary") -> "Vocabulary":
        """These items keep their ids."""
        return Vocabulary(dict.fromkeys(self.items + other.items))

    def __len__(self) -> int:
        return len(self.items) + 1

    def __contains__(self, item: str) -> bool:
        return item in self._ids

    def ids(self, items: Iterable[str]) -> np.ndarray:
        return np.fromiter(map(self._ids.get, items, repeat(UNSEEN)), np.int32)

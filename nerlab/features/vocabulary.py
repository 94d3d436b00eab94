"""Strings to ids."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from itertools import repeat

import numpy as np

from nerlab.lexicon.columns import code_points
from nerlab.lexicon.trie import CODE_BITS

UNSEEN = 0  # the id of every string that is not in the vocabulary, and of padding


class Vocabulary:
    def __init__(self, items: Iterable[str]) -> None:
        self.items = list(items)

    @cached_property
    def _ids(self) -> dict[str, int]:
        return dict(zip(self.items, range(1, len(self.items) + 1), strict=True))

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

    def character_ids(self, codes: np.ndarray) -> np.ndarray:
        """`ids` for code points."""
        return self._by_code.take(codes, mode="clip")

    def bigram_ids(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """`ids` for pairs of code points."""
        keys, ids = self._by_pair
        wanted = first.astype(np.int64) << CODE_BITS | second
        order = np.argsort(first.astype(np.uint16), kind="stable")  # searches are quicker in order
        places = np.empty(len(wanted), np.int64)
        places[order] = np.searchsorted(keys, wanted[order])
        return np.where(keys[places] == wanted, ids[places], UNSEEN)

    def _of_length(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        """The code points [items, length] of the items that are so long, and their ids."""
        items = [item for item in self.items if len(item) == length]
        return code_points("".join(items)).reshape(-1, length).astype(np.int64), self.ids(items)

    @cached_property
    def _by_code(self) -> np.ndarray:
        codes, ids = self._of_length(1)
        table = np.full(codes.max(initial=0) + 2, UNSEEN, np.int32)
        table[codes[:, 0]] = ids
        return table

    @cached_property
    def _by_pair(self) -> tuple[np.ndarray, np.ndarray]:
        """Sorted keys, closed by one that is above any other, and their ids."""
        codes, ids = self._of_length(2)
        keys = codes[:, 0] << CODE_BITS | codes[:, 1]
        order = np.argsort(keys)
        return np.append(keys[order], np.iinfo(np.int64).max), np.append(ids[order], np.int32(UNSEEN))

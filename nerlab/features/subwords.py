"""A transformer's subwords, aligned with a sentence's units by their offsets; and static vectors made of subwords."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from nerlab.errors import require
from nerlab.features.batches import ranges
from nerlab.lexicon.matching import Units

SUBWORD_SCALE = 4.0  # the length of a token's vector from each subword table


def _tokenizer(definition: str) -> Any:
    tokenizer = require("tokenizers", "transformers").Tokenizer.from_str(definition)
    tokenizer.no_padding()
    tokenizer.no_truncation()
    return tokenizer


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()  # half a surrogate pair becomes one question mark


def windows(count: int, room: int) -> list[tuple[int, int, int]]:
    """Overlapping windows over `count` subwords: where each starts, and the range that it is in charge of."""
    starts = [*range(0, count - room, max(1, room * 3 // 4)), max(count - room, 0)]
    handovers = [0, *((later + earlier + room) // 2 for earlier, later in pairwise(starts)), count]
    return list(zip(starts, handovers, handovers[1:], strict=False))


class Layout(NamedTuple):
    """A transformer's inputs [windows, width], and how to pool its states: a unit is the mean of those that touch it.

    Row `source` of the flattened states, times `share`, is added to row `target` of the flattened batch of units.
    """

    input_ids: np.ndarray
    attention_mask: np.ndarray
    source: np.ndarray
    target: np.ndarray
    share: np.ndarray


@dataclass
class Subwords:
    tokenizer: str  # in the JSON of the tokenizers library
    config: dict[str, Any]  # the transformer's configuration
    frozen: dict[str, str] | None = None  # a frozen transformer's "name" and "sha256", which stand for its weights
    weights: bytes | None = None  # those weights as safetensors, in an export

    @cached_property
    def _tokenizer(self) -> Any:
        return _tokenizer(self.tokenizer)

    @cached_property
    def frame(self) -> tuple[list[int], list[int]]:
        """The special ids that go before a sequence, and after it."""
        probe = self._tokenizer.encode("a")
        ordinary = [n for n, special in enumerate(probe.special_tokens_mask) if not special]
        return probe.ids[: ordinary[0]], probe.ids[ordinary[-1] + 1 :]

    def encode(self, texts: Sequence[str]) -> list[Any]:
        """The tokenizer's encoding of each text, with no special pieces."""
        return self._tokenizer.encode_batch(list(map(_encodable, texts)), add_special_tokens=False)

    def of(self, sentences: Sequence[Units], spaced: bool) -> np.ndarray:
        """Rows of (sentence, start, end, subword id), in order, where a subword touches the units from start to end."""
        gaps = [" " * (spaced and not isinstance(units, str)) for units in sentences]
        texts = [gap.join(units) for gap, units in zip(gaps, sentences, strict=True)]
        rows = []
        for row, found in enumerate(self.encode(texts)):
            starts = list(accumulate((len(unit) + len(gaps[row]) for unit in sentences[row]), initial=0))
            ends = [start - len(gaps[row]) for start in starts[1:]]
            for subword, (left, right) in zip(found.ids, found.offsets, strict=True):
                first = bisect_right(ends, left)
                rows.append((row, first, max(first, bisect_left(starts, right)), subword))
        return np.array(rows, np.int64).reshape(-1, 4)

    def layout(self, subwords: np.ndarray, batch: int, time: int) -> Layout:
        """For a batch's rows from `of`. A sentence that is too long for the transformer takes several windows."""
        sentence, start, end, ids = subwords.T
        before, after = self.frame
        room = min(self.config.get("max_position_embeddings", 512) - 2, 510) - len(before) - len(after)
        counts = np.bincount(sentence, minlength=batch)
        listed = ids.tolist()
        width = min(counts.max(), room) + len(before) + len(after)
        rows = list[list[int]]()
        places = list[int]()
        for origin, count in zip((counts.cumsum() - counts).tolist(), counts.tolist(), strict=True):
            for first, low, high in windows(count, room):
                shift = len(rows) * width + len(before) - first
                places += range(shift + low, shift + high)
                rows.append(before + listed[origin + first : origin + min(first + room, count)] + after)
        mask = np.arange(width) < np.array([len(row) for row in rows])[:, None]
        padded = np.full(mask.shape, self.config.get("pad_token_id") or 0, np.int64)
        padded[mask] = list(chain.from_iterable(rows))
        target = ranges(sentence * time + start, end - start)
        source = np.repeat(np.array(places, np.int64), end - start)
        share = 1 / np.bincount(target)[target]
        return Layout(padded, mask.astype(np.int64), source, target, share.astype(np.float32)[:, None])


@dataclass
class SubwordVectors:
    """A vector for any token at all: the mean of its subwords' rows in a table."""

    tokenizer: str
    table: np.ndarray  # [subwords, width]

    @cached_property
    def _tokenizer(self) -> Any:
        return _tokenizer(self.tokenizer)

    def of(self, tokens: Sequence[str]) -> np.ndarray:
        """[tokens, width], each of length 1, or 0 where the tokenizer drops the token."""
        texts = [" " + _encodable(token) for token in tokens]  # a byte-level tokenizer marks a word's start by a space
        ids = [found.ids for found in self._tokenizer.encode_batch(texts, add_special_tokens=False)]
        counts = np.fromiter(map(len, ids), np.int64)
        sums = np.zeros((len(ids), self.table.shape[1]), np.float32)
        rows = self.table[np.fromiter(chain.from_iterable(ids), np.int64)].astype(np.float32)
        sums[counts > 0] = np.add.reduceat(rows, (counts.cumsum() - counts)[counts > 0])
        return sums / np.linalg.norm(sums, axis=1, keepdims=True).clip(1e-9)

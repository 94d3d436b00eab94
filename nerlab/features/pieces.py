"""A transformer's sub-word pieces, aligned with a sentence's units by their offsets."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from nerlab.errors import require
from nerlab.lexicon.matching import Units


@dataclass
class Pieces:
    tokenizer: str  # in the JSON of the tokenizers library
    encoder: dict[str, Any]  # the encoder's configuration

    @cached_property
    def _splitter(self) -> Any:
        splitter = require("tokenizers", "transformers").Tokenizer.from_str(self.tokenizer)
        splitter.no_padding()
        splitter.no_truncation()
        return splitter

    @cached_property
    def frame(self) -> tuple[list[int], list[int]]:
        """The special ids that go before a sequence, and after it."""
        probe = self._splitter.encode("a")
        own = [n for n, special in enumerate(probe.special_tokens_mask) if not special]
        return probe.ids[: own[0]], probe.ids[own[-1] + 1 :]

    def of(self, sentences: Sequence[Units], spaced: bool) -> np.ndarray:
        """Rows of (sentence, start, end, piece id), in order, where a piece touches the units from start to end."""
        gaps = [" " * (spaced and not isinstance(units, str)) for units in sentences]
        texts = [gap.join(units).encode(errors="replace").decode() for gap, units in zip(gaps, sentences, strict=True)]
        rows = []
        for row, found in enumerate(self._splitter.encode_batch(texts, add_special_tokens=False)):
            starts = list(accumulate((len(unit) + len(gaps[row]) for unit in sentences[row]), initial=0))
            ends = [start - len(gaps[row]) for start in starts[1:]]
            for piece, (left, right) in zip(found.ids, found.offsets, strict=True):
                first = bisect_right(ends, left)
                rows.append((row, first, max(first, bisect_left(starts, right)), piece))
        return np.array(rows, np.int64).reshape(-1, 4)

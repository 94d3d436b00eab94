"""Many sentences in flat arrays, and padded batches drawn from them."""

from collections.abc import Sequence

import numpy as np

from nerlab.corpus.sentences import Sentence

Batch = dict[str, np.ndarray]
_WIDE = {"i": np.int64}  # ids are kept small, but torch and ONNX take them as int64


class Encoded:
    """`per_unit` arrays have a row for each unit of each sentence in turn, and `per_word` ones for each word.

    Where `tables` has an array's name, a batch holds the rows that its ids count from 1, and zeros for the id 0.
    """

    def __init__(
        self,
        lengths: np.ndarray,
        per_unit: Batch,
        word_counts: np.ndarray,
        per_word: Batch,
        tables: Batch | None = None,
    ) -> None:
        self.tables = tables or {}
        self.lengths, self.per_unit, self.word_counts, self.per_word = lengths, per_unit, word_counts, per_word
        self._first_unit, self._first_word = lengths.cumsum() - lengths, word_counts.cumsum() - word_counts

    @classmethod
    def of(cls, sentences: Sequence[Sentence], **per_unit: np.ndarray) -> "Encoded":
        lengths = np.array([len(sentence.units) for sentence in sentences], np.int64)
        return cls(lengths, per_unit, 0 * lengths, {})

    def batch(self, sentences: np.ndarray) -> Batch:
        """ "lengths" [batch], per-unit arrays [batch, time, ...] padded with 0, and per-word ones [words, ...]."""
        lengths, counts = self.lengths[sentences], self.word_counts[sentences]
        time = np.arange(lengths.max())
        padding = time >= lengths[:, None]
        units = np.where(padding, 0, self._first_unit[sentences, None] + time)
        batch = {
            name: values[units].astype(_WIDE.get(values.dtype.kind, values.dtype))
            for name, values in self.per_unit.items()
        }
        for values in batch.values():
            values[padding] = 0
        if self.per_word:
            words = np.repeat(self._first_word[sentences] - counts.cumsum() + counts, counts) + np.arange(counts.sum())
            batch |= {name: values[words].astype(np.int64) for name, values in self.per_word.items()}
            batch["edges"][:, 0] = np.repeat(np.arange(len(sentences)), counts)
        for name, table in self.tables.items():
            batch[name] = table[batch[name] - 1].astype(np.float32) * (batch[name] > 0)[..., None]
        return batch | {"lengths": lengths}


def bucket(lengths: np.ndarray, order: np.ndarray, max_sentences: int, max_units: int) -> list[np.ndarray]:
    """Batches of sentences of like length, with equal lengths taken as `order` lists them.

    A batch closes before its padded size would pass `max_units`, so a very long sentence travels alone.
    """
    order = order[np.argsort(lengths[order], kind="stable")]
    batches, start = [], 0
    while start < len(order):
        sizes = lengths[order[start : start + max_sentences]]
        count = max(1, int(np.searchsorted(sizes * np.arange(1, len(sizes) + 1), max_units, "right")))
        batches.append(order[start : start + count])
        start += count
    return batches

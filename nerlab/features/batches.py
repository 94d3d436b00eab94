"""Many sentences in flat arrays, and padded batches drawn from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nerlab.corpus.text.sentences import Sentence

Arrays = dict[str, np.ndarray]
_WIDE = {"i": np.int64}  # ids are kept small, but torch and ONNX take them as int64


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """`counts` numbers from each of `starts`, laid end to end."""
    return np.repeat(starts - counts.cumsum() + counts, counts) + np.arange(counts.sum())


@dataclass
class Encoded:
    """`per_unit` arrays have a row for each unit of each sentence in turn.

    `lists` have any number of rows for a sentence, and are sorted by their first column, which is the sentence:
    "edges" for lexicon words, "subwords" for a transformer, and "inner" or "spans" for a head. `per_word` arrays have a
    row for each of the edges. Where `tables` has an array's name, a batch holds the rows that its ids count from 1,
    and zeros for the id 0.
    """

    lengths: np.ndarray
    per_unit: Arrays
    lists: Arrays = field(default_factory=dict)
    per_word: Arrays = field(default_factory=dict)
    tables: Arrays = field(default_factory=dict)
    per_sentence: Arrays = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.first_unit = self.lengths.cumsum() - self.lengths
        every = np.arange(len(self.lengths) + 1)
        self._bounds = {name: np.searchsorted(rows[:, 0], every) for name, rows in self.lists.items()}

    @classmethod
    def of(cls, sentences: Sequence[Sentence], **per_unit: np.ndarray) -> "Encoded":
        return cls(np.array([len(sentence.units) for sentence in sentences], np.int64), per_unit)

    def batch(self, sentences: np.ndarray) -> Arrays:
        """ "lengths" [batch], per-unit arrays [batch, time, ...] padded with 0, and these sentences' other rows."""
        lengths = self.lengths[sentences]
        time = np.arange(lengths.max())
        padding = time >= lengths[:, None]
        units = np.where(padding, 0, self.first_unit[sentences, None] + time)
        batch = {
            name: values[units].astype(_WIDE.get(values.dtype.kind, values.dtype))
            for name, values in self.per_unit.items()
        }
        for values in batch.values():
            values[padding] = 0
        for name, bounds in self._bounds.items():
            counts = bounds[sentences + 1] - bounds[sentences]
            rows = ranges(bounds[sentences], counts)
            beside = self.per_word if name == "edges" else {}
            batch |= {key: values[rows].astype(np.int64) for key, values in (beside | {name: self.lists[name]}).items()}
            batch[name][:, 0] = np.repeat(np.arange(len(sentences)), counts)
        for name, table in self.tables.items():
            ids = batch[name]
            batch[name] = table[batch[name] - 1]
            batch[name][ids == 0] = 0
        return batch | {name: values[sentences] for name, values in self.per_sentence.items()} | {"lengths": lengths}


def bucket(lengths: np.ndarray, order: np.ndarray, max_sentences: int, max_units: int) -> list[np.ndarray]:
    """Batches of sentences of like length, with equal lengths taken as `order` lists them.

    A batch closes before its padded size would pass `max_units`, so a very long sentence travels alone.
    """
    order = order[np.argsort(lengths[order], kind="stable")]
    batches = []
    start = 0
    while start < len(order):
        sizes = lengths[order[start : start + max_sentences]]
        count = max(1, int(np.searchsorted(sizes * np.arange(1, len(sizes) + 1), max_units, "right")))
        batches.append(order[start : start + count])
        start += count
    return batches

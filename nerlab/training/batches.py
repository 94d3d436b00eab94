"""The batches that a neural model trains on, and those on which it is scored after each epoch."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nerlab.corpus.document import Document
from nerlab.features.batches import Batch, Encoded, bucket
from nerlab.features.recipe import Recipe
from nerlab.features.tags import TagSet
from nerlab.features.vocabulary import UNSEEN
from nerlab.scoring.counts import Counts, Key, scorable
from nerlab.training.config import Optim

_NOT_IDS = ("tags", "edges", "pieces")


class TrainingBatches:
    """An epoch's batches for one process: of like lengths, shuffled, and a function of the seed and the epoch alone.

    Entities with an `unlabelled` label may lie wherever the data says O.
    """

    def __init__(
        self, encoded: Encoded, tag_set: TagSet, optim: Optim, seed: int, unlabelled: Collection[str] = ()
    ) -> None:
        self.encoded, self.tag_set, self.optim, self.seed = encoded, tag_set, optim, seed
        self.epoch, self.step, self.rank, self.processes = 0, 0, 0, 1
        self._unlabelled = np.isin(tag_set.label_of, [tag_set.scheme.labels.index(label) for label in unlabelled])
        self._count = len(self._buckets(np.arange(len(encoded.lengths))))
        # A rare id sometimes stands in for the unseen ones, so that their shared embedding is trained.
        ids = {
            name: v
            for name, v in (encoded.per_unit | encoded.per_word).items()
            if name not in _NOT_IDS and name not in encoded.tables
        }
        counts = {name: np.bincount(values[values >= 0], minlength=1) + 1e-9 for name, values in ids.items()}
        self._hidden = {name: np.append(optim.unknown_rate / (optim.unknown_rate + n), 0) for name, n in counts.items()}

    def _buckets(self, order: np.ndarray) -> list[np.ndarray]:
        return bucket(self.encoded.lengths, order, self.optim.batch_size, self.optim.batch_units)

    @property
    def steps(self) -> int:
        return -(-self._count // self.processes)

    def sentences(self) -> list[np.ndarray]:
        """Every process takes as many steps, so a few batches may be taken twice."""
        random = np.random.default_rng([self.seed, self.epoch])
        batches = self._buckets(random.permutation(len(self.encoded.lengths)))
        order = np.resize(random.permutation(len(batches)), self.steps * self.processes)
        return [batches[index] for index in order[self.rank :: self.processes]]

    def _batch(self, step: int, sentences: np.ndarray) -> Batch:
        random = np.random.default_rng([self.seed, self.epoch, self.rank, step])
        batch = self.encoded.batch(sentences)
        for name, chance in self._hidden.items():
            batch[name][random.random(batch[name].shape) < chance[batch[name]]] = UNSEEN
        if (tags := batch["tags"]).min() < 0 or self._unlabelled.any():
            padding = np.arange(tags.shape[1]) >= batch["lengths"][:, None]
            batch["allowed"] = self.tag_set.allowed(np.where(padding, 0, tags))
            batch["allowed"] |= (self.tag_set.label_of[tags] < 0)[..., None] & self._unlabelled
        return batch

    def remaining(self) -> "_Sized":
        """The rest of this epoch, from the current step."""
        steps = list(enumerate(self.sentences()))[self.step :]
        return _Sized(lambda: (self._batch(*step) for step in steps), len(steps))


@dataclass
class _Sized:
    batches: Callable[[], Iterator[Batch]]
    length: int

    def __iter__(self) -> Iterator[Batch]:
        return self.batches()

    def __len__(self) -> int:
        return self.length


class DevBatches:
    """One process's share of the dev documents, cut as the tagger would cut them, and scored on their true spans."""

    def __init__(self, documents: Sequence[Document], recipe: Recipe, unlabelled: Collection[str]) -> None:
        self.documents, self.labels, self.unlabelled = documents, recipe.scheme.labels, unlabelled
        found = [(n, s) for n, document in enumerate(documents) for s in recipe.sentences(document)]
        self.owners, self.sentences = [n for n, _ in found], [sentence for _, sentence in found]
        self.batches: list[Batch] = []
        if found:
            encoded = recipe.featuriser.encode(self.sentences)
            groups = bucket(encoded.lengths, np.arange(len(found)), 128, 4096)
            self.batches = [encoded.batch(rows) | {"rows": rows} for rows in groups]

    def count(self, spans: Sequence[np.ndarray]) -> Counts:
        """From the spans found in each batch."""
        predicted: list[list[Key]] = [[] for _ in self.documents]
        for batch, found in zip(self.batches, spans, strict=True):
            for row, (_, start, end, label) in zip(batch["rows"][found[:, 0]].tolist(), found.tolist(), strict=True):
                _, starts, ends, _ = self.sentences[row]
                predicted[self.owners[row]].append((starts[start], ends[end - 1], self.labels[label]))
        gold = ([span.key for span in document.entities] for document in self.documents)
        return Counts.of(scorable(*pair, self.unlabelled) for pair in zip(gold, predicted, strict=True))

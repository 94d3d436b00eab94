"""The batches that a neural model trains on, and those on which it is scored.

They share themselves out among the processes of a job. They are no `DataLoader`, so Lightning adds no sampler.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import torch.distributed as dist

from nerlab.corpus.document import Document
from nerlab.defaults import Optim
from nerlab.features.batches import Encoded, bucket
from nerlab.features.nests import Nests, padded
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.features.vocabulary import UNSEEN
from nerlab.models.batch import Batch
from nerlab.models.classical.base import Examples

_SCORED_TOGETHER = 512  # documents


def _rank_and_size() -> tuple[int, int]:
    return (dist.get_rank(), dist.get_world_size()) if dist.is_available() and dist.is_initialized() else (0, 1)


def encode_examples(spec: ModelSpec, examples: Examples) -> Encoded:
    encoded = spec.featuriser.encode(examples.sentences)
    inner = {"inner": Nests(spec.scheme.labels).labelled(examples.nests)} if spec.head == "nested" else {}
    return replace(encoded, per_unit=encoded.per_unit | {"tags": examples.tags}, lists=encoded.lists | inner)


class TrainingBatches:
    """Batches of like lengths, shuffled. They and their dropout follow from the seed, the epoch and the step alone.

    Entities with an `unlabelled` label may lie wherever the data says O.
    """

    def __init__(
        self, encoded: Encoded, spec: ModelSpec, optim: Optim, seed: int, unlabelled: Collection[str] = ()
    ) -> None:
        tag_set = TagSet(spec.scheme)
        self._fingerprint = spec.fingerprint
        self.encoded, self.tag_set, self.optim, self.seed = encoded, tag_set, optim, seed
        self.epoch, self._taken, self._resumed = 0, 0, {"epoch": 0, "taken": 0}
        self._unlabelled = np.isin(tag_set.label_of, [tag_set.scheme.labels.index(label) for label in unlabelled])
        self._count = len(self._buckets(np.arange(len(encoded.lengths))))
        # Word dropout: a rare id sometimes stands in for the unseen ones, so that their shared embedding is trained.
        ids = {k: v for k, v in (encoded.per_unit | encoded.per_word).items() if k not in ("tags", *encoded.tables)}
        counts = {name: np.bincount(values[values >= 0], minlength=1) + 1e-9 for name, values in ids.items()}
        self._hidden = {name: np.append(optim.unknown_rate / (optim.unknown_rate + n), 0) for name, n in counts.items()}

    @property
    def sampler(self) -> "TrainingBatches":
        """Where Lightning looks for `set_epoch`."""
        return self

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def state_dict(self) -> dict[str, int]:
        return {"epoch": self.epoch, "taken": self._taken}

    def load_state_dict(self, state: dict[str, int]) -> None:
        self._resumed = state

    def _buckets(self, order: np.ndarray) -> list[np.ndarray]:
        return bucket(self.encoded.lengths, order, self.optim.batch_size, self.optim.batch_units)

    def __len__(self) -> int:
        return -(-self._count // _rank_and_size()[1])

    def sentences(self, rank: int, size: int) -> list[np.ndarray]:
        """Every process takes as many steps, so a few batches may be taken twice."""
        random = np.random.default_rng([self.seed, self.epoch])
        batches = self._buckets(random.permutation(len(self.encoded.lengths)))
        order = np.resize(random.permutation(len(batches)), -(-len(batches) // size) * size)
        return [batches[index] for index in order[rank::size]]

    def _batch(self, seed: np.random.SeedSequence, sentences: np.ndarray) -> Batch:
        batch, random = self.encoded.batch(sentences), np.random.default_rng(seed)
        for name, chance in self._hidden.items():
            batch[name][random.random(batch[name].shape) < chance[batch[name]]] = UNSEEN
        if (tags := batch["tags"]).min() < 0 or self._unlabelled.any():
            padding = np.arange(tags.shape[1]) >= batch["lengths"][:, None]
            batch["allowed"] = self.tag_set.allowed(np.where(padding, 0, tags))
            batch["allowed"] |= (self.tag_set.label_of[tags] < 0)[..., None] & self._unlabelled
        if (inner := batch.pop("inner", None)) is not None:
            batch |= padded(inner, np.bincount(inner[:, 0], minlength=len(sentences)), tags.shape[1])
        return Batch(batch, seed=int(seed.generate_state(1)[0]), size=self.optim.batch_size, ids=self._fingerprint)

    def __iter__(self) -> Iterator[Batch]:
        """A generator, since Lightning makes the first iterator before it says which epoch this is."""
        (rank, size), first = _rank_and_size(), self._resumed["taken"] if self._resumed["epoch"] == self.epoch else 0
        self._resumed = {"epoch": 0, "taken": 0}
        for step, sentences in list(enumerate(self.sentences(rank, size)))[first:]:
            self._taken = step + 1
            yield self._batch(np.random.SeedSequence([self.seed, self.epoch, rank, step]), sentences)


class Documents:
    """A batch to be tagged as a user's text would be. It is no list, so that nothing looks inside it for tensors."""

    def __init__(self, documents: Sequence[Document], unlabelled: Collection[str] = ()) -> None:
        self.documents, self.unlabelled = documents, unlabelled


class ScoringBatches:
    """Each document goes to one process alone, so scores are exact. A process that runs out gets empty batches."""

    def __init__(self, documents: Sequence[Document], unlabelled: Collection[str] = ()) -> None:
        self.documents, self.unlabelled = documents, unlabelled

    def __len__(self) -> int:
        return -(-len(self.documents) // (_SCORED_TOGETHER * _rank_and_size()[1]))

    def __iter__(self) -> Iterator[Documents]:
        rank, size = _rank_and_size()
        own = self.documents[rank::size]
        for start in range(0, len(self) * _SCORED_TOGETHER, _SCORED_TOGETHER):
            yield Documents(own[start : start + _SCORED_TOGETHER], self.unlabelled)

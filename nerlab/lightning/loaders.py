"""The batches that a neural model trains on, and those on which it is scored.

They share themselves out among the processes of a job. They are no `DataLoader`, so Lightning adds no sampler.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import torch.distributed as dist

from nerlab.corpus.splits.dividing import Splits
from nerlab.corpus.text.document import Document
from nerlab.features.batches import Arrays, Encoded, bucket
from nerlab.features.nests import Nests, padded
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.features.vocabulary import UNSEEN
from nerlab.models.batch import Batch
from nerlab.models.classical.base import Examples
from nerlab.models.registry import head_kind
from nerlab.planning.keys import Optim

_SCORED_TOGETHER = 512  # documents
_PER_UNIT = -0.1  # for each unit of a missed entity, without which nothing would hold back its length


def _rank_and_size() -> tuple[int, int]:
    return (dist.get_rank(), dist.get_world_size()) if dist.is_available() and dist.is_initialized() else (0, 1)


def _silences(spec: ModelSpec, documents: Sequence[Document], splits: Splits) -> tuple[np.ndarray, np.ndarray]:
    """For each document, a row of the table [rows, tags] that marks the tags of the labels that it is silent on."""
    everywhere = set(splits.unlabelled) - (splits.filled or set())
    rows: dict[frozenset[str], int] = {}
    ids = [rows.setdefault(frozenset([*everywhere, *document.silent_on]), len(rows)) for document in documents]
    label_of = TagSet(spec.scheme).label_of
    table = [np.isin(label_of, [n for n, label in enumerate(spec.scheme.labels) if label in silent]) for silent in rows]
    return np.array(ids, np.int32), np.array(table)


def _span_lists(spec: ModelSpec, examples: Examples) -> Arrays:
    """Return the gold spans as the head reads them. A flat chain reads only the tags."""
    kind = head_kind(spec.head)
    if kind.is_chain:
        return {"inner": Nests(spec.scheme.labels).labelled(examples.spans)} if kind.has_inner_chain else {}
    ids = {label: number for number, label in enumerate(spec.scheme.labels)}
    rows = {(n, start, end, ids[label]) for n, spans in enumerate(examples.spans) for start, end, label in spans}
    return {"spans": np.array(sorted(rows), np.int64).reshape(-1, 4)}


def encode_training(spec: ModelSpec, examples: Examples, splits: Splits) -> Encoded:
    """An epoch's sentences with their "tags".

    Where silver labels lack entities, "doubted" marks their units. "silent" has the tags that nobody looked for.
    """
    encoded = spec.featuriser.encode(examples.sentences)
    per_unit = encoded.per_unit | {"tags": examples.tags}
    if splits.miss_rate and splits.silver:
        silver = examples.owners >= len(examples.documents) - len(splits.silver)
        per_unit["doubted"] = np.repeat(silver, encoded.lengths)
    tables = dict(encoded.tables)
    ids, silent = _silences(spec, examples.documents, splits)
    if silent.any():
        per_unit["silent"] = np.repeat(ids[examples.owners] + 1, encoded.lengths)
        tables["silent"] = silent
    return replace(encoded, per_unit=per_unit, lists=encoded.lists | _span_lists(spec, examples), tables=tables)


class TrainingBatches:
    """Batches of like lengths, shuffled. They and their dropout follow from the seed, the epoch and the step alone.

    Entities with a label that a file never uses may lie wherever it says O. So may any entity in a teacher's
    sentence, at the price of the probability that the teacher missed it.
    """

    def __init__(self, encoded: Encoded, spec: ModelSpec, optim: Optim, seed: int, splits: Splits) -> None:
        self.encoded = encoded
        self.tag_set = TagSet(spec.scheme)
        self.optim = optim
        self.seed = seed
        self.epoch = 0
        self._fingerprint = spec.fingerprint
        self._taken = 0
        self._resumed = {"epoch": 0, "taken": 0}
        self._miss_rate = splits.miss_rate
        self._count = len(self._buckets(np.arange(len(encoded.lengths))))
        # Word dropout: a rare id sometimes stands in for the unseen ones, so that their shared embedding is trained.
        self._dropout = {}
        for name in spec.featuriser.vocabularies:
            ids = (encoded.per_unit | encoded.per_word)[name]
            counts = np.bincount(ids[ids >= 0], minlength=1) + 1e-9
            self._dropout[name] = np.append(optim.unknown_rate / (optim.unknown_rate + counts), 0)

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

    def _penalties(
        self, tags: np.ndarray, lengths: np.ndarray, doubted: np.ndarray | None, silent: np.ndarray | None
    ) -> np.ndarray:
        """[batch, time, tags]: log P(the given labels | a tag), which is −∞ for a tag that they rule out."""
        padding = np.arange(tags.shape[1]) >= lengths[:, None]
        is_outside = self.tag_set.label_of[tags] < 0
        allowed = self.tag_set.allowed(np.where(padding, 0, tags))
        if silent is not None:
            allowed = allowed | (is_outside[..., None] & silent)
        penalties = np.where(allowed, 0, -np.inf).astype(np.float32)
        if doubted is not None:
            opens = self.tag_set.bio_classes % 2 == 1
            missed = np.where(opens, math.log(self._miss_rate), 0) + _PER_UNIT * (self.tag_set.label_of >= 0)
            gaps = doubted & is_outside
            penalties[gaps] = np.maximum(penalties[gaps], missed)
        return penalties

    def _batch(self, seed: np.random.SeedSequence, sentences: np.ndarray) -> Batch:
        batch = self.encoded.batch(sentences)
        random = np.random.default_rng(seed)
        for name, probability in self._dropout.items():
            batch[name][random.random(batch[name].shape) < probability[batch[name]]] = UNSEEN
        tags = batch["tags"]
        doubted = batch.pop("doubted", None)
        silent = batch.pop("silent", None)
        if tags.min() < 0 or silent is not None or doubted is not None:
            batch["penalties"] = self._penalties(tags, batch["lengths"], doubted, silent)
        if (inner := batch.pop("inner", None)) is not None:
            batch |= padded(inner, np.bincount(inner[:, 0], minlength=len(sentences)), tags.shape[1])
        return Batch(batch, seed=int(seed.generate_state(1)[0]), size=self.optim.batch_size, ids=self._fingerprint)

    def __iter__(self) -> Iterator[Batch]:
        """A generator, since Lightning makes the first iterator before it says which epoch this is."""
        rank, size = _rank_and_size()
        first = self._resumed["taken"] if self._resumed["epoch"] == self.epoch else 0
        self._resumed = {"epoch": 0, "taken": 0}
        for step, sentences in list(enumerate(self.sentences(rank, size)))[first:]:
            self._taken = step + 1
            yield self._batch(np.random.SeedSequence([self.seed, self.epoch, rank, step]), sentences)


class Documents:
    """A batch to be tagged as a user's text would be. It is no list, so that nothing looks inside it for tensors."""

    def __init__(
        self, documents: Sequence[Document], unlabelled: Collection[str] = (), is_silver: bool = False
    ) -> None:
        self.documents = documents
        self.unlabelled = unlabelled
        self.is_silver = is_silver


class ScoringBatches:
    """Each document goes to one process alone, so scores are exact. A process that runs out gets empty batches."""

    def __init__(
        self, documents: Sequence[Document], unlabelled: Collection[str] = (), is_silver: bool = False
    ) -> None:
        self.documents = documents
        self.unlabelled = unlabelled
        self.is_silver = is_silver

    def __len__(self) -> int:
        return -(-len(self.documents) // (_SCORED_TOGETHER * _rank_and_size()[1]))

    def __iter__(self) -> Iterator[Documents]:
        rank, size = _rank_and_size()
        share = self.documents[rank::size]
        for start in range(0, len(self) * _SCORED_TOGETHER, _SCORED_TOGETHER):
            yield Documents(share[start : start + _SCORED_TOGETHER], self.unlabelled, self.is_silver)

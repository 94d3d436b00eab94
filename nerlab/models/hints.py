"""Hints (Romero et al., 2015): while it trains, a small model also predicts a transformer's state at each unit.

A tag says little, and most tags are O. A state says what the unit means in its sentence. The transformer is the one
that gave the model its vectors, and nothing of it is kept for tagging.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import torch
from filelock import FileLock
from torch import Tensor, nn

from nerlab.corpus.splits.dividing import Splits
from nerlab.corpus.text.document import Document
from nerlab.errors import log
from nerlab.features.batches import Encoded, ranges
from nerlab.files import explained
from nerlab.lexicon.matching import Units
from nerlab.lexicon.vectors import Vectors, cached, recall, remember
from nerlab.models.batch import Batch
from nerlab.models.embedders import hub
from nerlab.models.embedders.states import attach_states, transformer_batches
from nerlab.models.embedders.transformer import Transformer, subwords_for
from nerlab.models.embedders.vectors import principal_axes
from nerlab.models.registry import hint_encoder
from nerlab.models.row_store import RowStore
from nerlab.ops.precision import cache_key, chosen
from nerlab.progress import tracked
from nerlab.settings import Precision

_WIDTH = 128  # principal components of the states
_DEPTH = 2 / 3  # how far up the transformer they are taken
_SAMPLE = 12  # batches from which the principal components are found
_TYPICAL = 2000  # silver documents among which those are drawn, where there is no gold
_LONGEST = 200  # units that are taken of each
_PART = 30_000  # units between one save and the next


class HintLoss(nn.Module):
    """For each sentence, the cosine distances of its units' projected states from their hints, summed."""

    def __init__(self, input_size: int) -> None:
        super().__init__()
        self.linear = nn.Linear(input_size, _WIDTH)

    def forward(self, states: Tensor, batch: Batch) -> Tensor:
        hints = batch["hints"].float()
        distances = 1 - torch.cosine_similarity(self.linear(states).float(), hints, 2)
        return (distances * hints.any(2)).sum(1)


def _within(sentences: Sequence[Units], most_units: int | None) -> list[Units]:
    """The distinct sentences, or as many as fit, drawn at random."""
    distinct = list(dict.fromkeys(units if isinstance(units, str) else tuple(units) for units in sentences))
    shuffled = [distinct[index] for index in np.random.default_rng(0).permutation(len(distinct))]
    if most_units is None:
        return shuffled
    count = int(np.searchsorted(np.cumsum([len(units) for units in shuffled]), most_units, "right"))
    return shuffled[: max(count, 1)]


def _sample(sentences: Sequence[Units]) -> list[Units]:
    batches = transformer_batches(np.array([len(units) for units in sentences]))
    drawn = np.random.default_rng(0).permutation(len(batches))[:_SAMPLE]
    return [sentences[row] for index in drawn for row in batches[index]]


def _transformer(name: str, layer: int, precision: Precision) -> Transformer:
    return Transformer(subwords_for(name, [layer], frozen=True), [layer], None, precision)


class Hints:
    """A student's hints. Each sentence's are computed once, by a teacher as it labels or else here, and kept on disk.

    Args:
        settings: the student's `model.*` keys.
        typical: text from which the principal axes are found.
        most_units: how much of the training text has hints; None is all.
    """

    def __init__(
        self,
        settings: Mapping[str, Any],
        typical: Sequence[Units],
        spaced: bool,
        most_units: int | None,
        device: torch.device,
    ) -> None:
        self.encoder = str(hint_encoder(settings))
        self.precision = settings.get("transformer_precision", "float32")
        self.spaced = spaced
        self.most_units = most_units
        self.device = device
        self._sample = _sample(_within(typical, most_units))
        described = (hub.identity(self.encoder), _DEPTH, _WIDTH, spaced, *cache_key(self.precision, device))
        self._folder = cached("hint store", *described, self._sample)
        self._store = RowStore(self._folder, _WIDTH)

    @cached_property
    def _layer(self) -> int:
        return round(_DEPTH * hub.load_config(self.encoder).num_hidden_layers)

    @cached_property
    def _own_transformer(self) -> Transformer:
        return _transformer(self.encoder, self._layer, self.precision)

    def _states(self, sentences: Sequence[Units]) -> np.ndarray:
        """[units, hidden]"""
        lengths = np.array([len(units) for units in sentences])
        subwords = self._own_transformer.subwords.of(sentences, self.spaced)
        encoded = Encoded(lengths, {"units": np.arange(lengths.sum())}, {"subwords": subwords})
        attach_states(encoded, self._own_transformer, self.device, keeps=False)
        return encoded.tables["states"][encoded.per_unit["states"] - 1]

    @cached_property
    def _basis(self) -> np.ndarray:
        """[hidden, 1 + width]: the mean state, and then the principal axes."""
        if known := recall(self._folder / "axes"):
            return known.matrix
        states = self._states(self._sample)
        mean, axes = principal_axes(states.astype(np.float32), _WIDTH)
        basis = np.zeros((len(mean), 1 + _WIDTH), np.float32)
        basis[:, 0] = mean
        basis[:, 1 : 1 + axes.shape[1]] = axes * np.sign(axes.sum(0))  # the same on every node of a job
        remember(self._folder / "axes", Vectors([], basis))
        self._keep(self._sample, states, basis)
        return basis

    def _keep(self, sentences: Sequence[Units], states: np.ndarray, basis: np.ndarray) -> None:
        self._store.add(sentences, (states - basis[:, 0]) @ basis[:, 1:])

    def come_from(self, transformer: Transformer) -> bool:
        """Whether a teacher's frozen transformer passes through the states that these hints are made of."""
        is_same = (transformer.subwords.frozen or {}).get("name") == hub.located(self.encoder)
        is_as_precise = chosen(transformer.precision, self.device) == chosen(self.precision, self.device)
        return is_same and is_as_precise and self._layer in (transformer.layers or ())

    def take(self, sentences: Sequence[Units], encoded: Encoded, transformer: Transformer) -> None:
        """Keep the hints of sentences whose "states" a teacher has just computed."""
        assert transformer.layers is not None
        first = transformer.layers.index(self._layer) * transformer.width
        states = encoded.tables["states"][encoded.per_unit["states"] - 1, first : first + transformer.width]
        self._keep(sentences, states, self._basis)

    def _lacking(self, sentences: Sequence[Units]) -> list[Units]:
        firsts = self._store.first_rows(sentences)
        return [units for units, first in zip(sentences, firsts, strict=True) if first < 0]

    def _compute(self, sentences: Sequence[Units]) -> None:
        """The other processes of a job wait for the first, and then find nothing left to do."""
        if not self._lacking(sentences):
            return
        with explained(self._folder), FileLock(self._folder / "computing"):
            if lacking := self._lacking(sentences):
                self._compute_now(lacking)

    def _compute_now(self, lacking: Sequence[Units]) -> None:
        log.info(
            f"Computing hints for {len(lacking):,} sentences from {self.encoder} (once; optim.hints=0 does without)"
        )
        basis = self._basis
        lacking = sorted(self._lacking(lacking), key=len)
        ends = np.cumsum([len(units) for units in lacking], dtype=np.int64)
        parts = [list(part) for _, part in groupby(range(len(lacking)), lambda row: ends[row] // _PART)]
        for rows in tracked(parts, "Hints"):
            part = [lacking[row] for row in rows]
            self._keep(part, self._states(part), basis)

    def attach(self, encoded: Encoded, sentences: Sequence[Units]) -> None:
        """Make the batches of these sentences bring their "hints". A unit that has none gets zeros."""
        hinted = _within(sentences, self.most_units)
        self._compute(hinted)
        first_rows = dict(zip(hinted, self._store.first_rows(hinted).tolist(), strict=True))
        starts = np.array(
            [first_rows.get(units if isinstance(units, str) else tuple(units), -1) for units in sentences]
        )
        encoded.per_unit["hints"] = ranges(starts + 1, encoded.lengths) * np.repeat(starts >= 0, encoded.lengths)
        encoded.tables["hints"] = self._store.table()


def typical_text(splits: Splits, raw: Sequence[Document] = ()) -> list[Units]:
    """The gold text, or else the silver, cut in a way that depends on no model and no teacher."""
    documents = splits.train or [*splits.silver, *raw][:_TYPICAL]
    return [
        document.text.split()[:_LONGEST] if splits.spaced else document.text[:_LONGEST]
        for document in documents
        if document.text.strip()
    ]

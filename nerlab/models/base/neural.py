"""What the neural models share: embeddings below an encoder, and a CRF above it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from nerlab.features.batches import Batch
from nerlab.features.featuriser import Featuriser
from nerlab.features.recipe import Recipe
from nerlab.layers.checks import Backend
from nerlab.layers.crf.layer import CRF
from nerlab.layers.dropout import Dropout
from nerlab.layers.embeddings import UnitEmbedding
from nerlab.layers.shifting import NgramScores
from nerlab.settings import Count, Share, Size, build

Tensors = dict[str, Tensor]
_ON_HOST = ("lengths", "edges", "pieces")  # the layers read these on the CPU


@dataclass(kw_only=True)
class Settings:
    """A setting that a saved model may lack has the default that gives the earlier behaviour."""

    unit_size: Count
    bigram_size: Size
    spelling_size: Count
    hidden_size: Count
    dropout: Share
    min_count: Count
    backend: Backend
    unit_vectors: str | None = None
    bigram_vectors: str | None = None
    ngram_scores: bool = False


class NeuralModel(nn.Module):
    """A subclass builds its encoder, calls `add_head`, and defines `encode`."""

    schema: ClassVar[type[Settings]] = Settings

    def __init__(self, recipe: Recipe) -> None:
        super().__init__()
        self.recipe, settings = recipe, build(self.schema, recipe.settings, "model.")
        self.settings = settings
        sizes = recipe.featuriser.sizes
        self.embedding = UnitEmbedding(sizes, settings.unit_size, settings.bigram_size, settings.spelling_size)
        self.dropout = Dropout(settings.dropout)
        self.crf = CRF.for_scheme(
            recipe.scheme.name, recipe.scheme.labels, outside=recipe.scheme.outside, backend=settings.backend
        )
        assert self.crf.tag_set is not None
        self.tag_set = self.crf.tag_set

    @classmethod
    def equip(cls, featuriser: Featuriser, settings: Settings) -> None:
        """Give a new featuriser whatever else this model reads."""

    def initialise(self) -> None:
        """Load pretrained weights, before training. A module named `pretrained` learns at a rate of its own."""

    def add_head(self, width: int) -> None:
        self.head = nn.Linear(width, self.crf.num_tags)
        self.ngrams = NgramScores(self.recipe.featuriser.sizes if self.settings.ngram_scores else {}, self.crf.num_tags)

    def encode(self, units: Tensor, batch: Tensors) -> Tensor:
        """Embedded units [batch, time, width] -> states [batch, time, the head's width]"""
        raise NotImplementedError

    def tensors(self, batch: Batch) -> Tensors:
        batch = batch | {"mask": np.arange(batch["units"].shape[1]) < batch["lengths"][:, None]}
        device = self.head.weight.device
        return {
            name: torch.from_numpy(values).to("cpu" if name in _ON_HOST else device, non_blocking=True)
            for name, values in batch.items()
        }

    def forward(self, batch: Tensors) -> Tensor:
        """Emissions [batch, time, tags]"""
        return self.ngrams(batch, self.head(self.dropout(self.encode(self.embedding(batch), batch))))

    def word_weights(self, batch: Tensors) -> Tensor:
        """[directions, words]: each lexicon word's share of the cell that fuses it."""
        raise NotImplementedError

    def loss(self, batch: Tensors) -> Tensor:
        """The negative log-likelihood of each sentence's "tags", or of the "allowed" ones if it is partly labelled."""
        if "allowed" in batch:
            return -self.crf.partial_log_likelihood(self(batch), batch["allowed"], batch["mask"])
        return -self.crf.log_likelihood(self(batch), batch["tags"], batch["mask"])

    def spans(self, batch: Tensors) -> np.ndarray:
        """The best spans, as rows of (sentence, start, end, label id)."""
        return self.tag_set.spans(self.crf.decode(self(batch), batch["mask"])[0].cpu().numpy())

"""Lattice LSTM (Zhang and Yang, 2018), whose words also carry their dictionary class and their length."""

from dataclasses import dataclass

from torch import Tensor

from nerlab.features.recipe import Recipe
from nerlab.layers.embeddings import WordEmbedding
from nerlab.layers.lattice.layer import LatticeLSTM
from nerlab.models.base.neural import NeuralModel, Settings, Tensors
from nerlab.settings import Count


@dataclass
class LatticeSettings(Settings):
    lexicon: str
    word_size: Count
    word_classes: bool = True
    word_vectors: str | None = None


class Model(NeuralModel):
    schema = LatticeSettings
    settings: LatticeSettings

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        settings, width = self.settings, self.embedding.output_size
        self.words = WordEmbedding(recipe.featuriser.sizes, settings.word_size, width, with_kinds=settings.word_classes)
        self.encoder = LatticeLSTM(width, settings.word_size, settings.hidden_size, backend=settings.backend)
        self.add_head(self.encoder.output_size)

    def lattice(self, units: Tensor, batch: Tensors) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The encoder's arguments."""
        units, words = self.words(units, batch)
        return self.dropout(units), batch["lengths"], self.dropout(words), batch["edges"]

    def encode(self, units: Tensor, batch: Tensors) -> Tensor:
        return self.encoder(*self.lattice(units, batch))

    def word_weights(self, batch: Tensors) -> Tensor:
        return self.encoder.word_weights(*self.lattice(self.embedding(batch), batch))

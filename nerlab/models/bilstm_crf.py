"""BiLSTM-CRF (Huang, Xu and Yu, 2015)."""

from torch import Tensor

from nerlab.features.recipe import Recipe
from nerlab.layers.lstm.layer import BiLSTM
from nerlab.models.base.neural import NeuralModel, Tensors


class Model(NeuralModel):
    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        self.encoder = BiLSTM(self.embedding.output_size, self.settings.hidden_size, self.settings.backend)
        self.add_head(self.encoder.output_size)

    def encode(self, units: Tensor, batch: Tensors) -> Tensor:
        return self.encoder(self.dropout(units), batch["lengths"])

"""Lattice LSTM (Zhang and Yang, 2018), whose words also carry their dictionary class and their length."""

from collections.abc import Mapping

from torch import Tensor

from nerlab.layers.dropout import Dropout
from nerlab.layers.lattice import LatticeLSTM
from nerlab.models.batch import Batch
from nerlab.models.embedders.tables import WordEmbedding
from nerlab.models.encoders.base import Encoder
from nerlab.models.registry import register
from nerlab.settings import Backend, PositiveInt, Probability


@register("lattice_lstm")
class LatticeEncoder(Encoder):
    """`lexicon` and `word_vectors` are read when the featuriser is made."""

    drops_inputs = True  # once the words have marked them

    def __init__(
        self,
        input_size: int,
        sizes: Mapping[str, int],
        hidden_size: PositiveInt,
        dropout: Probability,
        backend: Backend,
        lexicon: str,
        word_size: PositiveInt,
        word_classes: bool = True,
        word_vectors: str | None = None,
    ) -> None:
        super().__init__()
        self.words = WordEmbedding(sizes, word_size, input_size, with_kinds=word_classes)
        self.lstm = LatticeLSTM(input_size, word_size, hidden_size, backend=backend)
        self.dropout = Dropout(dropout)
        self.output_size = self.lstm.output_size

    def _lattice(self, inputs: Tensor, batch: Batch) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        units, words = self.words(inputs, batch)
        return self.dropout(units), batch.lengths, self.dropout(words), batch.edges

    def forward(self, inputs: Tensor, batch: Batch) -> Tensor:
        return self.lstm(*self._lattice(inputs, batch))

    def word_weights(self, inputs: Tensor, batch: Batch) -> Tensor:
        """[directions, words]: each lexicon word's share of the cell that fuses it."""
        return self.lstm.word_weights(*self._lattice(inputs, batch))

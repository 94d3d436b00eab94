"""The encoder of BiLSTM-CRF (Huang, Xu and Yu, 2015)."""

from torch import Tensor

from nerlab.layers.lstm import BiLSTM
from nerlab.models.batch import Batch
from nerlab.models.encoders.base import Encoder
from nerlab.models.registry import register
from nerlab.settings import Backend, PositiveInt


@register("bilstm_crf")
class BiLSTMEncoder(Encoder):
    def __init__(self, input_size: int, hidden_size: PositiveInt, backend: Backend) -> None:
        super().__init__()
        self.lstm = BiLSTM(input_size, hidden_size, backend)
        self.output_size = self.lstm.output_size

    def forward(self, inputs: Tensor, batch: Batch) -> Tensor:
        return self.lstm(inputs, batch.lengths)

"""A bidirectional LSTM that padding cannot reach."""

from torch import Tensor, nn

from nerlab.ops.backends import Backend
from nerlab.ops.lstm import bilstm


class BiLSTM(nn.Module):
    def __init__(self, input_size: int, hidden_size: int, backend: Backend = "auto") -> None:
        super().__init__()
        self.ahead = nn.LSTM(input_size, hidden_size)
        self.behind = nn.LSTM(input_size, hidden_size)
        self.hidden_size = hidden_size
        self.output_size = 2 * hidden_size
        self.backend = backend

    def forward(self, inputs: Tensor, lengths: Tensor) -> Tensor:
        """[batch, time, input_size] and lengths on the CPU -> [batch, time, output_size], arbitrary at padding."""
        return bilstm(inputs, lengths, self.ahead, self.behind, self.backend)

"""A bidirectional LSTM that padding cannot reach."""

import torch
from torch import Tensor, nn

from nerlab.layers.checks import Backend
from nerlab.layers.schedule import NO_WORDS


def _joined(lstm: nn.LSTM) -> Tensor:
    """The matrix that multiplies [input ; state ; 1]."""
    to_input, to_state, bias, other_bias = lstm.parameters()
    return torch.cat([to_input, to_state, (bias + other_bias)[:, None]], 1)


class BiLSTM(nn.Module):
    """Fused kernels on the CPU. Elsewhere, two padded LSTMs, the second over each sentence reversed within its length.

    A `PackedSequence` would give the same result, but is several times slower on a CPU.
    """

    def __init__(self, input_size: int, hidden_size: int, backend: Backend = "auto") -> None:
        super().__init__()
        self.ahead, self.behind = nn.LSTM(input_size, hidden_size), nn.LSTM(input_size, hidden_size)
        self.output_size, self.backend = 2 * hidden_size, backend

    def weight(self) -> Tensor:
        return torch.stack([_joined(self.ahead), _joined(self.behind)])

    def forward(self, inputs: Tensor, lengths: Tensor) -> Tensor:
        """[batch, time, input_size] and lengths on the CPU -> [batch, time, output_size], arbitrary at padding."""
        if self.backend == "auto" and inputs.is_cpu:
            from nerlab.layers.lstm import kernels  # numba takes a while to import, and a GPU has no use for it
            from nerlab.layers.recurrence import recur

            return recur(kernels, inputs, lengths.numpy(), inputs.new_empty(0, 1), NO_WORDS, [self.weight()])
        batch, time, _ = inputs.shape
        steps = torch.arange(time, device="cpu")[:, None]
        mirrored = torch.where(steps < lengths, lengths - 1 - steps, steps) * batch + torch.arange(batch, device="cpu")
        order = mirrored.flatten().to(inputs.device, non_blocking=True)

        def reverse(values: Tensor) -> Tensor:
            return values.flatten(0, 1).index_select(0, order).view(values.shape)

        inputs = inputs.transpose(0, 1).contiguous()
        return torch.cat([self.ahead(inputs)[0], reverse(self.behind(reverse(inputs))[0])], 2).transpose(0, 1)

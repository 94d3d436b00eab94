"""A bidirectional LSTM that padding cannot reach."""

import torch
from torch import Tensor, nn


class BiLSTM(nn.Module):
    """Two padded one-way LSTMs, the second over each sentence reversed within its own length.

    A `PackedSequence` would give the same result, but loses torch's fused CPU kernel.
    """

    def __init__(self, input_size: int, hidden_size: int) -> None:
        super().__init__()
        self.ahead, self.behind = nn.LSTM(input_size, hidden_size), nn.LSTM(input_size, hidden_size)
        self.output_size = 2 * hidden_size

    def forward(self, inputs: Tensor, lengths: Tensor) -> Tensor:
        """[batch, time, input_size] and lengths on the CPU -> [batch, time, output_size], arbitrary at padding."""
        batch, time, _ = inputs.shape
        steps = torch.arange(time, device="cpu")[:, None]
        mirrored = torch.where(steps < lengths, lengths - 1 - steps, steps) * batch + torch.arange(batch, device="cpu")
        order = mirrored.flatten().to(inputs.device, non_blocking=True)

        def reverse(values: Tensor) -> Tensor:
            return values.flatten(0, 1).index_select(0, order).view(values.shape)

        inputs = inputs.transpose(0, 1).contiguous()
        return torch.cat([self.ahead(inputs)[0], reverse(self.behind(reverse(inputs))[0])], 2).transpose(0, 1)

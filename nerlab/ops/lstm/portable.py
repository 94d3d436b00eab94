"""Two padded torch LSTMs, the second over each sentence reversed within its length. On CUDA they are cuDNN's.

A `PackedSequence` would give the same result, but is several times slower on a CPU.
"""

import torch
from torch import Tensor, nn

from nerlab.ops.transfer import send


def bilstm(x: Tensor, lengths: Tensor, ahead: nn.LSTM, behind: nn.LSTM) -> Tensor:
    batch, time, _ = x.shape
    steps = torch.arange(time, device="cpu")[:, None]
    mirrored = torch.where(steps < lengths, lengths - 1 - steps, steps) * batch + torch.arange(batch, device="cpu")
    order = send(mirrored.flatten(), x.device)

    def reverse(values: Tensor) -> Tensor:
        return values.flatten(0, 1).index_select(0, order).view(values.shape)

    x = x.transpose(0, 1).contiguous()
    return torch.cat([ahead(x)[0], reverse(behind(reverse(x))[0])], 2).transpose(0, 1)

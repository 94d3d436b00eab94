"""The plain bidirectional LSTM's recurrence."""

import torch
from torch import Tensor, nn

from nerlab.ops.choosing import choose
from nerlab.ops.lstm import portable
from nerlab.ops.recurrent import recurrence


def joined(*directions: nn.LSTM) -> Tensor:
    """For each direction, the matrix that multiplies [input ; state ; 1]."""
    parts = (lstm.parameters() for lstm in directions)
    return torch.stack([torch.cat([to_x, to_h, (bias + other)[:, None]], 1) for to_x, to_h, bias, other in parts])


def bilstm(x: Tensor, lengths: Tensor, ahead: nn.LSTM, behind: nn.LSTM, backend: str) -> Tensor:
    """[batch, time, width] and lengths on the CPU -> [batch, time, 2 × hidden], arbitrary at padding."""
    chosen = choose("lstm", backend, x.device, x.dtype, ahead.hidden_size)
    if chosen == "portable":
        return portable.bilstm(x, lengths, ahead, behind)
    return recurrence("lstm", chosen, x, lengths, x.new_empty(0, 1), lengths.new_empty(0, 3), [joined(ahead, behind)])

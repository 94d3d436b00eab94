"""Reading a neighbour's values."""

from torch import Tensor, nn


def shifted(values: Tensor, offset: int) -> Tensor:
    """[batch, time, width]: at each position, the values `offset` further on, or zeros."""
    padded = nn.functional.pad(values, (0, 0, max(-offset, 0), max(offset, 0)))
    return padded.narrow(1, max(offset, 0), values.shape[1])

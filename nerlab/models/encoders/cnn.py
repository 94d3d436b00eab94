"""Dilated convolutions under the CRF (Strubell et al., 2017): no recurrence, so every position is encoded at once."""

import torch
from torch import Tensor, nn

from nerlab.layers.shifting import shifted
from nerlab.models.batch import Batch
from nerlab.models.encoders.base import Encoder
from nerlab.models.registry import register
from nerlab.settings import PositiveInt


@register("cnn_crf")
class CNNEncoder(Encoder):
    """Each residual layer is a convolution of width three, written as one product, which is faster on a CPU."""

    def __init__(self, input_size: int, hidden_size: PositiveInt, dilations: list[PositiveInt]) -> None:
        super().__init__()
        self.output_size = hidden_size
        self.dilations = dilations
        self.entry = nn.Linear(input_size, hidden_size)
        self.layers = nn.ModuleList(nn.Linear(3 * hidden_size, hidden_size) for _ in dilations)

    def forward(self, inputs: Tensor, batch: Batch) -> Tensor:
        states = self.entry(inputs)
        for layer, step in zip(self.layers, self.dilations, strict=True):
            inside = nn.functional.layer_norm(states, states.shape[2:]) * batch.mask[..., None]
            states = states + layer(torch.cat([shifted(inside, -step), inside, shifted(inside, step)], 2)).relu()
        return nn.functional.layer_norm(states, states.shape[2:])

"""Dilated convolutions under the CRF (Strubell et al., 2017): no recurrence, so every position is encoded at once."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from nerlab.features.recipe import Recipe
from nerlab.layers.shifting import shifted
from nerlab.models.base.neural import NeuralModel, Settings, Tensors
from nerlab.settings import Count


@dataclass
class ConvolutionSettings(Settings):
    dilations: list[Count]


class Model(NeuralModel):
    """Each residual layer is a convolution of width three, written as one product, which is faster on a CPU."""

    schema = ConvolutionSettings
    settings: ConvolutionSettings

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        width = self.settings.hidden_size
        self.entry = nn.Linear(self.embedding.output_size, width)
        self.layers = nn.ModuleList(nn.Linear(3 * width, width) for _ in self.settings.dilations)
        self.add_head(width)

    def encode(self, units: Tensor, batch: Tensors) -> Tensor:
        states = self.entry(self.dropout(units))
        for layer, step in zip(self.layers, self.settings.dilations, strict=True):
            inside = nn.functional.layer_norm(states, states.shape[2:]) * batch["mask"][..., None]
            states = states + layer(torch.cat([shifted(inside, -step), inside, shifted(inside, step)], 2)).relu()
        return nn.functional.layer_norm(states, states.shape[2:])

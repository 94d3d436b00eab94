"""No encoder of our own: the head reads the transformer's states."""

from torch import Tensor

from nerlab.models.batch import Batch
from nerlab.models.encoders.base import Encoder
from nerlab.models.registry import register


@register("transformer_crf")
class IdentityEncoder(Encoder):
    """`encoder` is this model's name for `transformer`."""

    drops_inputs = True  # the head's dropout is the only one

    def __init__(self, input_size: int, encoder: str) -> None:
        super().__init__()
        self.output_size = input_size

    def forward(self, inputs: Tensor, batch: Batch) -> Tensor:
        return inputs

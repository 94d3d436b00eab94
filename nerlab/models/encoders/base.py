"""What an encoder is."""

from typing import ClassVar

from torch import Tensor, nn

from nerlab.models.batch import Batch


class Encoder(nn.Module):
    """The middle of a neural model. A subclass takes `input_size`, sets `output_size`, and defines `forward`.

    An argument named as one of the common settings, such as `dropout` or `backend`, gets that setting's value. One
    named `sizes` gets the length of each vocabulary, and one named `lexicon` brings word matches into the batch.

    Example:
        @nerlab.register("linear_crf")
        class Linear(nerlab.Encoder):
            def __init__(self, input_size: int, hidden_size: int = 64):
                super().__init__()
                self.linear = torch.nn.Linear(input_size, hidden_size)
                self.output_size = hidden_size

            def forward(self, inputs, batch):
                return self.linear(inputs).relu()
    """

    output_size: int
    drops_inputs: ClassVar[bool] = False  # whether dropout on the inputs is left to the encoder

    def forward(self, inputs: Tensor, batch: Batch) -> Tensor:
        """[batch, time, input_size] -> [batch, time, output_size]. Padding must not affect the other positions."""
        raise NotImplementedError

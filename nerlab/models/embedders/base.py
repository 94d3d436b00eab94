"""What an added embedder is."""

from typing import ClassVar

from torch import Tensor, nn

from nerlab.models.batch import Batch


class Embedder(nn.Module):
    """More input for each unit, beside the usual embeddings. Register a subclass, and it is a model.

    A subclass sets `output_size` and defines `forward`. Its arguments are treated as an `Encoder`'s are. `encoder`
    is the key of the model whose encoder reads the result.

    Example:
        @nerlab.register("positions")
        class Positions(nerlab.Embedder):
            output_size = 1

            def forward(self, batch):
                return batch.mask.cumsum(1)[..., None] / 100
    """

    output_size: int
    encoder: ClassVar[str] = "bilstm_crf"
    reads_word_sets: ClassVar[bool] = False  # whether a lexicon's matches include single units, with `batch.counts`

    def forward(self, batch: Batch) -> Tensor:
        """[batch, time, output_size]"""
        raise NotImplementedError

"""Scores for the exact strings around a position, added to the emissions."""

from collections.abc import Mapping

from torch import Tensor, nn

from nerlab.features.inputs import OFFSETS, SCALE
from nerlab.layers.shifting import shifted
from nerlab.models.batch import Batch
from nerlab.models.embedders.tables import table


class NgramScores(nn.ModuleDict):
    """A feature CRF's state features: each unit and bigram has a score for each tag of each position near it.

    Left alone, these fit the training set first and the encoder learns too little. So half the training sentences go
    without them.
    """

    def __init__(self, sizes: Mapping[str, int], tags: int) -> None:
        super().__init__(
            {name: table(sizes[name], len(OFFSETS[name]) * tags, lazy=True) for name in OFFSETS if name in sizes}
        )
        for parameter in self.parameters():
            nn.init.zeros_(parameter)

    def forward(self, batch: Batch, scores: Tensor) -> Tensor:
        if not self:
            return scores
        weights = batch.mask[..., None] * nn.functional.dropout(
            scores.new_full((len(scores), 1, 1), SCALE), 0.5, self.training
        )
        for name, embedding in self.items():
            parts = (embedding(batch[name]) * weights).chunk(len(OFFSETS[name]), 2)
            scores = sum((shifted(part, offset) for part, offset in zip(parts, OFFSETS[name], strict=True)), scores)
        return scores

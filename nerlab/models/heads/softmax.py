"""The head with no CRF: each unit's tag is learnt by itself."""

from collections.abc import Mapping

from torch import Tensor, nn

from nerlab.models.batch import Batch
from nerlab.models.heads.base import Head
from nerlab.models.heads.ngrams import NgramScores
from nerlab.models.registry import register


@register("softmax")
class SoftmaxHead(Head):
    def __init__(self, input_size: int, num_tags: int, sizes: Mapping[str, int], ngram_scores: bool) -> None:
        super().__init__()
        self.linear = nn.Linear(input_size, num_tags)
        self.ngrams = NgramScores(sizes if ngram_scores else {}, num_tags)

    def forward(self, states: Tensor, batch: Batch) -> Tensor:
        return self.ngrams(batch, self.linear(states))

    def loss(self, states: Tensor, batch: Batch) -> Tensor:
        return -self.log_likelihoods(self(states, batch), batch).sum(1)

"""The flat head: a score for each tag of each unit, under a CRF."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from nerlab.layers.crf import CRF
from nerlab.models.batch import Batch
from nerlab.models.heads.base import Head
from nerlab.models.heads.ngrams import NgramScores
from nerlab.models.registry import register
from nerlab.ops.crf import log_partition


@register("crf")
class CRFHead(Head):
    def __init__(self, input_size: int, crf: CRF, sizes: Mapping[str, int], ngram_scores: bool) -> None:
        super().__init__()
        self.crf = crf
        self.linear = nn.Linear(input_size, crf.num_tags)
        self.ngrams = NgramScores(sizes if ngram_scores else {}, crf.num_tags)

    def forward(self, states: Tensor, batch: Batch) -> Tensor:
        return self.ngrams(batch, self.linear(states))

    def moves(self) -> Tensor:
        return self.crf.moves()

    def loss(self, states: Tensor, batch: Batch) -> Tensor:
        """The negative log-likelihood of each sentence's "tags", or of all that it may have if it is partly labelled.

        Then each path is weighted by its "penalties" [batch, time, tags].
        """
        if "penalties" in batch:
            emissions = self(states, batch).float()
            both = torch.cat([emissions, emissions + batch["penalties"]])
            whole, part = log_partition(
                both, batch.mask.repeat(2, 1), self.crf.moves().float(), None, self.crf.backend
            ).chunk(2)
            return (whole - part).float()
        return -self.crf.log_likelihood(self(states, batch), batch["tags"], batch.mask)

"""The flat head: a score for each tag of each unit, under a CRF."""

import torch
from torch import Tensor, nn

from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.layers.crf import CRF
from nerlab.models.batch import Batch
from nerlab.models.heads.ngrams import NgramScores
from nerlab.models.registry import Settings
from nerlab.ops.crf import log_partition


class CRFHead(nn.Module):
    def __init__(self, input_size: int, crf: CRF, spec: ModelSpec, settings: Settings) -> None:
        super().__init__()
        self.crf = crf
        self.tag_set = TagSet(spec.scheme)
        self.linear = nn.Linear(input_size, self.crf.num_tags)
        self.ngrams = NgramScores(spec.featuriser.sizes if settings.ngram_scores else {}, self.crf.num_tags)

    def forward(self, states: Tensor, batch: Batch) -> Tensor:
        """Emissions [batch, time, tags]"""
        return self.ngrams(batch, self.linear(states))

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

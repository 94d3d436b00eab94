"""The flat head: a score for each tag of each unit, under a CRF."""

from torch import Tensor, nn

from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.layers.crf import CRF
from nerlab.models.batch import Batch
from nerlab.models.heads.ngrams import NgramScores
from nerlab.models.registry import Settings


class CRFHead(nn.Module):
    def __init__(self, input_size: int, crf: CRF, spec: ModelSpec, settings: Settings) -> None:
        super().__init__()
        self.crf, self.tag_set = crf, TagSet(spec.scheme)
        self.linear = nn.Linear(input_size, self.crf.num_tags)
        self.ngrams = NgramScores(spec.featuriser.sizes if settings.ngram_scores else {}, self.crf.num_tags)

    def forward(self, states: Tensor, batch: Batch) -> Tensor:
        """Emissions [batch, time, tags]"""
        return self.ngrams(batch, self.linear(states))

    def loss(self, states: Tensor, batch: Batch) -> Tensor:
        """The negative log-likelihood of each sentence's "tags", or of the "allowed" ones if it is partly labelled."""
        if "allowed" in batch:
            return -self.crf.partial_log_likelihood(self(states, batch), batch["allowed"], batch.mask)
        return -self.crf.log_likelihood(self(states, batch), batch["tags"], batch.mask)

"""The nested head: the flat one for the outermost spans, and one more chain for the inside of any span."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn

from nerlab.features.nests import Nests
from nerlab.features.tags import TagSet
from nerlab.layers.constants import Constant
from nerlab.layers.crf import CRF
from nerlab.models.batch import Batch
from nerlab.models.embedders.tables import table
from nerlab.models.heads.crf import CRFHead
from nerlab.models.registry import register
from nerlab.ops import crf as ops

WIDTH = 96  # of the layer in which a unit's state meets its place


class InnerChain(nn.Module):
    """`features.nests` has the layout. Transitions only bar what is ill formed, so that insides are independent."""

    def __init__(self, input_size: int, nests: Nests) -> None:
        super().__init__()
        self.entry = nn.Linear(input_size, WIDTH, bias=False)
        self.places = table(len(nests.penalties), WIDTH)
        self.linear = nn.Linear(WIDTH, nests.penalties.shape[1])
        self.penalties = Constant(nests.penalties)
        self.moves = Constant(np.where(nests.tag_set.legal, 0, -np.inf))

    def forward(self, states: Tensor, units: Tensor, places: Tensor) -> Tensor:
        """Emissions [rows, units, tags], for those `units` of the flattened states."""
        hidden = self.entry(nn.functional.embedding(units, states.flatten(0, 1))) + self.places(places)
        scores = self.linear(hidden.relu())
        return scores.to(torch.promote_types(scores.dtype, torch.float32)) + self.penalties.on(scores.device)[places]


@register("nested")
class NestedHead(CRFHead):
    finds_nests = True

    def __init__(
        self, input_size: int, crf: CRF, sizes: Mapping[str, int], ngram_scores: bool, tag_set: TagSet
    ) -> None:
        super().__init__(input_size, crf, sizes, ngram_scores)
        self.inner = InnerChain(input_size, Nests(tag_set.scheme.labels))

    def loss(self, states: Tensor, batch: Batch) -> Tensor:
        """−log P(nest): that of the outermost spans, plus that of each span's children given the span."""
        emissions = self.inner(states, batch["inner_units"], batch["inner_places"])
        moves = self.inner.moves.on(states.device).to(emissions.dtype)
        inside = ops.log_partition(emissions, batch["inner_mask"], moves, batch["inner_tags"], self.crf.backend)
        return super().loss(states, batch) + inside.to(emissions.dtype)

"""The span head: each span of up to `longest` units has a probability of its own for each label.

    score(s, e, l) = Σₜ (the score at t of its tag in the span − that of O) + qₛ·kₑ + width[l, e − s]

The sum is what a chain would give the span. The product is that of Efficient GlobalPointer (Su et al., 2022), by which
a start chooses its end. Arrays of spans are [batch, labels, start, width − 1], so memory is linear in the sentence.
"""

from collections.abc import Mapping

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, softplus

from nerlab.features.tags import TagSet
from nerlab.layers.constants import Constant
from nerlab.models.batch import Batch
from nerlab.models.heads.base import Head
from nerlab.models.heads.ngrams import NgramScores
from nerlab.models.registry import register
from nerlab.ops.backends import full_precision
from nerlab.settings import NonNegativeFloat, PositiveInt

_PRIOR = -2.0  # the score with which every width starts, since nearly all spans are no entity
_OUTSIDE = 2.0  # and that with which O starts
_LEAST_SCORE = -5.0  # of a candidate
_IMPOSSIBLE = -100.0  # a logarithm that stands for −∞, and can be summed and subtracted


def _at_ends(values: Tensor, widths: int) -> Tensor:
    """[..., time] -> [..., start, width − 1]: the value at each span's last unit."""
    return pad(values, (0, widths - 1)).unfold(-1, widths, 1)


def _span_sums(by_role: Tensor, widths: int) -> Tensor:
    """Return each span's sum over its units, from their values [batch, labels, is first, is last, time]."""
    (inner, last), (first, only) = (pair.unbind(2) for pair in by_role.unbind(2))
    running = inner.cumsum(2)
    longer = (first - running)[..., None] + _at_ends(running - inner + last, widths)[..., 1:]
    return torch.cat([only[..., None], longer], 3)


def _pointers(queries: Tensor, keys: Tensor, widths: int) -> Tensor:
    """Return qₛ·kₑ as [batch, start, width − 1]. A block of starts is multiplied with two blocks of ends."""
    batch, time, _ = queries.shape
    queries = pad(queries, (0, 0, 0, -time % widths)).unflatten(1, (-1, widths))
    keys = pad(keys, (0, 0, 0, -time % widths + widths)).unflatten(1, (-1, widths))
    products = queries @ torch.cat([keys[:, :-1], keys[:, 1:]], 2).mT
    skewed = pad(products.flatten(2), (0, widths)).view(batch, -1, 2 * widths + 1)  # row n moves left by n
    return skewed[:, :time, :widths]


@register("span")
class SpanHead(Head):
    finds_nests = True

    def __init__(
        self,
        input_size: int,
        tag_set: TagSet,
        sizes: Mapping[str, int],
        ngram_scores: bool,
        longest: PositiveInt = 16,
        pointer_size: PositiveInt = 32,
        tag_loss: NonNegativeFloat = 0.5,
    ) -> None:
        """`longest` follows the corpus unless it is given. `tag_loss` weighs a second loss, on the outermost tags."""
        super().__init__()
        self.tag_set = tag_set
        self.tag_loss = tag_loss
        self.linear = nn.Linear(input_size, len(tag_set.names))
        self.linear.bias.data[tag_set.ids["O"]] = _OUTSIDE
        self.ngrams = NgramScores(sizes if ngram_scores else {}, len(tag_set.names))
        self.roles = Constant(tag_set.inside.ravel())
        self.pointers = nn.Linear(input_size, 2 * pointer_size)
        self.widths = nn.Parameter(torch.full((len(tag_set.inside), 1, longest), _PRIOR))

    def _by_role(self, by_tag: Tensor) -> Tensor:
        """[batch, time, tags] -> [batch, labels, is first, is last, time]"""
        return by_tag.mT.index_select(1, self.roles.on(by_tag.device).long()).unflatten(1, (-1, 2, 2))

    def forward(self, states: Tensor, batch: Batch) -> Tensor:
        return self.ngrams(batch, self.linear(states))

    def _scores(self, states: Tensor, emissions: Tensor, batch: Batch) -> Tensor:
        """Return each span's score, which is _IMPOSSIBLE if it runs past its sentence."""
        widths = min(self.widths.shape[2], states.shape[1])
        queries, keys = self.pointers(states).chunk(2, 2)
        pointers = _pointers(queries, keys, widths) * keys.shape[2] ** -0.5
        with full_precision(states.device):
            emissions = emissions.to(self.widths.dtype)
            gains = self._by_role(emissions - emissions[..., self.tag_set.ids["O"], None])
            scores = _span_sums(gains, widths) + pointers[:, None] + self.widths[..., :widths]
        return scores.masked_fill(~_at_ends(batch.mask, widths)[:, None], _IMPOSSIBLE)

    def _unnoticed(self, batch: Batch, widths: int) -> Tensor:
        """Return log P(no label | an entity) for each span. A span that lies within the labelled ones has none."""
        logs = _span_sums(self._by_role(batch["penalties"].clamp_min(_IMPOSSIBLE)), widths).clamp_max(0)
        is_open = (batch["tags"] < 0) | (batch["tags"] == self.tag_set.ids["O"])
        return logs.masked_fill(_at_ends(is_open, widths).cumsum(2)[:, None] == 0, _IMPOSSIBLE)

    def loss(self, states: Tensor, batch: Batch) -> Tensor:
        """The binary cross-entropy of all spans: log(1 + eˢ) for each, less s for the entities."""
        emissions = self(states, batch)
        scores = self._scores(states, emissions, batch)
        widths = scores.shape[3]
        losses = softplus(scores).sum((1, 2, 3))
        sentence, start, end, label = batch["spans"].unbind(1)
        places = sentence, label, start, (end - start).clamp_max(widths) - 1
        is_scored = end - start <= widths
        if "penalties" in batch:
            unnoticed = self._unnoticed(batch, widths)
            losses = losses - softplus(scores + unnoticed).sum((1, 2, 3))
        losses = losses.index_add(0, sentence, -scores[places] * is_scored)
        return losses - self.tag_loss * self.log_likelihoods(emissions, batch).sum(1)

    def candidates(self, states: Tensor, batch: Batch) -> tuple[Tensor, Tensor]:
        scores = self._scores(states, self(states, batch), batch)
        places = torch.nonzero(scores > _LEAST_SCORE, as_tuple=True)
        sentence, label, start, width = places
        return torch.stack([sentence, start, start + width + 1, label], 1), scores[places].sigmoid()

"""What a head is."""

from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from nerlab.models.batch import Batch


class Head(nn.Module):
    """The top of a neural model: from the encoder's states to a loss, and to spans. Register a subclass to use it.

    A subclass defines `loss`, and one of two methods. With `forward` it scores tags, and its spans are those of the
    best path that the scheme allows. With `candidates` it scores whole spans.

    An argument named `input_size` gets the width of the states, `num_tags` the number of tags, and `crf` a
    `nerlab.CRF` for the scheme. One named as a common setting gets its value. The others are `head_settings.*` keys.

    Example:
        @nerlab.register("plain")
        class Plain(nerlab.Head):
            def __init__(self, input_size: int, num_tags: int):
                super().__init__()
                self.linear = torch.nn.Linear(input_size, num_tags)

            def forward(self, states, batch):
                return self.linear(states)

            def loss(self, states, batch):
                return -self.log_likelihoods(self(states, batch), batch).sum(1)
    """

    finds_nests: ClassVar[bool] = False  # whether it learns spans that lie inside others

    @classmethod
    def scores_spans(cls) -> bool:
        return cls.candidates is not Head.candidates

    def loss(self, states: Tensor, batch: Batch) -> Tensor:
        """Return each sentence's loss [batch], for states [batch, time, input_size]."""
        raise NotImplementedError

    def forward(self, states: Tensor, batch: Batch) -> Tensor:
        """Return a score for each tag of each unit, [batch, time, num_tags]."""
        raise NotImplementedError

    def moves(self) -> Tensor | None:
        """Return a CRF's `moves()`, if the head has learnt transitions."""
        return None

    def candidates(self, states: Tensor, batch: Batch) -> tuple[Tensor, Tensor]:
        """Return rows of (sentence, start, end, label), and the probability of each.

        The likely ones become the entities, unless they clash with a likelier one.
        """
        raise NotImplementedError

    @staticmethod
    def log_likelihoods(scores: Tensor, batch: Batch) -> Tensor:
        """Return log P(its label) [batch, time] for each unit, under a softmax of its scores. Padding has 0.

        Where a unit is partly labelled, that sums over the tags that it may have.
        """
        logs = scores.to(torch.promote_types(scores.dtype, torch.float32)).log_softmax(2)
        if "penalties" in batch:
            return (logs + batch["penalties"]).logsumexp(2) * batch.mask
        return logs.gather(2, batch["tags"][..., None])[..., 0] * batch.mask


def moves_of(head: Head, legal: np.ndarray, device: torch.device) -> Tensor:
    """Return the head's moves [tags + 2, tags], or else those that only bar what is not `legal`."""
    moves = head.moves()
    return torch.tensor(np.where(legal, 0, -np.inf), dtype=torch.float32, device=device) if moves is None else moves

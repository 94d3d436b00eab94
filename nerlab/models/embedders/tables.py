"""Ids to vectors: for the units of a sentence, and for the lexicon words in it."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from nerlab.features.word_sets import LONGEST
from nerlab.models.batch import Batch
from nerlab.ops.transfer import send


def table(rows: int, width: int, *, lazy: bool = False) -> nn.Embedding:
    """Our optimiser moves only the used rows of a lazy table, so a step costs the same however large it is."""
    embedding = nn.Embedding(rows, width)
    embedding.lazy = lazy  # type: ignore[assignment]
    nn.init.normal_(embedding.weight, std=width**-0.5)
    return embedding


class Table(nn.Embedding):
    """A trained vector for each id, plus a projection of the string's pretrained vector if the batch has those."""

    def __init__(self, name: str, sizes: Mapping[str, int], width: int, *, lazy: bool) -> None:
        super().__init__(sizes[name], width)
        nn.init.normal_(self.weight, std=width**-0.5)
        self.name = name
        self.lazy = lazy
        given = sizes.get(f"{name}_vectors")
        self.projection = nn.Parameter(torch.randn(given, width) * width**-0.5) if given else None

    def of(self, batch: Batch) -> Tensor:
        trained = self(batch[self.name])
        return (
            trained
            if self.projection is None
            else trained + batch[f"{self.name}_vectors"].to(trained.dtype) @ self.projection
        )


@torch.no_grad()
def scale_tables(network: nn.Module, scale: float) -> None:
    """Lengthen the embeddings that each `Table` starts with, so that a few sentences bend them less."""
    for module in network.modules():
        if isinstance(module, Table):
            for parameter in module.parameters():
                parameter.mul_(scale)


class Spelling(nn.Module):
    """A token's vector from its letters: a convolution, then the maximum over positions."""

    def __init__(self, letters: int, width: int) -> None:
        super().__init__()
        self.letters = table(letters, width // 2 + 1)
        self.convolution = nn.Conv1d(self.letters.embedding_dim, width, 3, padding=1)

    def forward(self, letters: Tensor) -> Tensor:
        """[batch, time, letters], padded with −1 -> [batch, time, width]"""
        ids = letters.flatten(0, 1)
        present = (ids >= 0)[:, None]
        found = self.convolution(self.letters(ids.clamp_min(0)).mT * present)
        return found.masked_fill(~present, -1).max(2).values.unflatten(0, letters.shape[:2])


class WordEmbedding(nn.Module):
    """A word's own vector plus those of its class and its length, which still speak for a word unseen in training.

    Class and length also have a vector for the word's first unit and one for its last, to be added to those units.
    """

    def __init__(self, sizes: Mapping[str, int], word_size: int, unit_size: int, *, with_kinds: bool) -> None:
        super().__init__()
        self.widths = [word_size, unit_size, unit_size]
        self.with_kinds = with_kinds
        self.words = Table("words", sizes, word_size, lazy=True)
        self.classes = table(sizes["classes"], sum(self.widths))
        self.lengths = table(LONGEST + 1, sum(self.widths))

    def forward(self, units: Tensor, batch: Batch) -> tuple[Tensor, Tensor]:
        """The units [batch, time, width] with their words added in, and the words [edges, word_size]."""
        if not self.with_kinds:
            return units, self.words.of(batch)
        sentence, start, end = send(batch.edges, units.device).unbind(1)
        kind = self.classes(batch["classes"]) + self.lengths((end - start).clamp_max(LONGEST))
        inner, opening, closing = kind.split(self.widths, 1)
        ends = torch.cat([start, end - 1]) + (sentence * units.shape[1]).repeat(2)
        marked = units.flatten(0, 1).index_add(0, ends, torch.cat([opening, closing]).to(units.dtype))
        return marked.view_as(units), self.words.of(batch) + inner

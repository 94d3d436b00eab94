"""The embedder: everything that is known of a unit before the encoder, side by side."""

import torch
from torch import Tensor, nn

from nerlab.features.featuriser import Featuriser
from nerlab.features.subwords import SUBWORD_SCALE
from nerlab.models.batch import Batch
from nerlab.models.embedders.tables import Spelling, Table, table
from nerlab.models.embedders.transformer import Transformer
from nerlab.models.registry import Settings

COLUMN = 24  # the width of an embedding of a token's POS, or of another column


class CommonEmbedder(nn.Module):
    """A character has its bigram; a token has its spelling, shape, subword vectors and columns; as the featuriser says.

    A transformer's state goes first. The unit's own embedding still tells apart the characters of one subword, and
    speaks for those that the tokenizer drops.
    """

    def __init__(self, featuriser: Featuriser, settings: Settings) -> None:
        super().__init__()
        sizes = featuriser.sizes
        self.units = Table("units", sizes, settings.unit_size, lazy="letters" in sizes)
        self.bigrams = Table("bigrams", sizes, settings.bigram_size, lazy=True) if "bigrams" in sizes else None
        self.spelling = Spelling(sizes["letters"], settings.spelling_size) if "letters" in sizes else None
        widths = {name: COLUMN for name in sizes if name.startswith("column")}
        widths |= {"shapes": settings.shape_size} if "shapes" in sizes else {}
        self.columns = nn.ModuleDict({name: table(sizes[name], width) for name, width in widths.items()})
        self.transformer = Transformer(featuriser.subwords, settings) if featuriser.subwords else None
        self.subword_width = sizes.get("subword_vectors", 0)
        self.output_size = settings.unit_size + sum(widths.values()) + self.subword_width
        self.output_size += settings.bigram_size if self.bigrams else 0
        self.output_size += settings.spelling_size if self.spelling else 0
        self.output_size += self.transformer.output_size if self.transformer else 0

    def forward(self, batch: Batch) -> Tensor:
        """[batch, time, output_size]"""
        parts = [self.transformer(batch)] if self.transformer else []
        parts.append(self.units.of(batch))
        if self.bigrams:
            parts.append(self.bigrams.of(batch))
        if self.spelling:
            parts.append(self.spelling(batch["letters"]))
        parts += [embedding(batch[name]) for name, embedding in self.columns.items()]
        if self.subword_width:
            parts.append(SUBWORD_SCALE * batch["subword_vectors"].to(self.units.weight.dtype))
        return torch.cat(parts, 2) if len(parts) > 1 else parts[0]

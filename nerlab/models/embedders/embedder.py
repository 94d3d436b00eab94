"""The embedder: everything that is known of a unit before the encoder, side by side."""

import torch
from torch import Tensor, nn

from nerlab.features.featuriser import Featuriser
from nerlab.features.inputs import Input, unit_inputs
from nerlab.features.subwords import SUBWORD_SCALE
from nerlab.models.batch import Batch
from nerlab.models.embedders.tables import Spelling, Table, table
from nerlab.models.embedders.transformer import Transformer
from nerlab.models.registry import Settings

COLUMN = 24  # the width of an embedding of a token's POS, or of another column


def _capitals(width: int) -> nn.Embedding:
    """A vector that is added to a capital letter's embedding. It starts at zero, so a trained model can gain it."""
    return nn.Embedding.from_pretrained(torch.zeros(2, width), freeze=False, padding_idx=0)


class CommonEmbedder(nn.Module):
    """A character has its bigram; a token has its spelling, shape, subword vectors and columns; as the featuriser says.

    A transformer's state goes first. The unit's own embedding still tells apart the characters of one subword, and
    speaks for those that the tokenizer drops.
    """

    def __init__(self, featuriser: Featuriser, settings: Settings) -> None:
        super().__init__()
        sizes = featuriser.sizes
        self.inputs = unit_inputs(featuriser)
        self.units = Table("units", sizes, settings.unit_size, lazy="letters" in sizes)
        self.bigrams = Table("bigrams", sizes, settings.bigram_size, lazy=True) if "bigrams" in sizes else None
        self.capitals = _capitals(settings.unit_size) if featuriser.capitals else None
        self.spelling = Spelling(sizes["letters"], settings.spelling_size) if "letters" in sizes else None
        widths = {name: COLUMN for name in sizes if name.startswith("column")}
        widths |= {"shapes": settings.shape_size} if "shapes" in sizes else {}
        self.columns = nn.ModuleDict({name: table(sizes[name], width) for name, width in widths.items()})
        options = (settings.transformer_layers, settings.transformer_size, settings.transformer_precision)
        self.transformer = Transformer(featuriser.subwords, *options) if featuriser.subwords else None
        self.subword_width = sizes.get("subword_vectors", 0)
        self.output_size = settings.unit_size + sum(widths.values()) + self.subword_width
        self.output_size += settings.bigram_size if self.bigrams else 0
        self.output_size += settings.spelling_size if self.spelling else 0
        self.output_size += self.transformer.output_size if self.transformer else 0

    def _part(self, given: Input, batch: Batch) -> Tensor:
        module = self.get_submodule(given.module)
        if given.kind == "vectors":
            return SUBWORD_SCALE * batch[given.name].to(self.units.weight.dtype)
        if module is self.units and self.capitals:
            return self.units.of(batch) + self.capitals(batch["capitals"])
        if isinstance(module, Table):
            return module.of(batch)
        return module(batch if given.kind == "transformer" else batch[given.name])

    def forward(self, batch: Batch) -> Tensor:
        """[batch, time, output_size]"""
        parts = [self._part(given, batch) for given in self.inputs]
        return torch.cat(parts, 2) if len(parts) > 1 else parts[0]

"""Any Hugging Face encoder under the CRF."""

import json
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from nerlab.errors import NerlabError, require
from nerlab.features.featuriser import Featuriser
from nerlab.features.pieces import Pieces
from nerlab.features.recipe import Recipe
from nerlab.layers.pretrained import pretrained
from nerlab.models.base.neural import NeuralModel, Settings, Tensors


@dataclass
class TransformerSettings(Settings):
    encoder: str


def windows(count: int, room: int) -> list[tuple[int, int, int]]:
    """Overlapping windows over `count` pieces: where each starts, and the range of pieces that it is in charge of."""
    starts = [*range(0, count - room, max(1, room * 3 // 4)), max(count - room, 0)]
    handovers = [0, *((later + earlier + room) // 2 for earlier, later in pairwise(starts)), count]
    return list(zip(starts, handovers, handovers[1:], strict=False))


class Model(NeuralModel):
    """A unit's state is the mean of the pieces that touch it, beside its own embedding, which tells apart the
    characters of one piece and speaks for those that the tokenizer drops.
    """

    schema = TransformerSettings
    settings: TransformerSettings

    @classmethod
    def equip(cls, featuriser: Featuriser, settings: TransformerSettings) -> None:  # type: ignore[override]
        tokenizer, config = (pretrained(kind, settings.encoder) for kind in ("Tokenizer", "Config"))
        if not tokenizer.is_fast:
            raise NerlabError(
                f"the tokenizer of {settings.encoder} gives no offsets. Choose an encoder with a tokenizer.json."
            )
        featuriser.pieces = Pieces(tokenizer.backend_tokenizer.to_str(), json.loads(config.to_json_string()))

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        assert recipe.featuriser.pieces is not None
        transformers, self.pieces = require("transformers", "transformers"), recipe.featuriser.pieces
        # Only plain sizes are taken from a saved file, and its model type is looked up in the library's own registry.
        plain = {
            k: v
            for k, v in self.pieces.encoder.items()
            if k[0] != "_" and "implementation" not in k and k != "auto_map"
        }
        config = transformers.AutoConfig.for_model(**plain)
        self.pretrained = transformers.AutoModel.from_config(config, trust_remote_code=False).float()
        self.pretrained.get_input_embeddings().sparse = self.pretrained.get_input_embeddings().lazy = True
        self.room = min(getattr(config, "max_position_embeddings", 512) - 2, 510) - sum(map(len, self.pieces.frame))
        self.add_head(config.hidden_size + self.embedding.output_size)

    def initialise(self) -> None:
        self.pretrained.load_state_dict(pretrained("Model", self.settings.encoder).state_dict())

    def encode(self, units: Tensor, batch: Tensors) -> Tensor:
        (sentence, start, end), (before, after) = batch["edges"].numpy().T, self.pieces.frame
        counts, pieces = np.bincount(sentence, minlength=len(units)), batch["pieces"].tolist()
        width, rows, places = min(counts.max(), self.room) + len(before) + len(after), list[list[int]](), list[int]()
        for origin, count in zip((counts.cumsum() - counts).tolist(), counts.tolist(), strict=True):
            for first, low, high in windows(count, self.room):
                places += range(
                    len(rows) * width + len(before) + low - first, len(rows) * width + len(before) + high - first
                )
                rows.append(before + pieces[origin + first : origin + min(first + self.room, count)] + after)
        padding = getattr(self.pretrained.config, "pad_token_id", None) or 0
        ids = torch.tensor([row + [padding] * (width - len(row)) for row in rows], device=units.device)
        mask = torch.tensor([[1] * len(row) + [0] * (width - len(row)) for row in rows], device=units.device)
        states = self.pretrained(input_ids=ids, attention_mask=mask).last_hidden_state.flatten(0, 1)

        piece = np.repeat(np.arange(len(start)), end - start)
        unit = (sentence * units.shape[1] + end - (end - start).cumsum())[piece] + np.arange(len(piece))
        share = torch.tensor(1 / np.bincount(unit)[unit], dtype=states.dtype, device=units.device)[:, None]
        source, target = (torch.as_tensor(a, device=units.device) for a in (np.array(places, np.int64)[piece], unit))
        pooled = states.new_zeros(units.shape[0] * units.shape[1], states.shape[1]).index_add(
            0, target, states[source] * share
        )
        return torch.cat([pooled.unflatten(0, units.shape[:2]), units], 2)

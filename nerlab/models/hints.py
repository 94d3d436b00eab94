"""Hints (Romero et al., 2015): while it trains, a small model also predicts a transformer's state at each unit.

A tag says little, and most tags are O. A state says what the unit means in its sentence. The transformer is the one
that gave the model its vectors, and nothing of it is kept for tagging.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from nerlab.errors import NerlabError, log
from nerlab.features.batches import Encoded, ranges
from nerlab.features.spec import ModelSpec
from nerlab.lexicon.matching import Units
from nerlab.lexicon.vectors import Vectors, cached, recall, remember
from nerlab.models.batch import Batch
from nerlab.models.embedders import hub
from nerlab.models.embedders.states import transformer_batches
from nerlab.models.embedders.transformer import Transformer, subwords_for
from nerlab.models.embedders.vectors import ENCODER, principal_axes
from nerlab.models.registry import checked_settings
from nerlab.ops.backends import quick_precision
from nerlab.progress import tracked

_WIDTH = 128  # principal components of the states
_DEPTH = 2 / 3  # how far up the transformer they are taken
_SAMPLE = 12  # batches from which the principal components are found


class HintLoss(nn.Module):
    """For each sentence, the cosine distances of its units' projected states from their hints, summed."""

    def __init__(self, input_size: int) -> None:
        super().__init__()
        self.linear = nn.Linear(input_size, _WIDTH)

    def forward(self, states: Tensor, batch: Batch) -> Tensor:
        hints = batch["hints"].float()
        distances = 1 - torch.cosine_similarity(self.linear(states).float(), hints, 2)
        return (distances * hints.any(2)).sum(1)


def _encoder_of(settings: Mapping[str, Any]) -> str:
    """The encoder from which a model's units have their vectors."""
    sources = [settings.get("unit_vectors") or "", *settings.get("subword_vectors", ())]
    for source in sources:
        if named := ENCODER.fullmatch(source):
            return named[1]
    raise NerlabError("this model has no vectors from an encoder. For hints, add model.unit_vectors=hf:ENCODER.")


def _within(sentences: Sequence[Units], most_units: int) -> list[Units]:
    """The distinct sentences, or as many as fit, drawn at random."""
    distinct = list(dict.fromkeys(sentences))
    shuffled = [distinct[index] for index in np.random.default_rng(0).permutation(len(distinct))]
    count = int(np.searchsorted(np.cumsum([len(units) for units in shuffled]), most_units, "right"))
    return shuffled[: max(count, 1)]


def _transformer(name: str, spec: ModelSpec) -> Transformer:
    layer = round(_DEPTH * hub.load_config(name).num_hidden_layers)
    settings = checked_settings(spec.model, spec.settings)
    settings = replace(settings, freeze=True, transformer_layers=[layer], transformer_size=None)
    return Transformer(subwords_for(name, settings), settings)


def _states(
    transformer: Transformer, sentences: Sequence[Units], spaced: bool, device: torch.device
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batch by batch, in no order of length: the places of some units among all, and their states."""
    lengths = np.array([len(units) for units in sentences])
    subwords = transformer.subwords.of(sentences, spaced)
    encoded = Encoded(lengths, {"units": np.arange(lengths.sum())}, {"subwords": subwords})
    batches = transformer_batches(lengths)
    for index in tracked(np.random.default_rng(0).permutation(len(batches)).tolist(), "Hints"):
        batch = Batch(encoded.batch(batches[index]))
        with torch.no_grad(), quick_precision(device):
            states = transformer.states(batch.to(device))
        yield batch["units"][batch.mask].numpy(), states.cpu()[batch.mask].float().numpy()


def _hints(spec: ModelSpec, sentences: Sequence[Units], device: torch.device) -> np.ndarray:
    """[units, width]. They are computed once."""
    name = _encoder_of(spec.settings)
    path = cached("hints", hub.identity(name), _DEPTH, _WIDTH, spec.spaced, sentences)
    if known := recall(path):
        return known.matrix
    transformer = _transformer(name, spec)
    log.info(f"Computing hints for {len(sentences):,} sentences from {name} (once; optim.hints=0 does without)")
    batches = _states(transformer, sentences, spec.spaced, device)
    sample = list(islice(batches, _SAMPLE))
    mean, axes = principal_axes(np.concatenate([states for _, states in sample]), _WIDTH)
    axes = axes * np.sign(axes.sum(0))  # the same on every node of a job
    hints = np.zeros((sum(map(len, sentences)), _WIDTH), np.float16)
    for places, states in chain(sample, batches):
        hints[places, : axes.shape[1]] = (states - mean) @ axes
    return remember(path, Vectors([], hints)).matrix


def attach_hints(
    encoded: Encoded, sentences: Sequence[Units], spec: ModelSpec, most_units: int, device: torch.device
) -> None:
    """Make the batches of these sentences bring their "hints". A unit that has none gets zeros."""
    sentences = [units if isinstance(units, str) else tuple(units) for units in sentences]
    hinted = _within(sentences, most_units)
    try:
        table = _hints(spec, hinted, device)
    except NerlabError as error:  # a model that is being fine-tuned has its vectors, and may be far from their encoder
        log.warning(f"training goes on without hints, as with optim.hints=0: {error}")
        return
    first_row = dict(zip(hinted, np.cumsum([1, *map(len, hinted)]).tolist(), strict=False))
    starts = np.array([first_row.get(units, 0) for units in sentences])
    has_hints = np.repeat(starts > 0, encoded.lengths)
    encoded.per_unit["hints"] = ranges(starts, encoded.lengths) * has_hints
    encoded.tables["hints"] = table

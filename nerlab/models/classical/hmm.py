"""A first-order HMM from counts, which Baum-Welch may then fit to unlabelled text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.streaming import read_blocks
from nerlab.corpus.text.sentences import Sentence
from nerlab.errors import Location, NerlabError, log
from nerlab.features.batches import Arrays, Encoded
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.layers.hmm import HMM
from nerlab.models.classical.base import Examples, Weights
from nerlab.models.classical.scored import ScoredModel
from nerlab.models.classical.symbols import count_symbols, symbol_ids, words_of
from nerlab.models.engine import CRFOutput
from nerlab.settings import PositiveInt


@dataclass
class Settings:
    decoding: Literal["viterbi", "posterior"]
    unlabelled_file: str | None
    supervised: bool
    iterations: PositiveInt


def _unlabelled(spec: ModelSpec, name: str) -> list[Sentence]:
    documents = (document for block in read_blocks(name, Schema(), spec.spaced) for document in block)
    if not (sentences := [sentence for document in documents for sentence in spec.sentences(document)]):
        raise NerlabError("there is no text in this file. Give one with a sentence on each line.", Location(name))
    return sentences


def _move_counts(examples: Examples, tag_set: TagSet) -> np.ndarray:
    """[tags + 1, tags]: the transitions, then the first tags."""
    size = len(tag_set.names)
    before = examples.shifted(1, len(tag_set.names))
    counts = np.bincount(before * size + examples.tags, minlength=(size + 1) * size).reshape(-1, size)
    return (counts + 0.1) * tag_set.legal[:-1] + 1e-300  # BMEWO+ has a tag that nothing may follow


def _named(model: HMM, observations: list[np.ndarray], tags: np.ndarray) -> HMM:
    """States learnt without labels have no names, so each takes that of the tag it best agrees with, one to one."""
    from scipy.optimize import linear_sum_assignment

    size = len(model.start)
    states = np.concatenate([model.viterbi([ids])[0][0] for ids in observations])
    order = linear_sum_assignment(-np.bincount(tags * size + states, minlength=size * size).reshape(size, size))[1]
    return HMM(model.start[order], model.transitions[order][:, order], model.emissions[order])


class HMMTagger(ScoredModel):
    schema = Settings

    @classmethod
    def fit(cls, spec: ModelSpec, settings: Settings, examples: Examples) -> Weights:
        tag_set = TagSet(spec.scheme)
        examples = examples.fully_labelled()
        raw = _unlabelled(spec, settings.unlabelled_file) if settings.unlabelled_file else []
        symbols, emitted = count_symbols(words_of(examples.sentences), examples.tags, len(tag_set.names), words_of(raw))
        spec.featuriser.vocabularies["symbols"] = symbols
        made = _move_counts(examples, tag_set)
        if not settings.supervised:
            raw = [*examples.sentences, *raw]
            emitted = emitted.sum(1, keepdims=True) * (1 + torch.rand(emitted.shape).numpy())
            made = tag_set.legal[:-1] * (1 + torch.rand(made.shape).numpy()) + 1e-300
        counts = made[-1], made[:-1], emitted.T
        start, moves, emissions = (table / table.sum(-1, keepdims=True) for table in counts)
        model = HMM(start, moves, emissions, end=tag_set.legal[-1])
        if raw:
            ends = np.cumsum([len(sentence.units) for sentence in raw])
            observations = np.split(symbol_ids(symbols, words_of(raw)), ends[:-1])
            first, between, given = (torch.from_numpy(table * (1 if settings.supervised else 1e-6)) for table in counts)
            history = model.baum_welch(observations, settings.iterations, prior=(first, between, given))
            log.info(f"Baum-Welch: log-likelihood from {history[0]:,.1f} to {history[-1]:,.1f} in {len(history)} steps")
            if not settings.supervised and spec.scheme.name == "plain":
                model = _named(model, observations[: len(examples.sentences)], examples.tags)
        moves = np.where(tag_set.legal, model.moves().numpy(), -np.inf)
        return {"moves": moves, "emissions": np.ascontiguousarray(model.emissions.T.log().float())}

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        return Encoded.of(
            sentences, symbols=symbol_ids(self.spec.featuriser.vocabularies["symbols"], words_of(sentences))
        )

    def emissions(self, batch: Arrays) -> np.ndarray:
        return self.weights["emissions"][batch["symbols"]]

    def chain(self, batch: Arrays) -> CRFOutput:
        chain = super().chain(batch)
        if self.settings.decoding == "viterbi":
            return chain
        return chain._replace(paths=np.where(chain.paths < 0, -1, chain.marginals.argmax(2)))

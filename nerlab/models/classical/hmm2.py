"""An HMM with second-order transitions and emissions (Thede and Harper, 1999), smoothed as TnT is (Brants, 2000)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.models.classical.base import ClassicalModel, Examples, Weights
from nerlab.models.classical.symbols import count_symbols, symbol_ids, words_of
from nerlab.models.engine import Predictions
from nerlab.ops.second_order import pair_viterbi
from nerlab.settings import PositiveFloat, Rule

_FOR_TOKENS = 0.15  # words are sparser than characters, and deleted interpolation trusts their second order too much


@dataclass
class Settings:
    beam: PositiveFloat
    pair_emissions: Annotated[float, Rule(lambda x: 0 <= x <= 1, "a number from 0 to 1")] | None


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.where(bottom > 0, top / np.maximum(bottom, 1e-300), 0)


def deleted_interpolation(far: np.ndarray, near: np.ndarray, event: np.ndarray) -> np.ndarray:
    """The weights of P(event), P(event | near) and P(event | far, near).

    Each occurrence votes for the estimate that would best predict it if it were left out of the counts.
    """

    def others(*parts: np.ndarray) -> np.ndarray:
        keys = np.ravel_multi_index(parts, [part.max() + 1 for part in parts])
        _, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
        return counts[inverse] - 1

    contexts = [(0 * event,), (near,), (far, near)]
    votes = np.argmax([_ratio(others(*context, event), others(*context)) for context in contexts], 0)
    return np.bincount(votes, minlength=3) / len(votes)


def _transitions(examples: Examples, tag_set: TagSet) -> np.ndarray:
    edge = len(tag_set.names)
    lasts = examples.lengths.cumsum() - 1
    far = examples.shifted(2, edge)
    near = examples.shifted(1, edge)
    events = np.r_[far, near[lasts]], np.r_[near, examples.tags[lasts]], np.r_[examples.tags, [edge] * len(lasts)]
    counts = np.zeros((edge + 1,) * 3)
    np.add.at(counts, events, 1)
    orders = counts.sum((0, 1)) + 0.1, counts.sum(0), counts
    weights = np.maximum(deleted_interpolation(*events), 1e-6)
    mixed = sum(w * _ratio(table, table.sum(-1, keepdims=True)) for w, table in zip(weights, orders, strict=True))
    return np.where(np.c_[tag_set.legal[:-1], np.append(tag_set.legal[-1], False)], np.log(mixed), -np.inf)


class SecondOrderHMMTagger(ClassicalModel):
    gives_confidence = False
    schema = Settings

    @classmethod
    def fit(cls, spec: ModelSpec, settings: Settings, examples: Examples) -> Weights:
        tag_set = TagSet(spec.scheme)
        examples = examples.fully_labelled()
        size = len(tag_set.names)
        words = words_of(examples.sentences)
        tags = examples.tags.astype(np.int64)
        symbols, counts = count_symbols(words, tags, size)
        spec.featuriser.vocabularies["symbols"] = symbols
        ids = symbols.ids(words)
        before = examples.shifted(1, size)
        usual = 1 if spec.splitter.unit == "char" else _FOR_TOKENS
        weight = (usual if settings.pair_emissions is None else settings.pair_emissions) * min(
            deleted_interpolation(before, tags, ids)[2], 1 - 1e-6
        )
        # The lowest order stands for what was never seen, which the counts' own smoothing by signature does better.
        first = (1 - weight) * counts / counts.sum(0)
        keys, seen = np.unique((ids.astype(np.int64) * (size + 1) + before) * size + tags, return_counts=True)
        symbol, pair = np.divmod(keys, (size + 1) * size)
        return {
            "transitions": _transitions(examples, tag_set),
            "first": first.astype(np.float32),
            "offsets": np.searchsorted(symbol, np.arange(len(symbols) + 1)),
            "pairs": np.stack(np.divmod(pair, size), 1),
            "second": weight * seen / np.bincount(before * size + tags)[pair],
        }

    def __init__(self, spec: ModelSpec, weights: Weights) -> None:
        super().__init__(spec, weights)
        self.tag_set = TagSet(spec.scheme)
        self.symbols = spec.featuriser.vocabularies["symbols"]
        size = len(self.tag_set.names)
        pairs = weights["pairs"]
        shapes = (len(self.symbols), size), (len(self.symbols) + 1,), (len(pairs), 2), (len(pairs),), (size + 1,) * 3
        self._tables = [weights[name] for name in ("first", "offsets", "pairs", "second", "transitions")]
        if (
            shapes != tuple(table.shape for table in self._tables)
            or not ((pairs >= 0) & (pairs <= [size, size - 1])).all()
        ):
            raise ValueError("the tables do not match the tags")  # and the kernel checks no index

    def best(self, sentences: Sequence[Sentence]) -> Predictions:
        lengths = np.array([len(sentence.units) for sentence in sentences])
        side = len(self.tag_set.names) + 1
        ids = symbol_ids(self.symbols, words_of(sentences))
        room = np.empty((side, side)), np.empty((side, side)), np.zeros((lengths.max() + 1, side, side), np.int16)
        path = np.full(len(ids) + len(lengths), -1)
        origins = (lengths + 1).cumsum() - lengths - 1
        for sentence_ids, origin in zip(np.split(ids, lengths.cumsum()[:-1]), origins, strict=True):
            for beam in (float(self.settings.beam), np.inf):
                if (
                    pair_viterbi(sentence_ids, *self._tables, beam, *room, path[origin : origin + len(sentence_ids)])
                    > -np.inf
                ):
                    break
        spans = self.tag_set.spans(path[None])
        spans[:, 0] = np.searchsorted(origins, spans[:, 1], "right") - 1
        spans[:, 1:3] -= origins[spans[:, :1]]
        return Predictions(spans, None)

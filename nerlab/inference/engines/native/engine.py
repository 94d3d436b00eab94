"""A small neural model as an engine: an encoder, the heads of `models.heads`, and the CRF's kernels."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.features.batches import Arrays, Encoded
from nerlab.features.inputs import OFFSETS, SCALE
from nerlab.features.spec import ModelSpec
from nerlab.inference.engines.native.encoders import BiLSTM, Lattice
from nerlab.inference.engines.native.layers import Linear
from nerlab.kernels import crf, spans
from nerlab.kernels.pooling import add_ngram_scores
from nerlab.lexicon.quantised import Quantised, load_arrays
from nerlab.models.abilities import ENCODERS
from nerlab.models.engine import ChainEngine, CRFOutput, Predictions
from nerlab.processors import usable_processors

_NO_PATHS = np.empty((0, 0), np.int64)


def _viterbi(emissions: np.ndarray, mask: np.ndarray, moves: np.ndarray) -> np.ndarray:
    batch, time, tags = emissions.shape
    paths = np.empty((batch, time), np.int64)
    scratch = crf.room_for(time, tags), np.empty(time, np.int64)
    crf.crf_viterbi(0, 1, emissions, mask, moves, paths, np.empty(batch, np.float32), *scratch)
    return paths


def _exact(emissions: np.ndarray, mask: np.ndarray, moves: np.ndarray, states: np.ndarray | None = None) -> CRFOutput:
    batch, time, tags = emissions.shape
    alphas = np.empty(emissions.shape)
    marginals = np.empty_like(emissions)
    outputs = np.empty(batch), alphas, marginals, np.empty((0, tags + 2, tags), np.float32)
    crf.crf_sums(0, 1, emissions, mask, moves, _NO_PATHS, *outputs, crf.room_for(time, tags), np.empty(time, np.int64))
    return CRFOutput(_viterbi(emissions, mask, moves), emissions, alphas, marginals, moves, states=states)


def _in_float32(array: Any) -> Any:
    """A quantised table stays so, since few of its rows may ever be needed."""
    return array if isinstance(array, Quantised) else array.astype(np.float32, copy=False)


def _mask(batch: Arrays) -> np.ndarray:
    return np.arange(batch["units"].shape[1]) < batch["lengths"][:, None]


class NativeEngine(ChainEngine):
    def __init__(self, spec: ModelSpec, saved_weights: bytes, threads: int | None = None) -> None:
        super().__init__(spec)
        loaded = load_arrays(saved_weights)
        weights = {name: _in_float32(array) for name, array in loaded.items()}
        self.threads = threads
        self._encoder: BiLSTM | Lattice
        if ENCODERS[spec.model].fuses_words:
            self._encoder = Lattice(spec.featuriser, weights, spec.settings.get("word_classes", True))
        else:
            self._encoder = BiLSTM(spec.featuriser, weights)
        parts = [weights[f"head.crf.{name}transitions"] for name in ("", "start_", "end_")]
        self._moves = np.where(self.tag_set.legal, np.vstack(parts), -np.inf).astype(np.float32)
        self._factors = spans.factors_of(self._moves)
        self._head = Linear(weights["head.linear.weight"].T, weights["head.linear.bias"])
        if self._head.matrix.shape != (2 * self._encoder.size, len(self.tag_set.names)):
            raise ValueError("the head does not match the encoder and the tags")
        self._featuriser = replace(spec.featuriser, vectors=spec.featuriser.vectors | self._encoder.folded_rows)
        sizes = spec.featuriser.sizes
        self._ngrams = {  # the shape is checked here, since the kernel checks no index
            name: SCALE * np.asarray(weights[key], np.float32).reshape(sizes[name], len(offsets), self._moves.shape[1])
            for name, offsets in OFFSETS.items()
            if (key := f"head.ngrams.{name}.weight") in weights
        }
        if self.nests:
            self._entry = Linear(weights["head.inner.entry.weight"].T)
            self._places = weights["head.inner.places.weight"]
            self._inner = Linear(weights["head.inner.linear.weight"].T, weights["head.inner.linear.bias"])

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        """Vectors that are folded stay ids."""
        self._featuriser.lexicon = self.spec.featuriser.lexicon  # to which words may have been added
        encoded = self._featuriser.encode(sentences)
        tables = {name: table for name, table in encoded.tables.items() if name not in self._encoder.folded_names}
        return encoded if len(tables) == len(encoded.tables) else replace(encoded, tables=tables)

    def use_threads(self, threads: int) -> None:
        self.threads = threads

    def each(self, work: Callable[[int], None], count: int) -> None:
        """The threads last for one call, so there are none to lose in a fork or to pickle."""
        threads = min(self.threads or usable_processors(), count)
        if threads <= 1:
            return super().each(work, count)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, range(count)))

    def _emissions(self, states: np.ndarray, batch: Arrays) -> np.ndarray:
        emissions = self._head(states)
        for name, table in self._ngrams.items():
            add_ngram_scores(table, batch[name], batch["lengths"], OFFSETS[name].start, emissions)
        return emissions

    def chain(self, batch: Arrays) -> CRFOutput:
        states = self._encoder(batch)
        return _exact(self._emissions(states, batch), _mask(batch), self._moves, states)

    def decode(self, batch: Arrays) -> Predictions:
        if self.nests:
            return super().decode(batch)
        emissions = self._emissions(self._encoder(batch), batch)
        mask = _mask(batch)
        paths = _viterbi(emissions, mask, self._moves)
        found = Predictions(np.empty((mask.size, 4), np.int64), confidences := np.empty(mask.size))
        scheme = self._factors, self.tag_set.joins, self.tag_set.label_of
        room = spans.room_for(*emissions.shape[1:])
        count = spans.spans_with_probabilities(emissions, batch["lengths"], paths, *scheme, room, *found)
        if count < 0:
            return Predictions(*_exact(emissions, mask, self._moves).decoded(self.tag_set))
        return Predictions(found.spans[:count], confidences[:count])

    def inner(self, states: np.ndarray, insides: Arrays) -> CRFOutput:
        assert self.nests is not None
        places = insides["inner_places"]
        hidden = self._entry(states.reshape(-1, states.shape[2])[insides["inner_units"]]) + self._places[places]
        emissions = self._inner(hidden.clip(min=0)) + self.nests.penalties[places]
        moves = np.where(self.nests.tag_set.legal, 0, -np.inf).astype(np.float32)
        return _exact(emissions, insides["inner_mask"], moves)

    def word_weights(self, batch: Arrays) -> np.ndarray:
        assert isinstance(self._encoder, Lattice)
        return self._encoder.word_weights(batch)

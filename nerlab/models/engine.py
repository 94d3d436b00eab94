"""What a tagger asks of a model, and the part of that which all models with a chain share."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nerlab.corpus.document import FusedWord
from nerlab.corpus.sentences import Sentence
from nerlab.errors import NerlabError
from nerlab.features.batches import Arrays, Encoded, bucket
from nerlab.features.nests import Nests, padded
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.lexicon.rules import Rules
from nerlab.lexicon.wordlist import Lexicon

_BATCH_SENTENCES, _BATCH_UNITS = 256, 4096


class Found(NamedTuple):
    spans: np.ndarray  # rows of (sentence, start, end, label id), in units
    confidences: np.ndarray | None  # None from a model that has no probabilities


class Chain(NamedTuple):
    """The best paths [batch, time], padded with −1; three arrays [batch, time, tags]; and the CRF's moves."""

    paths: np.ndarray
    emissions: np.ndarray
    alphas: np.ndarray
    marginals: np.ndarray
    moves: np.ndarray
    pairs: np.ndarray | None = None  # [batch, time, from, to], where transitions depend on the input
    states: Any = None  # what `inner` reads, for a nested head


def _buckets(encoded: Encoded) -> list[np.ndarray]:
    """The long sentences go first, so that the threads end together, on the small batches."""
    return bucket(encoded.lengths, np.arange(len(encoded.lengths)), _BATCH_SENTENCES, _BATCH_UNITS)[::-1]


def _decoded(tag_set: TagSet, chain: Chain) -> tuple[np.ndarray, np.ndarray]:
    spans = tag_set.spans(chain.paths)
    return spans, tag_set.probabilities(spans, *chain[1:5], chain.paths >= 0, pairs=chain.pairs)


class Engine:
    rules: Rules | None = None  # for the tagger to apply over what `best` finds
    gives_confidence = True

    def __init__(self, spec: ModelSpec) -> None:
        self.spec = spec

    def best(self, sentences: Sequence[Sentence]) -> Found:
        raise NotImplementedError

    def readings(self, sentences: Sequence[Sentence], k: int) -> dict[int, list[tuple[float, np.ndarray]]]:
        """For each sentence, up to k pairs of a log-probability and its spans."""
        raise NerlabError(f"{self.spec.model} gives one reading only. Leave out top-k.")

    def explain(self, sentences: Sequence[Sentence]) -> tuple[str, list[list[Any]]]:
        """The name of a document's field, and each sentence's entries for it, with `start` and `end` in units."""
        raise NerlabError(f"only lattice_lstm and max_match can explain, and this model is {self.spec.model}.")

    def heaviest(self, count: int) -> dict[str, list[dict[str, Any]]]:
        raise NerlabError(f"{self.spec.model} has no weights to list.")

    def add_words(self, path: Path) -> None:
        if self.spec.featuriser.lexicon is None:
            raise NerlabError(f"{self.spec.model} has no lexicon to add words to. Use a lattice_lstm model.")
        self.spec.featuriser.lexicon += Lexicon.read(path).simplified(self.spec.splitter.simplify)


class ChainEngine(Engine):
    """A subclass defines `chain`."""

    def __init__(self, spec: ModelSpec) -> None:
        super().__init__(spec)
        self.tag_set = TagSet(spec.scheme)
        self.nests = Nests(spec.scheme.labels) if spec.head == "nested" else None

    def chain(self, batch: Arrays) -> Chain:
        raise NotImplementedError

    def inner(self, states: Any, insides: Arrays) -> Chain:
        """The inner chain of a nested head, for what `nests.padded` gives."""
        raise NotImplementedError

    def word_weights(self, batch: Arrays) -> np.ndarray:
        """[directions, words], for a lattice."""
        raise NotImplementedError

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        return self.spec.featuriser.encode(sentences)

    def _batches(self, sentences: Sequence[Sentence]) -> Iterator[tuple[np.ndarray, Arrays]]:
        encoded = self.encode(sentences)
        return ((rows, encoded.batch(rows)) for rows in _buckets(encoded))

    def each(self, work: Callable[[int], None], count: int) -> None:
        """Call `work` on the number of each batch, in any order."""
        for index in range(count):
            work(index)

    def _with_nests(
        self, nests: Nests, outer: Chain, spans: np.ndarray, chances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each depth is decoded inside the one before it. A span's probability is its parent's times its own."""
        depths = [(spans, chances)]
        while len(spans):
            rows = nests.insides(spans)
            lengths = np.unique(rows[:, 0], return_counts=True)[1]
            found, given_parent = _decoded(
                nests.tag_set, self.inner(outer.states, padded(rows, lengths, outer.paths.shape[1]))
            )
            spans, parents = nests.children(rows, lengths, found)
            depths.append((spans, chances := chances[parents] * given_parent))
        spans, chances = map(np.concatenate, zip(*depths, strict=True))
        order = np.lexsort((-spans[:, 2], spans[:, 1], spans[:, 0]))
        return spans[order], chances[order]

    def best(self, sentences: Sequence[Sentence]) -> Found:
        encoded = self.encode(sentences)
        batches, found = _buckets(encoded), {}

        def work(index: int) -> None:
            chain = self.chain(encoded.batch(batches[index]))
            spans, chances = _decoded(self.tag_set, chain)
            spans, _ = found[index] = (
                self._with_nests(self.nests, chain, spans, chances) if self.nests else (spans, chances)
            )
            spans[:, 0] = batches[index][spans[:, 0]]

        self.each(work, len(batches))
        return Found(*map(np.concatenate, zip(*map(found.get, range(len(batches))), strict=True)))

    def readings(self, sentences: Sequence[Sentence], k: int) -> dict[int, list[tuple[float, np.ndarray]]]:
        if self.nests:
            raise NerlabError("a model with head=nested gives one reading only. Leave out top-k.")
        found = {}
        for rows, batch in self._batches(sentences):
            _, emissions, alphas, _, moves, pairs, _ = self.chain(batch)
            for n, (row, length) in enumerate(zip(rows.tolist(), batch["lengths"].tolist(), strict=True)):
                log_z = np.logaddexp.reduce(alphas[n, length - 1] + moves[-1])
                paths, scores = best_paths(emissions[n, :length], moves, k, None if pairs is None else pairs[n])
                spans = self.tag_set.spans(paths)
                found[row] = [(min(score - log_z, 0), spans[spans[:, 0] == rank]) for rank, score in enumerate(scores)]
        return found

    def explain(self, sentences: Sequence[Sentence]) -> tuple[str, list[list[Any]]]:
        if "classes" not in self.spec.featuriser.vocabularies:
            return super().explain(sentences)
        words: list[list[Any]] = [[] for _ in sentences]
        for rows, batch in self._batches(sentences):
            weights = self.word_weights(batch).T.astype(float).round(4).tolist()
            for (row, start, end), shares in zip(batch["edges"].tolist(), weights, strict=True):
                words[rows[row]].append(FusedWord(start, end, *shares))
        return "fused_words", words

    def heaviest(self, count: int) -> dict[str, list[dict[str, Any]]]:
        probe = Sentence("?", [0], [1], ("?",) * len(self.spec.splitter.columns))
        probe = probe._replace(units=["?"]) if self.spec.splitter.unit == "token" else probe
        names, moves = self.tag_set.names, self.chain(next(self._batches([probe]))[1]).moves[:-2]
        legal = sorted(np.argwhere(np.isfinite(moves)).tolist(), key=lambda pair: -moves[*pair])[:count]
        return {"transitions": [{"from": names[i], "to": names[j], "weight": float(moves[i, j])} for i, j in legal]}


def best_paths(
    emissions: np.ndarray, moves: np.ndarray, k: int, pairs: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """One sentence's k best paths and their scores, without torch. A state is a rank among the paths to a tag."""
    tags = moves.shape[1]
    best, pointers = (moves[-2].astype(np.float64) + emissions[0])[None], []  # [rank, tag]
    for t, emission in enumerate(emissions[1:], 1):
        scores = (best[:, :, None] + moves[:tags] + (0 if pairs is None else pairs[t])).reshape(-1, tags)
        pointers.append(np.argsort(-scores, 0, kind="stable")[:k])
        best = np.take_along_axis(scores, pointers[-1], 0) + emission
    final = (best + moves[-1]).ravel()
    last = np.argsort(-final, kind="stable")[:k]
    states = [last[np.isfinite(final[last])]]
    for pointer in reversed(pointers):
        states.append(pointer.ravel()[states[-1]])
    return np.stack(states[::-1], 1) % tags, final[states[0]]

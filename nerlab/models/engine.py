"""What a tagger asks of a model, and the part of that which all models with a CRF share."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.corpus.text.spans import FusedWord
from nerlab.errors import NerlabError
from nerlab.features.batches import Arrays, Encoded, bucket
from nerlab.features.nests import Nests, padded
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.lexicon.rules import Rules
from nerlab.lexicon.wordlist import Lexicon
from nerlab.models.abilities import ENCODERS, HEADS
from nerlab.models.k_best import best_paths
from nerlab.turns import pause

ScoredSpans = tuple[float, np.ndarray]  # one of a sentence's k best taggings: its log-probability, and its spans


class Predictions(NamedTuple):
    spans: np.ndarray  # rows of (sentence, start, end, label id), in units
    confidences: np.ndarray | None  # None from a model that has no probabilities

    @classmethod
    def joined(cls, parts: Sequence["Predictions"]) -> "Predictions":
        spans = np.concatenate([np.empty((0, 4), np.int64), *(part.spans for part in parts)])
        confidences = [part.confidences for part in parts if part.confidences is not None]
        if len(confidences) < len(parts):
            return cls(spans, None)
        return cls(spans, np.concatenate([np.empty(0), *confidences]))


class Outcome(NamedTuple):
    """What a model makes of one sentence."""

    best: Predictions
    marginals: np.ndarray  # [units, classes]: the probability of O, and then of each label's B and I


class CRFOutput(NamedTuple):
    paths: np.ndarray  # [batch, time]: the best ones, padded with −1
    emissions: np.ndarray  # [batch, time, tags]
    alphas: np.ndarray  # [batch, time, tags]: the log forward vectors
    marginals: np.ndarray  # [batch, time, tags]
    moves: np.ndarray  # [tags + 2, tags]: the transitions, then the start and the end scores
    pairs: np.ndarray | None = None  # [batch, time, from, to], where transitions depend on the input
    states: Any = None  # what `inner` reads, for a nested head

    def decoded(self, tag_set: TagSet) -> tuple[np.ndarray, np.ndarray]:
        """The spans of the best paths, and the probability of each."""
        spans = tag_set.spans(self.paths)
        mask = self.paths >= 0
        return spans, tag_set.probabilities(
            spans, self.emissions, self.alphas, self.marginals, self.moves, mask, pairs=self.pairs
        )


class Engine:
    """A trained model that tags sentences. A subclass defines `best`."""

    rules: Rules | None = None  # for the tagger to apply over what `best` finds
    gives_confidence = True

    def __init__(self, spec: ModelSpec) -> None:
        self.spec = spec

    def best(self, sentences: Sequence[Sentence]) -> Predictions:
        raise NotImplementedError

    def readings(self, sentences: Sequence[Sentence], k: int) -> dict[int, list[ScoredSpans]]:
        """For each sentence, its k best taggings."""
        raise NerlabError(f"{self.spec.model} gives one reading only. Leave out top-k.")

    def explain(self, sentences: Sequence[Sentence]) -> tuple[str, list[list[Any]]]:
        """The name of a document's field, and each sentence's entries for it, with `start` and `end` in units."""
        raise NerlabError(f"only lattice_lstm and max_match can explain, and this model is {self.spec.model}.")

    def heaviest(self, count: int) -> dict[str, list[dict[str, Any]]]:
        raise NerlabError(f"{self.spec.model} has no weights to list.")

    def use_threads(self, threads: int) -> None:
        """From now on. One that tags on a single thread need do nothing."""

    def warm_up(self) -> None:
        """Expect a long job, such as serving, so that the next call pays for whatever has to be loaded."""

    def add_words(self, path: Path) -> None:
        if self.spec.featuriser.lexicon is None:
            raise NerlabError(f"{self.spec.model} has no lexicon to add words to. Use a lattice_lstm model.")
        self.spec.featuriser.lexicon += Lexicon.read(path).simplified(self.spec.splitter.simplify)


class BatchEngine(Engine):
    """A model with probabilities, which tags in batches. A subclass defines the two ways to decode one."""

    batch_sentences = 256
    batch_units = 4096

    def decode(self, batch: Arrays) -> Predictions:
        """Return one batch's spans in order, with its sentences counted within it."""
        raise NotImplementedError

    def decode_with_marginals(self, batch: Arrays) -> tuple[Predictions, np.ndarray]:
        """Return those spans, and [batch, time, classes] as an `Outcome` has them."""
        raise NotImplementedError

    def word_weights(self, batch: Arrays) -> tuple[np.ndarray, np.ndarray]:
        """Return a lattice's edges [words, 3], and their weights [directions, words]."""
        raise NotImplementedError

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        return self.spec.featuriser.encode(sentences)

    def each(self, work: Callable[[int], None], count: int) -> None:
        """Call `work` on the number of each batch, in any order."""
        for index in range(count):
            work(index)

    def _buckets(self, encoded: Encoded) -> list[np.ndarray]:
        """The long sentences go first, so that the threads end together, on the small batches."""
        order = np.arange(len(encoded.lengths))
        return bucket(encoded.lengths, order, self.batch_sentences, self.batch_units)[::-1]

    def _batches(self, sentences: Sequence[Sentence]) -> Iterator[tuple[np.ndarray, Arrays]]:
        encoded = self.encode(sentences)
        return ((rows, encoded.batch(rows)) for rows in self._buckets(encoded))

    def _map(self, function: Callable[[np.ndarray, Arrays], Any], sentences: Sequence[Sentence]) -> list[Any]:
        """The results of a function of each batch's sentence numbers and arrays."""
        encoded = self.encode(sentences)
        batches = self._buckets(encoded)
        results: list[Any] = [None] * len(batches)

        def work(index: int) -> None:
            results[index] = function(batches[index], encoded.batch(batches[index]))

        self.each(work, len(batches))
        return results

    def best(self, sentences: Sequence[Sentence]) -> Predictions:
        def decode(rows: np.ndarray, batch: Arrays) -> Predictions:
            found = self.decode(batch)
            found.spans[:, 0] = rows[found.spans[:, 0]]
            return found

        return Predictions.joined(self._map(decode, sentences))

    def outcomes(self, sentences: Sequence[Sentence]) -> list[Outcome]:
        """For each sentence, its spans and its marginals, from one pass through the model."""

        def both(rows: np.ndarray, batch: Arrays) -> dict[int, Outcome]:
            (spans, confidences), by_class = self.decode_with_marginals(batch)
            assert confidences is not None
            cuts = np.searchsorted(spans[:, 0], np.arange(1, len(rows)))
            best = map(Predictions, np.split(spans, cuts), np.split(confidences, cuts))
            tables = (table[:length] for table, length in zip(by_class, batch["lengths"].tolist(), strict=True))
            return dict(zip(rows.tolist(), map(Outcome, best, tables), strict=True))

        found = {row: outcome for part in self._map(both, sentences) for row, outcome in part.items()}
        return [found[row] for row in range(len(sentences))]

    def explain(self, sentences: Sequence[Sentence]) -> tuple[str, list[list[Any]]]:
        if self.spec.model not in ENCODERS or not ENCODERS[self.spec.model].fuses_words:
            return super().explain(sentences)
        words: list[list[Any]] = [[] for _ in sentences]
        for rows, batch in self._batches(sentences):
            pause()
            edges, weights = self.word_weights(batch)
            for (row, start, end), shares in zip(
                edges.tolist(), weights.T.astype(float).round(4).tolist(), strict=True
            ):
                words[rows[row]].append(FusedWord(start, end, *shares))
        return "fused_words", words


class ChainEngine(BatchEngine):
    """A model with a linear chain on top. A subclass defines `chain`."""

    def __init__(self, spec: ModelSpec) -> None:
        super().__init__(spec)
        self.tag_set = TagSet(spec.scheme)
        has_inner_chain = spec.head in HEADS and HEADS[spec.head].has_inner_chain
        self.nests = Nests(spec.scheme.labels) if has_inner_chain else None

    def chain(self, batch: Arrays) -> CRFOutput:
        raise NotImplementedError

    def inner(self, states: Any, insides: Arrays) -> CRFOutput:
        """The inner chain of a nested head, for what `nests.padded` gives."""
        raise NotImplementedError

    def _with_nests(self, nests: Nests, outer: CRFOutput) -> Predictions:
        """Each depth is decoded inside the one before it. A span's probability is its parent's times its own."""
        spans, probabilities = outer.decoded(self.tag_set)
        depths = [(spans, probabilities)]
        while len(spans):
            rows = nests.insides(spans)
            lengths = np.unique(rows[:, 0], return_counts=True)[1]
            inner = self.inner(outer.states, padded(rows, lengths, outer.paths.shape[1]))
            found, given_parent = inner.decoded(nests.tag_set)
            spans, parents = nests.children(rows, lengths, found)
            probabilities = probabilities[parents] * given_parent
            depths.append((spans, probabilities))
        spans = np.concatenate([depth[0] for depth in depths])
        probabilities = np.concatenate([depth[1] for depth in depths])
        sentence, start, end, _ = spans.T
        order = np.lexsort((-end, start, sentence))
        return Predictions(spans[order], probabilities[order])

    def decode(self, batch: Arrays) -> Predictions:
        return self._decoded(self.chain(batch))

    def _decoded(self, output: CRFOutput) -> Predictions:
        return self._with_nests(self.nests, output) if self.nests else Predictions(*output.decoded(self.tag_set))

    def decode_with_marginals(self, batch: Arrays) -> tuple[Predictions, np.ndarray]:
        output = self.chain(batch)
        by_class = np.zeros((*output.paths.shape, 1 + 2 * len(self.spec.scheme.labels)), np.float32)
        for tag, bio in enumerate(self.tag_set.bio_classes):
            by_class[..., bio] += output.marginals[..., tag]
        return self._decoded(output), by_class

    def readings(self, sentences: Sequence[Sentence], k: int) -> dict[int, list[ScoredSpans]]:
        if self.nests:
            raise NerlabError(f"a model with head={self.spec.head} gives one reading only. Leave out top-k.")
        found = {}
        for rows, batch in self._batches(sentences):
            output = self.chain(batch)
            for n, length in enumerate(batch["lengths"].tolist()):
                pause()
                log_z = np.logaddexp.reduce(output.alphas[n, length - 1] + output.moves[-1])
                pairs = None if output.pairs is None else output.pairs[n]
                paths, scores = best_paths(output.emissions[n, :length], output.moves, k, pairs)
                spans = self.tag_set.spans(paths)
                by_rank = np.split(spans, np.searchsorted(spans[:, 0], np.arange(1, len(paths))))
                found[int(rows[n])] = list(zip((scores - log_z).clip(max=0).tolist(), by_rank, strict=False))
        return found

    def heaviest(self, count: int) -> dict[str, list[dict[str, Any]]]:
        units = ["?"] if self.spec.splitter.unit == "token" else "?"
        probe = Sentence(units, [0], [1], ("?",) * len(self.spec.splitter.columns))
        _, batch = next(self._batches([probe]))
        transitions = self.chain(batch).moves[:-2]
        legal = sorted(np.argwhere(np.isfinite(transitions)).tolist(), key=lambda pair: -transitions[*pair])
        names = self.tag_set.names
        rows = [{"from": names[i], "to": names[j], "weight": float(transitions[i, j])} for i, j in legal[:count]]
        return {"transitions": rows}

"""What a tagger asks of a model, and the part of that which all models with a chain share."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nerlab.corpus.sentences import Sentence
from nerlab.errors import NerlabError
from nerlab.features.batches import Batch, Encoded, bucket
from nerlab.features.recipe import Recipe
from nerlab.features.tags import TagSet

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


class Engine:
    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe

    def best(self, sentences: Sequence[Sentence]) -> Found:
        raise NotImplementedError

    def readings(self, sentences: Sequence[Sentence], k: int) -> dict[int, list[tuple[float, np.ndarray]]]:
        """For each sentence, up to k pairs of a log-probability and its spans."""
        raise NerlabError(f"{self.recipe.model} gives one reading only. Leave out top-k.")

    def fused_words(self, sentences: Sequence[Sentence]) -> tuple[np.ndarray, np.ndarray]:
        """Rows of (sentence, start, end), and each word's fusion weight in the two directions."""
        raise NerlabError(f"only a lattice fuses words, and this model is {self.recipe.model}. Leave out explain.")


class ChainEngine(Engine):
    """A subclass defines `chain`."""

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(recipe)
        self.tag_set = TagSet(recipe.scheme)

    def chain(self, batch: Batch) -> Chain:
        raise NotImplementedError

    def word_weights(self, batch: Batch) -> np.ndarray:
        """[directions, words], for a lattice."""
        raise NotImplementedError

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        return self.recipe.featuriser.encode(sentences)

    def _batches(self, sentences: Sequence[Sentence]) -> Iterator[tuple[np.ndarray, Batch]]:
        encoded = self.encode(sentences)
        for rows in bucket(encoded.lengths, np.arange(len(sentences)), _BATCH_SENTENCES, _BATCH_UNITS):
            yield rows, encoded.batch(rows)

    def best(self, sentences: Sequence[Sentence]) -> Found:
        found, confidences = [], []
        for rows, batch in self._batches(sentences):
            paths, *chain = self.chain(batch)
            found.append(spans := self.tag_set.spans(paths))
            confidences.append(self.tag_set.probabilities(spans, *chain, paths >= 0))
            spans[:, 0] = rows[spans[:, 0]]
        return Found(np.concatenate(found), np.concatenate(confidences))

    def readings(self, sentences: Sequence[Sentence], k: int) -> dict[int, list[tuple[float, np.ndarray]]]:
        found = {}
        for rows, batch in self._batches(sentences):
            _, emissions, alphas, _, moves = self.chain(batch)
            for n, (row, length) in enumerate(zip(rows.tolist(), batch["lengths"].tolist(), strict=True)):
                log_z = np.logaddexp.reduce(alphas[n, length - 1] + moves[-1])
                paths, scores = _best_paths(emissions[n, :length].astype(np.float64), moves, k)
                spans = self.tag_set.spans(paths)
                found[row] = [(min(score - log_z, 0), spans[spans[:, 0] == rank]) for rank, score in enumerate(scores)]
        return found

    def fused_words(self, sentences: Sequence[Sentence]) -> tuple[np.ndarray, np.ndarray]:
        if "words" not in self.recipe.featuriser.vocabularies:
            return super().fused_words(sentences)
        edges, weights = [], []
        for rows, batch in self._batches(sentences):
            weights.append(self.word_weights(batch).T)
            edges.append(np.c_[rows[batch["edges"][:, 0]], batch["edges"][:, 1:]])
        return np.concatenate(edges), np.concatenate(weights)


def _best_paths(emissions: np.ndarray, moves: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """One sentence's k best paths and their scores, without torch. A state is a rank among the paths to a tag."""
    tags = moves.shape[1]
    best, pointers = (moves[-2] + emissions[0])[None], []  # [rank, tag]
    for emission in emissions[1:]:
        scores = (best[:, :, None] + moves[:tags]).reshape(-1, tags)
        pointers.append(np.argsort(-scores, 0, kind="stable")[:k])
        best = np.take_along_axis(scores, pointers[-1], 0) + emission
    final = (best + moves[-1]).ravel()
    last = np.argsort(-final, kind="stable")[:k]
    states = [last[np.isfinite(final[last])]]
    for pointer in reversed(pointers):
        states.append(pointer.ravel()[states[-1]])
    return np.stack(states[::-1], 1) % tags, final[states[0]]

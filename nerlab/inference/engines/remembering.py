"""Serving a text's spans and its marginals from one pass through the model."""

from collections.abc import Hashable, Sequence

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.models.engine import BatchEngine, Engine, Outcome, Predictions


def _key(sentence: Sentence) -> Hashable:
    return tuple(sentence.units), tuple(map(tuple, sentence.columns))


class Remembering(Engine):
    """For the length of one call: an engine that is asked about each sentence once."""

    def __init__(self, engine: BatchEngine) -> None:
        super().__init__(engine.spec)
        self.engine = engine
        self._known: dict[Hashable, Outcome] = {}

    def outcomes(self, sentences: Sequence[Sentence]) -> list[Outcome]:
        keys = list(map(_key, sentences))
        if new := {key: sentence for key, sentence in zip(keys, sentences, strict=True) if key not in self._known}:
            self._known.update(zip(new, self.engine.outcomes(list(new.values())), strict=True))
        return [self._known[key] for key in keys]

    def best(self, sentences: Sequence[Sentence]) -> Predictions:
        parts = [outcome.best for outcome in self.outcomes(sentences)]
        found = Predictions.joined(parts)
        found.spans[:, 0] = np.repeat(np.arange(len(parts)), [len(part.spans) for part in parts])
        return found

"""What the classical taggers share: they are fitted in one call, and their weights are plain arrays."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, ClassVar, NamedTuple

import numpy as np

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import UnitSpan
from nerlab.corpus.text.sentences import Sentence
from nerlab.errors import NerlabError, log
from nerlab.features.spec import ModelSpec
from nerlab.models.engine import Engine
from nerlab.settings import build

Weights = dict[str, np.ndarray]


class Examples(NamedTuple):
    documents: list[Document]
    sentences: list[Sentence]
    tags: np.ndarray  # the tag id of each unit of each sentence in turn, with −1 for unknown
    spans: Sequence[list[UnitSpan]] = ()  # of each sentence; for a head that finds nests, those at all depths
    owners: np.ndarray = np.empty(0, np.int64)  # the number of each sentence's document

    @property
    def lengths(self) -> np.ndarray:
        return np.array([len(sentence.units) for sentence in self.sentences], np.int64)

    def shifted(self, steps: int, fill: int) -> np.ndarray:
        """The tag that many units earlier, or `fill` before the sentence."""
        lengths = self.lengths
        position = np.arange(len(self.tags)) - np.repeat(lengths.cumsum() - lengths, lengths)
        return np.where(position < steps, fill, np.roll(self.tags, steps)).astype(np.int64)

    def fully_labelled(self) -> "Examples":
        lengths = self.lengths
        whole = np.minimum.reduceat(self.tags, lengths.cumsum() - lengths) >= 0
        if not whole.any():
            raise NerlabError("every sentence has unlabelled units, which only neural models learn from.")
        if not whole.all():
            log.warning(f"partly labelled sentences, which only neural models learn from, left out: {(~whole).sum():,}")
        return Examples(self.documents, list(compress(self.sentences, whole)), self.tags[np.repeat(whole, lengths)])


class ClassicalModel(Engine):
    """A subclass names the dataclass of its settings, and defines `fit`."""

    schema: ClassVar[type]

    def __init__(self, spec: ModelSpec, weights: Weights) -> None:
        super().__init__(spec)
        self.settings: Any = build(self.schema, spec.settings, "model.")
        self.weights = weights

    @classmethod
    def fit(cls, spec: ModelSpec, settings: Any, examples: Examples) -> Weights:
        """It may also give the spec's featuriser vocabularies and a lexicon."""
        raise NotImplementedError

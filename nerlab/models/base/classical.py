"""What the classical taggers share: they are fitted in one call, and their weights are plain arrays."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from nerlab.corpus.document import Document
from nerlab.corpus.sentences import Sentence
from nerlab.features.recipe import Recipe
from nerlab.models.base.engine import Engine
from nerlab.settings import build

Weights = dict[str, np.ndarray]


class Examples(NamedTuple):
    documents: list[Document]
    sentences: list[Sentence]
    tags: np.ndarray  # the tag id of each unit of each sentence in turn, with −1 for unknown

    @property
    def lengths(self) -> np.ndarray:
        return np.array([len(sentence.units) for sentence in self.sentences], np.int64)


class ClassicalModel(Engine):
    """A subclass names the dataclass of its settings, and defines `fit`."""

    schema: ClassVar[type]

    def __init__(self, recipe: Recipe, weights: Weights) -> None:
        super().__init__(recipe)
        self.settings: Any = build(self.schema, recipe.settings, "model.")
        self.weights = weights

    @classmethod
    def fit(cls, recipe: Recipe, settings: Any, examples: Examples) -> Weights:
        """It may also give the recipe's featuriser vocabularies and a lexicon."""
        raise NotImplementedError

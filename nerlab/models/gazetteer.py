"""NER by typed lists and regular expressions: the names seen in training, the user's rules, or both."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nerlab.corpus.sentences import Sentence
from nerlab.errors import NerlabError
from nerlab.features.recipe import Recipe
from nerlab.features.vocabulary import Vocabulary
from nerlab.lexicon.rules import Rules, normal
from nerlab.lexicon.wordlist import Lexicon
from nerlab.models.base.classical import ClassicalModel, Examples, Weights
from nerlab.models.base.dictionary import commonest_labels
from nerlab.models.base.engine import Found
from nerlab.settings import Share


@dataclass
class Settings:
    learn: bool
    min_precision: Share
    rules_file: str | None


def _learnt(examples: Examples, min_precision: float) -> Lexicon:
    """The training names, less those that usually mean something else where they match."""
    names, documents = commonest_labels(examples, normal), [type(d)(d.text) for d in examples.documents]
    Rules(names, []).apply(documents)
    matched = Counter(normal(span.text) for document in documents for span in document.entities)
    kept = [
        row
        for row in zip(names.words, names.counts, names.classes, strict=True)
        if row[1] >= min_precision * matched[row[0]]
    ]
    return Lexicon(*(list(column) for column in zip(*kept, strict=True))) if kept else Lexicon([], [], [])


class Model(ClassicalModel):
    """It finds nothing by itself: the tagger applies its `rules` to the untouched text, as it would over any model."""

    schema = Settings

    @classmethod
    def fit(cls, recipe: Recipe, settings: Settings, examples: Examples) -> Weights:
        if not (settings.learn or settings.rules_file):
            raise NerlabError("with model.learn=false, the gazetteer needs model.rules_file=FILE.")
        rules = Rules(_learnt(examples, settings.min_precision) if settings.learn else Lexicon([], [], []), [])
        rules += Rules.read(settings.rules_file) if settings.rules_file else Rules(Lexicon([], [], []), [])
        recipe.featuriser.lexicon = rules.names
        recipe.featuriser.vocabularies["patterns"] = Vocabulary(
            f"{label}\t{pattern}" for pattern, label in rules.patterns
        )
        return {}

    def __init__(self, recipe: Recipe, weights: Weights) -> None:
        super().__init__(recipe, weights)
        assert recipe.featuriser.lexicon is not None
        patterns = [item.split("\t", 1)[::-1] for item in recipe.featuriser.vocabularies["patterns"].items]
        self.rules = Rules(recipe.featuriser.lexicon, patterns)

    def add_words(self, path: Path) -> None:
        raise NerlabError("a gazetteer's names need labels. Give them as rules.")

    def best(self, sentences: Sequence[Sentence]) -> Found:
        return Found(np.empty((0, 4), np.int64), np.empty(0))

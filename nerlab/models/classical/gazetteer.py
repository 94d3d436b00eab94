"""NER by typed lists and regular expressions: the names seen in training, the user's rules, or both."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.errors import NerlabError
from nerlab.features.spec import ModelSpec
from nerlab.features.vocabulary import Vocabulary
from nerlab.lexicon.rule_files import read_rules
from nerlab.lexicon.rules import Rules, normal
from nerlab.lexicon.wordlist import Lexicon
from nerlab.models.classical.base import ClassicalModel, Examples, Weights
from nerlab.models.classical.dictionary import commonest_labels
from nerlab.models.engine import Predictions
from nerlab.settings import Probability


@dataclass
class Settings:
    learn: bool
    min_precision: Probability
    rules_file: str | None


def _learnt(examples: Examples, min_precision: float) -> Lexicon:
    """The training names, less those that usually mean something else where they match."""
    names = commonest_labels(examples, normal)
    documents = [type(d)(d.text) for d in examples.documents]
    Rules(names, []).apply(documents)
    matched = Counter(normal(span.text) for document in documents for span in document.entities)
    kept = [
        row
        for row in zip(names.words, names.counts, names.classes, strict=True)
        if row[1] >= min_precision * matched[row[0]]
    ]
    return Lexicon(*(list(column) for column in zip(*kept, strict=True))) if kept else Lexicon([], [], [])


class GazetteerTagger(ClassicalModel):
    """It finds nothing by itself: the tagger applies its `rules` to the untouched text, as it would over any model."""

    schema = Settings

    @classmethod
    def fit(cls, spec: ModelSpec, settings: Settings, examples: Examples) -> Weights:
        if not (settings.learn or settings.rules_file):
            raise NerlabError("with model.learn=false, the gazetteer needs model.rules_file=FILE.")
        rules = Rules(_learnt(examples, settings.min_precision) if settings.learn else Lexicon([], [], []), [])
        for given in read_rules(settings.rules_file) if settings.rules_file else ():
            if given.reach != rules.reach:
                raise NerlabError(f"only={given.reach} is for rules over a model. Give them with --rules.")
            rules += given
        spec.featuriser.lexicon = rules.names
        spec.featuriser.vocabularies["patterns"] = Vocabulary(
            f"{label}\t{pattern}" for pattern, label in rules.patterns
        )
        return {}

    def __init__(self, spec: ModelSpec, weights: Weights) -> None:
        super().__init__(spec, weights)
        assert spec.featuriser.lexicon is not None
        patterns = [item.split("\t", 1)[::-1] for item in spec.featuriser.vocabularies["patterns"].items]
        self.rules = Rules(spec.featuriser.lexicon, patterns)

    def add_words(self, path: Path) -> None:
        raise NerlabError("a gazetteer's names need labels. Give them as rules.")

    def best(self, sentences: Sequence[Sentence]) -> Predictions:
        return Predictions(np.empty((0, 4), np.int64), np.empty(0))

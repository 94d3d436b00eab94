"""Word-sense tagging (Gale, Church and Yarowsky, 1992): a unit's label from the bag of words around it.

Among the labels s seen with a word, it takes the one with the highest log P(s) + Σ log P(v | s).
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.features.batches import Encoded
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.features.templates import look_up
from nerlab.features.vocabulary import UNSEEN, Vocabulary
from nerlab.models.classical.base import Examples, Weights
from nerlab.models.classical.scored import ScoredModel
from nerlab.models.classical.symbols import words_of
from nerlab.settings import PositiveFloat, PositiveInt

_NEVER = -50.0  # the score of a label not seen with the word, which is taken only if the scheme leaves no other path


@dataclass
class Settings:
    window: PositiveInt
    smoothing: PositiveFloat


def _neighbours(words: np.ndarray, sentences: Sequence[Sentence], window: int) -> Iterator[np.ndarray]:
    """For each offset in the window, the word there, or UNSEEN beyond the sentence."""
    owner = np.repeat(np.arange(len(sentences)), [len(sentence.units) for sentence in sentences])
    for offset in (*range(-window, 0), *range(1, window + 1)):
        there = np.arange(len(words)) + offset
        inside = there.clip(0, len(words) - 1)
        yield np.where((there == inside) & (owner[inside] == owner), words[inside], UNSEEN)


class NaiveBayesTagger(ScoredModel):
    """A sense is the number word × tags + tag. Words seen once also train the senses of the unknown word."""

    schema = Settings

    @classmethod
    def fit(cls, spec: ModelSpec, settings: Settings, examples: Examples) -> Weights:
        tag_set = TagSet(spec.scheme)
        examples = examples.fully_labelled()
        words = [word.lower() for word in words_of(examples.sentences)]
        known = spec.featuriser.vocabularies["words"] = Vocabulary.of(Counter(words))
        ids = known.ids(words).astype(np.int64)
        frequency = np.bincount(ids, minlength=len(known))
        once = frequency[ids] == frequency[1:].min()
        keys = np.r_[ids * len(tag_set.names) + examples.tags, examples.tags[once]]
        senses, sense, counts = np.unique(keys, return_inverse=True, return_counts=True)
        around = (np.r_[v, v[once]] for v in _neighbours(ids, examples.sentences, settings.window))
        pairs, together = np.unique(
            np.concatenate([(sense * len(known) + v)[v > 0] for v in around]), return_counts=True
        )
        weights = {"senses": senses, "counts": counts, "pairs": pairs, "together": together}
        return weights | {"background": frequency / len(ids), "moves": np.where(tag_set.legal, 0, -np.inf)}

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        w = self.weights
        known = self.spec.featuriser.vocabularies["words"]
        size = len(self.tag_set.names)
        ids = known.ids(word.lower() for word in words_of(sentences)).astype(np.int64)
        strength = self.settings.smoothing
        first, stop = np.searchsorted(w["senses"], [ids * size, (ids + 1) * size])
        unit = np.repeat(np.arange(len(ids)), stop - first)
        sense = np.arange(len(unit)) + (stop - (stop - first).cumsum())[unit]
        totals = np.bincount(w["pairs"] // len(known), w["together"], len(w["senses"]))[sense] + strength
        score = np.log(w["counts"][sense])
        together = np.append(w["together"], 0)
        for word in (v[unit] for v in _neighbours(ids, sentences, self.settings.window)):
            seen = together[look_up(w["pairs"], sense * len(known) + word)]
            score += np.log(np.where(word > 0, (seen + strength * w["background"][word]) / totals, 1))
        scores = np.full((len(ids), size), -np.inf, np.float32)
        scores[unit, w["senses"][sense] % size] = score
        return Encoded.of(sentences, scores=(scores - scores.max(1, keepdims=True)).clip(min=_NEVER))

    def emissions(self, batch: dict[str, np.ndarray]) -> np.ndarray:
        return batch["scores"]

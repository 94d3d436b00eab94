"""What a neural model sees of a sentence: ids for its units, their bigrams or spellings, and its lexicon words."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from operator import add

import numpy as np

from nerlab.corpus.sentences import Sentence
from nerlab.features.batches import Encoded
from nerlab.features.vocabulary import Vocabulary
from nerlab.lexicon.folding import fold
from nerlab.lexicon.matching import Units, match
from nerlab.lexicon.wordlist import Lexicon

SPELLING = 20  # a longer token is spelt by its first and last ten characters
_CHUNK = 5000  # sentences whose strings are in memory at a time


def _fold(units: Units) -> Units:
    return fold(units) if isinstance(units, str) else list(map(fold, units))


def _bigrams(units: Units) -> Iterable[str]:
    """Each character with the next; the last has a line feed."""
    return map(add, units, chain(units[1:], "\n"))


def _spelling(token: str) -> str:
    return fold(token if len(token) <= SPELLING else token[: SPELLING // 2] + token[-SPELLING // 2 :], keep_case=True)


def _chunks(sentences: Sequence[Sentence]) -> Iterator[tuple[list[Units], list[Units], dict[str, Iterable[str]]]]:
    """The units as written, the units folded, and the values of each column."""
    for start in range(0, len(sentences), _CHUNK):
        chunk = sentences[start : start + _CHUNK]
        raw = [sentence.units for sentence in chunk]
        columns = enumerate(zip(*(sentence.columns for sentence in chunk), strict=True), 1)
        yield raw, list(map(_fold, raw)), {f"column{n}": chain.from_iterable(values) for n, values in columns}


def _match(lexicon: Lexicon, sentences: Sequence[Units], spaced: bool) -> np.ndarray:
    found = match(lexicon, sentences, spaced)
    return found[found[:, 2] - found[:, 1] > 1]


@dataclass
class Featuriser:
    """Its vocabularies are "units"; "bigrams" for characters, or "letters" and "column1"… for tokens; and "words" and
    "classes" for a lexicon.
    """

    vocabularies: dict[str, Vocabulary]
    lexicon: Lexicon | None
    spaced: bool

    @classmethod
    def fit(
        cls, sentences: Sequence[Sentence], *, bigrams: bool, lexicon: Lexicon | None, spaced: bool, min_count: int
    ) -> "Featuriser":
        """`sentences` must be training data alone. `min_count` applies to bigrams and words."""
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for raw, folded, columns in _chunks(sentences):
            for name, values in columns.items():
                counts[name].update(values)
            counts["units"].update(chain.from_iterable(folded))
            if not isinstance(raw[0], str):
                counts["letters"].update("".join(map(_spelling, chain.from_iterable(raw))))
            elif bigrams:
                counts["bigrams"].update(chain.from_iterable(map(_bigrams, folded)))
            if lexicon is not None:
                found = _match(lexicon, folded, spaced)[:, 3].tolist()
                counts["words"].update(map(lexicon.words.__getitem__, found))
                counts["classes"].update(map(lexicon.classes.__getitem__, found))
        floors = {"bigrams": min_count, "words": min_count}
        return cls(
            {name: Vocabulary.of(counter, floors.get(name, 1)) for name, counter in counts.items()}, lexicon, spaced
        )

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {name: len(vocabulary) for name, vocabulary in self.vocabularies.items()}

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        """At least one sentence, and none of them empty."""
        known = self.vocabularies
        per_unit: dict[str, list[np.ndarray]] = defaultdict(list)
        per_word: dict[str, list[np.ndarray]] = defaultdict(list)
        word_counts = []
        for raw, folded, columns in _chunks(sentences):
            for name, values in columns.items():
                per_unit[name].append(known[name].ids(values))
            per_unit["units"].append(known["units"].ids(chain.from_iterable(folded)))
            if "bigrams" in known:
                per_unit["bigrams"].append(known["bigrams"].ids(chain.from_iterable(map(_bigrams, folded))))
            if "letters" in known:
                spellings = list(map(_spelling, chain.from_iterable(raw)))
                letters = np.full((len(spellings), SPELLING), -1, np.int32)
                letters[np.arange(SPELLING) < np.c_[list(map(len, spellings))]] = known["letters"].ids(
                    "".join(spellings)
                )
                per_unit["letters"].append(letters)
            matches = np.empty((0, 4), np.int64)
            if self.lexicon is not None:
                matches = _match(self.lexicon, folded, self.spaced)
                found = matches[:, 3].tolist()
                per_word["edges"].append(matches[:, :3].astype(np.int32))
                per_word["words"].append(known["words"].ids(map(self.lexicon.words.__getitem__, found)))
                per_word["classes"].append(known["classes"].ids(map(self.lexicon.classes.__getitem__, found)))
            word_counts.append(np.bincount(matches[:, 0], minlength=len(raw)))
        lengths = np.fromiter((len(sentence.units) for sentence in sentences), np.int64, len(sentences))
        units, words = (
            {name: np.concatenate(parts) for name, parts in group.items()} for group in (per_unit, per_word)
        )
        return Encoded(lengths, units, np.concatenate(word_counts), words)

"""Some sentences, and the strings in them that each vocabulary counts."""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property, lru_cache
from itertools import chain
from operator import add

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.features.vocabulary import Vocabulary
from nerlab.lexicon.columns import code_points, take, text_of
from nerlab.lexicon.folding import fold, fold_characters, shape
from nerlab.lexicon.matching import Units, match
from nerlab.lexicon.trie import CODE_BITS
from nerlab.lexicon.wordlist import Lexicon

SPELLING = 20  # a longer token is spelt by its first and last ten characters
_shape = lru_cache(maxsize=1 << 16)(shape)


@cache
def _capitals() -> np.ndarray:
    """A table by code point, up to the last full-width capital, and then a 0 for all that follow."""
    return np.array([chr(code).isupper() for code in range(ord("Ｚ") + 2)], np.int32)


def is_capital(codes: np.ndarray) -> np.ndarray:
    """Return 1 for each code point that is a capital letter, and otherwise 0."""
    return _capitals().take(codes, mode="clip")


def _spelling(token: str) -> str:
    kept = token if len(token) <= SPELLING else token[: SPELLING // 2] + token[-SPELLING // 2 :]
    return fold(kept, keep_case=True)


class Chunk:
    """`matches` has a row of (sentence, start, end, lexicon index) for each word of `shortest` units or more."""

    def __init__(self, sentences: Sequence[Sentence], lexicon: Lexicon | None, spaced: bool, shortest: int) -> None:
        self.sentences = sentences
        self.lexicon = lexicon
        self.raw = [sentence.units for sentence in sentences]
        self.by_character = isinstance(self.raw[0], str)
        self.matches = np.empty((0, 4), np.int64)
        if lexicon is not None:
            found = match(lexicon, self.folded, spaced)
            self.matches = found[found[:, 2] - found[:, 1] >= shortest]

    @cached_property
    def _text(self) -> str:
        """Sentences of characters, folded, with a line feed after each."""
        return fold_characters("\n".join(self.raw) + "\n")  # type: ignore[arg-type]

    @cached_property
    def folded(self) -> Sequence[Units]:
        if self.by_character:
            return self._text.split("\n")[:-1]
        return [list(map(fold, tokens)) for tokens in self.raw]

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The code point of each character, and of the next; after a sentence's last comes a line feed."""
        codes = code_points(self._text)
        is_unit = codes[:-1] != ord("\n")
        return codes[:-1][is_unit], codes[1:][is_unit]

    @cached_property
    def _words(self) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(self.matches[:, 3], return_inverse=True)

    def capitals(self) -> np.ndarray:
        """Return [characters]: 1 for a capital letter, and otherwise 0."""
        return is_capital(code_points("".join(self.raw)))  # type: ignore[arg-type]

    def strings(self, name: str) -> Iterable[str]:
        if name == "units":
            return chain.from_iterable(self.folded)
        if name == "bigrams":
            return chain.from_iterable(map(add, units, chain(units[1:], "\n")) for units in self.folded)
        if name == "letters":
            return "".join(map(_spelling, chain.from_iterable(self.raw)))
        if name == "shapes":
            return map(_shape, chain.from_iterable(self.raw))
        if name in ("words", "classes"):
            return take(getattr(self.lexicon, name), self.matches[:, 3])
        column = int(name.removeprefix("column")) - 1
        return chain.from_iterable(sentence.columns[column] for sentence in self.sentences)

    def distinct(self, name: str) -> tuple[list[str], np.ndarray]:
        """The distinct "words", "classes" or "bigrams", and which of them each occurrence is."""
        if name == "bigrams":
            first, second = self._pairs
            keys, inverse = np.unique(first.astype(np.int64) << CODE_BITS | second, return_inverse=True)
            firsts, seconds = map(text_of, np.divmod(keys, 1 << CODE_BITS))
            return list(map(add, firsts, seconds)), inverse
        indices, inverse = self._words
        return take(getattr(self.lexicon, name), indices), inverse

    def ids(self, name: str, vocabulary: Vocabulary) -> np.ndarray:
        """The id of each of the `strings`; for "letters", a row [SPELLING] for each token, padded with −1."""
        if name == "units" and self.by_character:
            return vocabulary.character_ids(self._pairs[0])
        if name == "bigrams":
            return vocabulary.bigram_ids(*self._pairs)
        if name in ("words", "classes"):
            strings, inverse = self.distinct(name)
            return vocabulary.ids(strings)[inverse]
        ids = vocabulary.ids(self.strings(name))
        if name != "letters":
            return ids
        sizes = np.array([min(len(token), SPELLING) for token in chain.from_iterable(self.raw)])
        table = np.full((len(sizes), SPELLING), -1, np.int32)
        table[np.arange(SPELLING) < sizes[:, None]] = ids
        return table

"""What a neural model sees of a sentence: ids for its units, their bigrams or spellings, and its lexicon words."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain
from operator import add

import numpy as np

from nerlab.corpus.sentences import Sentence
from nerlab.features.batches import Encoded
from nerlab.features.subwords import Subwords, SubwordVectors
from nerlab.features.vocabulary import Vocabulary
from nerlab.lexicon.folding import fold, shape
from nerlab.lexicon.matching import match
from nerlab.lexicon.vectors import Vectors
from nerlab.lexicon.wordlist import Lexicon

SPELLING = 20  # a longer token is spelt by its first and last ten characters
_CHUNK = 5000  # sentences whose strings are in memory at a time
_LISTS = ("edges", "subwords")
_PER_WORD = ("words", "classes", "words_vectors")


_shape = lru_cache(maxsize=1 << 16)(shape)


def _spelling(token: str) -> str:
    return fold(token if len(token) <= SPELLING else token[: SPELLING // 2] + token[-SPELLING // 2 :], keep_case=True)


class _Chunk:
    """Some sentences, and the strings in them for each vocabulary."""

    def __init__(self, sentences: Sequence[Sentence], lexicon: Lexicon | None, spaced: bool) -> None:
        self.sentences, self.lexicon, self.raw = sentences, lexicon, [sentence.units for sentence in sentences]
        self.folded = [fold(units) if isinstance(units, str) else list(map(fold, units)) for units in self.raw]
        found = np.empty((0, 4), np.int64) if lexicon is None else match(lexicon, self.folded, spaced)
        self.matches = found[found[:, 2] - found[:, 1] > 1]

    def strings(self, name: str) -> Iterable[str]:
        if name == "units":
            return chain.from_iterable(self.folded)
        if name == "bigrams":  # each character with the next; the last has a line feed
            return chain.from_iterable(map(add, units, chain(units[1:], "\n")) for units in self.folded)
        if name == "letters":
            return "".join(map(_spelling, chain.from_iterable(self.raw)))
        if name == "shapes":
            return map(_shape, chain.from_iterable(self.raw))
        if name in ("words", "classes"):
            return map(getattr(self.lexicon, name).__getitem__, self.matches[:, 3].tolist())
        return chain.from_iterable(s.columns[int(name.removeprefix("column")) - 1] for s in self.sentences)

    def spelt(self, letters: np.ndarray) -> np.ndarray:
        """[units, SPELLING], padded with −1"""
        sizes = np.array([min(len(token), SPELLING) for token in chain.from_iterable(self.raw)])
        table = np.full((len(sizes), SPELLING), -1, np.int32)
        table[np.arange(SPELLING) < sizes[:, None]] = letters
        return table


@dataclass
class Featuriser:
    """Its vocabularies are "units"; "bigrams" for characters, or "letters", "shapes" and "column1"… for tokens; and
    "words" and "classes" for a lexicon. Pretrained `vectors` reach a batch as "units_vectors" and so on, and
    `subword_vectors`, side by side, under their own name.
    """

    vocabularies: dict[str, Vocabulary]
    lexicon: Lexicon | None
    spaced: bool
    vectors: dict[str, Vectors] = field(default_factory=dict)
    subwords: Subwords | None = None
    subword_vectors: list[SubwordVectors] = field(default_factory=list)

    def _chunks(self, sentences: Sequence[Sentence]) -> Iterator[_Chunk]:
        return (_Chunk(sentences[n : n + _CHUNK], self.lexicon, self.spaced) for n in range(0, len(sentences), _CHUNK))

    def strings(self, name: str, sentences: Sequence[Sentence]) -> Iterable[str]:
        return chain.from_iterable(chunk.strings(name) for chunk in self._chunks(sentences))

    def learn(self, sentences: Sequence[Sentence], *, bigrams: bool, shapes: bool, min_count: int) -> None:
        """Add to the vocabularies, from training data alone. `min_count` is for bigrams, words and shapes."""
        by_token = not isinstance(sentences[0].units, str)
        wanted = {
            "units": True,
            "bigrams": bigrams and not by_token,
            "letters": by_token,
            "shapes": shapes and by_token,
        }
        wanted |= {f"column{n + 1}": True for n in range(len(sentences[0].columns))}
        wanted |= dict.fromkeys(("words", "classes"), self.lexicon is not None)
        names = [name for name, is_wanted in wanted.items() if is_wanted]
        counts: dict[str, Counter[str]] = {name: Counter() for name in names}
        for chunk in self._chunks(sentences):
            for name in names:
                counts[name].update(chunk.strings(name))
        for name, counter in counts.items():
            found = Vocabulary.of(counter, min_count if name in ("bigrams", "words", "shapes") else 1)
            self.vocabularies[name] = self.vocabularies[name] + found if name in self.vocabularies else found

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each vocabulary, and the width of each kind of vector."""
        widths = {f"{name}_vectors": vectors.matrix.shape[1] for name, vectors in self.vectors.items()}
        if self.subword_vectors:
            widths["subword_vectors"] = sum(vectors.table.shape[1] for vectors in self.subword_vectors)
        return {name: len(vocabulary) for name, vocabulary in self.vocabularies.items()} | widths

    @cached_property
    def _vector_ids(self) -> dict[str, Vocabulary]:
        return {name: Vocabulary(vectors.words) for name, vectors in self.vectors.items()}

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        """At least one sentence, and none of them empty."""
        parts: dict[str, list[np.ndarray]] = defaultdict(list)
        for number, chunk in enumerate(self._chunks(sentences)):
            for name, vocabulary in self.vocabularies.items():
                ids = vocabulary.ids(chunk.strings(name))
                parts[name].append(chunk.spelt(ids) if name == "letters" else ids)
            for name, vocabulary in self._vector_ids.items():
                parts[f"{name}_vectors"].append(vocabulary.ids(chunk.strings(name)))
            shift = np.array([number * _CHUNK, 0, 0, 0])
            if self.subwords:
                parts["subwords"].append((self.subwords.of(chunk.raw, self.spaced) + shift).astype(np.int32))
            if self.lexicon:
                parts["edges"].append((chunk.matches + shift)[:, :3].astype(np.int32))
        per_unit = {name: np.concatenate(arrays) for name, arrays in parts.items()}
        lists, per_word = ({n: per_unit.pop(n) for n in names if n in per_unit} for names in (_LISTS, _PER_WORD))
        tables = {f"{name}_vectors": vectors.matrix for name, vectors in self.vectors.items()}
        if self.subword_vectors:
            tokens = [token for sentence in sentences for token in sentence.units]
            distinct = Vocabulary(dict.fromkeys(tokens))
            per_unit["subword_vectors"] = distinct.ids(tokens)
            tables["subword_vectors"] = np.hstack([vectors.of(distinct.items) for vectors in self.subword_vectors])
        lengths = np.fromiter((len(sentence.units) for sentence in sentences), np.int64, len(sentences))
        return Encoded(lengths, per_unit, lists, per_word, tables)

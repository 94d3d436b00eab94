"""What a neural model sees of a sentence: ids for its units, their bigrams or spellings, and its lexicon words."""

from collections import Counter
from collections.abc import Iterable, Iterator, MutableMapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.features.batches import Encoded
from nerlab.features.chunks import Chunk
from nerlab.features.subwords import Subwords, SubwordVectors
from nerlab.features.vocabulary import Vocabulary
from nerlab.lexicon.vectors import Vectors
from nerlab.lexicon.wordlist import Lexicon

_CHUNK = 10_000  # sentences whose strings are in memory at a time
_LISTS = ("edges", "subwords")
_PER_WORD = ("words", "classes", "words_vectors", "counts")


@dataclass
class Featuriser:
    """Its vocabularies are "units"; "bigrams" for characters, or "letters", "shapes" and "column1"… for tokens; and
    "words" and "classes" for a lexicon. Pretrained `vectors` reach a batch as "units_vectors" and so on, and
    `subword_vectors`, side by side, under their own name.
    """

    vocabularies: MutableMapping[str, Vocabulary]
    lexicon: Lexicon | None
    spaced: bool
    vectors: MutableMapping[str, Vectors] = field(default_factory=dict)
    subwords: Subwords | None = None
    subword_vectors: list[SubwordVectors] = field(default_factory=list)

    word_sets: bool = False  # as SoftLexicon needs: words of one unit too, and each word's "counts"
    capitals: bool = False  # whether a batch has "capitals", which is 1 at each character that is a capital letter

    @property
    def shortest_word(self) -> int:
        """The fewest units of a lexicon word that counts as a match."""
        return 1 if self.word_sets else 2

    def _chunks(self, sentences: Sequence[Sentence]) -> Iterator[Chunk]:
        for start in range(0, len(sentences), _CHUNK):
            yield Chunk(sentences[start : start + _CHUNK], self.lexicon, self.spaced, self.shortest_word)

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
        return {name: Vocabulary(vectors.words) for name, vectors in self.vectors.items() if not vectors.composes}

    def _encode_chunk(self, chunk: Chunk, first: int, met: dict[str, dict[str, int]]) -> dict[str, np.ndarray]:
        """`first` is the number of its first sentence. `met` numbers the strings whose vectors are composed."""
        arrays = {name: chunk.ids(name, vocabulary) for name, vocabulary in self.vocabularies.items()}
        for name, vocabulary in self._vector_ids.items():
            arrays[f"{name}_vectors"] = chunk.ids(name, vocabulary)
        for name, numbers in met.items():
            strings, inverse = chunk.distinct(name)
            ids = [numbers.setdefault(string, len(numbers) + 1) for string in strings]
            arrays[f"{name}_vectors"] = np.array(ids, np.int32)[inverse]
        if self.capitals:
            arrays["capitals"] = chunk.capitals()
        shift = np.array([first, 0, 0, 0])
        if self.subwords:
            arrays["subwords"] = (self.subwords.of(chunk.raw, self.spaced) + shift).astype(np.int32)
        if self.lexicon:
            arrays["edges"] = (chunk.matches + shift)[:, :3].astype(np.int32)
        if self.lexicon and self.word_sets:
            arrays["counts"] = self.lexicon.count_array[chunk.matches[:, 3]]
        return arrays

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        """At least one sentence, and none of them empty."""
        met: dict[str, dict[str, int]] = {name: {} for name, vectors in self.vectors.items() if vectors.composes}
        parts = [self._encode_chunk(chunk, n * _CHUNK, met) for n, chunk in enumerate(self._chunks(sentences))]
        per_unit = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        lists = {name: per_unit.pop(name) for name in _LISTS if name in per_unit}
        per_word = {name: per_unit.pop(name) for name in _PER_WORD if name in per_unit}
        tables = {
            f"{name}_vectors": vectors.select(list(met[name])) if name in met else vectors.matrix
            for name, vectors in self.vectors.items()
        }
        if self.subword_vectors:
            tokens = [token for sentence in sentences for token in sentence.units]
            distinct = Vocabulary(dict.fromkeys(tokens))
            per_unit["subword_vectors"] = distinct.ids(tokens)
            tables["subword_vectors"] = np.hstack([vectors.of(distinct.items) for vectors in self.subword_vectors])
        lengths = np.fromiter((len(sentence.units) for sentence in sentences), np.int64, len(sentences))
        units = np.fromiter((sentence.units for sentence in sentences), object, len(sentences))
        return Encoded(lengths, per_unit, lists, per_word, tables, {"sentences": units})

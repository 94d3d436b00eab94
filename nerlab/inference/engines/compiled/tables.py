"""Compiling a character model's vocabularies, lexicon and embeddings to `Tables`."""

from itertools import count, repeat

import numpy as np

from nerlab.features.batches import Arrays
from nerlab.features.chunks import is_capital
from nerlab.features.featuriser import Featuriser
from nerlab.inference.engines.compiled.embeddings import (
    Kinds,
    kinds_of,
    ngram_scores,
    projected_vectors,
    trained_rows,
    word_module,
)
from nerlab.inference.engines.compiled.hashing import hash_table
from nerlab.kernels.tagging.layout import ABSENT, KIND, ROW, HashTable, Rows, Tables
from nerlab.lexicon.columns import Column, code_points, text_of
from nerlab.lexicon.folding import folded_code_points
from nerlab.lexicon.trie import CODE_BITS

_NO_KEYS = np.empty(0, np.int64)
_UNKNOWN = "\n\n\n"  # a string that no vocabulary holds


class _Compiler:
    def __init__(self, featuriser: Featuriser, weights: Arrays, in_8_bits: bool) -> None:
        self.in_8_bits = in_8_bits
        self.featuriser = featuriser
        self.weights = weights
        lexicon = featuriser.lexicon
        self.rows = {name: self._row_numbers(name) for name in ("units", "bigrams", "words")}
        texts = ["\n", *map("".join, self.rows.values()), Column.of(lexicon.words).text if lexicon else ""]
        codes = np.flatnonzero(np.bincount(code_points("".join(texts))))
        self.alphabet = [_UNKNOWN, *text_of(codes)]
        self.symbol_of = np.zeros(codes[-1] + 2, np.int64)
        self.symbol_of[codes] = np.arange(1, len(codes) + 1)

    def _row_numbers(self, name: str) -> dict[str, int]:
        """The vocabulary's strings keep their ids, and those that have only a vector follow."""
        vocabulary = self.featuriser.vocabularies.get(name)
        vectors = self.featuriser.vectors.get(name)
        numbers = dict(zip(vocabulary.items if vocabulary else (), count(1), strict=False))
        more = [word for word in (vectors.words if vectors else ()) if word not in numbers]
        numbers.update(zip(more, count(len(numbers) + 1), strict=False))
        return numbers

    def units(self) -> np.ndarray:
        trained = trained_rows(self.featuriser, self.weights, "units", "embedder.units")
        vectors = projected_vectors(self.featuriser, self.weights, "units", "embedder.units")
        return trained[self.featuriser.vocabularies["units"].ids(self.alphabet)] + vectors.select(self.alphabet)

    def symbols(self) -> np.ndarray:
        folded = folded_code_points(len(self.symbol_of))
        capitals = is_capital(np.arange(len(folded))) * self.featuriser.capitals
        return (2 * self.symbol_of.take(folded, mode="clip") + capitals).astype(np.int32)

    def embeddings(self, name: str, key: str) -> Rows:
        if name not in self.featuriser.vocabularies:
            return self._stored(np.zeros((1, 0), np.float32), np.zeros((len(self.alphabet), 0), np.float32))
        trained = trained_rows(self.featuriser, self.weights, name, key)
        vectors = projected_vectors(self.featuriser, self.weights, name, key)
        known = vectors.select([_UNKNOWN, *self.rows[name]])
        known[: len(trained)] += trained
        known[len(trained) :] += trained[0]
        return self._stored(known, vectors.select(self.alphabet) * vectors.composes)

    def _stored(self, known: np.ndarray, parts: np.ndarray) -> Rows:
        if not self.in_8_bits:
            return Rows(known, np.ones(known.shape[1], np.float32), parts)
        scales = np.abs(known).max(0, initial=1e-20) / np.iinfo(np.int8).max
        known /= scales
        return Rows(np.rint(known, out=known).astype(np.int8), scales, parts)

    def bigrams(self) -> tuple[HashTable, Rows]:
        bigrams = self.rows["bigrams"]
        lengths = np.fromiter(map(len, bigrams), np.int64, len(bigrams))
        rows = np.flatnonzero(lengths == 2)  # the vectors have single characters too
        symbols = self.symbol_of[code_points("".join(bigrams))]
        firsts = lengths.cumsum()[rows] - 2
        index = hash_table(symbols[firsts] * len(self.alphabet) + symbols[firsts + 1], rows + 1)
        return index, self.embeddings("bigrams", "embedder.bigrams")

    def trie(self) -> tuple[HashTable, np.ndarray]:
        """Return the trie's edges, and for each node the index of the word that ends there, or ABSENT."""
        keys = [_NO_KEYS]
        endings = [np.array([ABSENT])]
        origin = 0  # the number of the first node one level up
        for level_keys, ending in self.featuriser.lexicon.trie.levels if self.featuriser.lexicon else ():
            parents, codes = np.divmod(level_keys, 1 << CODE_BITS)
            keys.append((origin + parents) * len(self.alphabet) + self.symbol_of[codes])
            origin += len(endings[-1])
            endings.append(ending)
        every = np.concatenate(keys)
        return hash_table(every, np.arange(1, len(every) + 1)), np.concatenate(endings)

    def nodes(self, endings: np.ndarray) -> np.ndarray:
        nodes = np.full((len(endings), 2), ABSENT, np.int32)
        if lexicon := self.featuriser.lexicon:
            words = Column.of(lexicon.words)
            lengths = words.ends - words.starts
            kinds = kinds_of(self.featuriser.vocabularies["classes"].ids(lexicon.classes), lengths)
            kinds[lengths < self.featuriser.shortest_word] = ABSENT
            nodes[:, ROW] = np.fromiter(map(self.rows["words"].get, words, repeat(0)), np.int32)[endings]
            nodes[:, KIND] = np.where(endings == ABSENT, ABSENT, kinds[endings])
        return nodes


def compile_tables(featuriser: Featuriser, weights: Arrays, kinds: Kinds, *, in_8_bits: bool) -> Tables:
    compiler = _Compiler(featuriser, weights, in_8_bits)
    units = compiler.units()
    trie, endings = compiler.trie()
    counts = featuriser.lexicon.count_array[endings] if featuriser.lexicon and featuriser.word_sets else _NO_KEYS
    return Tables(
        compiler.symbols(),
        units,
        weights["embedder.capitals.weight"] if featuriser.capitals else np.zeros((2, units.shape[1]), np.float32),
        *compiler.bigrams(),
        trie,
        compiler.nodes(endings),
        compiler.embeddings("words", f"{word_module(featuriser)}.words"),
        *kinds,
        np.log(counts + 2.0),
        ngram_scores(featuriser, weights, "units")[featuriser.vocabularies["units"].ids(compiler.alphabet)],
        ngram_scores(featuriser, weights, "bigrams"),
    )

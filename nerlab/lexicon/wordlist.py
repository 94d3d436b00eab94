"""A lexicon: words with a count and a class each, from jieba's dictionary or the user's list."""

import importlib.util
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from nerlab.corpus.files.source import Source
from nerlab.errors import NerlabError, excerpt
from nerlab.lexicon.columns import Column, split_columns
from nerlab.lexicon.folding import fold
from nerlab.lexicon.trie import Trie

_COUNT = re.compile(r"\d{1,18}(\.\d*)?")


@dataclass
class Lexicon:
    """The words are folded and distinct. A missing count is 1, and a missing class is ""."""

    words: Sequence[str]
    counts: Sequence[int]
    classes: Sequence[str]

    @cached_property
    def trie(self) -> Trie:
        return Trie(self.words)

    @cached_property
    def count_array(self) -> np.ndarray:
        return np.array(self.counts, np.int64)

    @classmethod
    def read(cls, name: str | Path, normal: Callable[[str], str] = fold) -> "Lexicon":
        """`name` is "jieba", or a file with a word to a line, then perhaps a count and a class, as in jieba's."""
        source = Source(lexicon_file(name))
        entries = list(_entries(source))
        if not entries:
            raise source.error("the word list is empty. Give one with a word on each line.")
        words, counts, classes = zip(*entries, strict=True)
        return cls(normal("\n".join(words)).split("\n"), list(counts), list(classes))._distinct()

    def __add__(self, other: "Lexicon") -> "Lexicon":
        joined = Lexicon([*self.words, *other.words], [*self.counts, *other.counts], [*self.classes, *other.classes])
        return joined._distinct()

    def simplified(self, simplify: Callable[[str], str]) -> "Lexicon":
        """Where it has a word in both scripts, the Simplified entry is kept."""
        own = set(self.words)
        words = simplify("\n".join(self.words)).split("\n")
        kept = [n for n, word in enumerate(self.words) if words[n] == word or words[n] not in own]
        counts = [self.counts[n] for n in kept]
        return Lexicon([words[n] for n in kept], counts, [self.classes[n] for n in kept])._distinct()

    def _distinct(self) -> "Lexicon":
        """Of equal words, the last is kept."""
        kept = dict(zip(self.words, range(len(self.words)), strict=True))
        return Lexicon(list(kept), [self.counts[n] for n in kept.values()], [self.classes[n] for n in kept.values()])

    def dumps(self) -> str:
        return "\n".join(map("\t".join, zip(self.words, map(str, self.counts), self.classes, strict=True)))

    @classmethod
    def loads(cls, table: bytes) -> "Lexicon":
        words, counts, classes = split_columns(table, 3)
        numbers = array("q", np.fromstring(counts, np.int64, sep="\n").tobytes())
        return cls(Column.of_lines(words), numbers, Column.of_lines(classes))


def lexicon_file(name: str | Path) -> Path:
    if name != "jieba":
        return Path(name).expanduser()
    package = importlib.util.find_spec("jieba")  # found, not imported: importing it is slow and noisy
    if package is None or package.origin is None:
        raise NerlabError(
            "the default lexicon is jieba's dictionary. Run `pip install jieba`, or set model.lexicon=FILE."
        )
    return Path(package.origin).parent / "dict.txt"


def _entries(source: Source) -> Iterator[tuple[str, int, str]]:
    """Fields are split at tabs, or else at spaces if what follows the word fits; otherwise the line is one phrase."""
    for number, line in source.lines():
        line = line.strip()
        word, *rest = line.split("\t" if "\t" in line else " ")
        if len(rest) == 2 and rest[0].isdecimal() and len(rest[0]) < 19:
            yield word.strip(), int(rest[0]), rest[1]
            continue
        rest = [field.strip() for field in rest if field.strip()]
        count = int(float(rest.pop(0))) if rest and _COUNT.fullmatch(rest[0]) else None
        if "\t" not in line and count is None and rest and (word.isascii() or len(rest) > 1):
            yield " ".join([word, *rest]), 1, ""
        elif len(rest) > 1:
            raise source.error(f"expected a word, then at most a count and a class, but found {excerpt(line)}.", number)
        elif word:
            yield word.strip(), 1 if count is None else count, "".join(rest)

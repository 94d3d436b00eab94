"""A lexicon: words with a count and a class each, from jieba's dictionary or the user's list."""

import importlib.util
from array import array
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from operator import ne
from pathlib import Path

import numpy as np

from nerlab.corpus.files.source import Source
from nerlab.errors import NerlabError
from nerlab.lexicon.columns import Column, split_columns
from nerlab.lexicon.folding import fold_characters
from nerlab.lexicon.list_files import Columns, read_columns
from nerlab.lexicon.trie import Trie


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
    def read(cls, name: str | Path, normal: Callable[[str], str] = fold_characters) -> "Lexicon":
        """`name` is "jieba", or a file with a word to a line, then perhaps a count and a class, as in jieba's."""
        words, counts, classes = _columns_of_jieba() if name == "jieba" else read_columns(Source(lexicon_file(name)))
        return cls(normal("\n".join(words)).split("\n"), counts, classes)._distinct()

    def __add__(self, other: "Lexicon") -> "Lexicon":
        joined = Lexicon([*self.words, *other.words], [*self.counts, *other.counts], [*self.classes, *other.classes])
        return joined._distinct()

    def simplified(self, simplify: Callable[[str], str]) -> "Lexicon":
        """Where it has a word in both scripts, the Simplified entry is kept."""
        words = simplify("\n".join([*self.words, ""])).split("\n")[:-1]
        is_changed = list(map(ne, words, self.words))
        taken = set(compress(words, is_changed)).intersection(self.words)
        kept = [n for n, word in enumerate(words) if not (is_changed[n] and word in taken)]
        return Lexicon(words, self.counts, self.classes)._only(kept)._distinct()

    def _only(self, rows: Collection[int]) -> "Lexicon":
        return Lexicon(*(list(map(column.__getitem__, rows)) for column in (self.words, self.counts, self.classes)))  # type: ignore[arg-type]

    def _distinct(self) -> "Lexicon":
        """Of equal words, the last is kept."""
        return self._only(dict(zip(self.words, range(len(self.words)), strict=True)).values())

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


def _columns_of_jieba() -> Columns:
    """Each of its lines has all three fields, so it can be split at once."""
    fields = lexicon_file("jieba").read_text("utf-8").split()
    return fields[0::3], list(map(int, fields[1::3])), fields[2::3]

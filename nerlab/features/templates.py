"""CRF++ feature templates, and the features that they give a batch of sentences, all as arrays."""

import re
from collections.abc import Callable, MutableMapping, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nerlab.corpus.files.source import Source
from nerlab.corpus.text.sentences import Sentence
from nerlab.errors import Location, NerlabError, excerpt
from nerlab.features.vocabulary import Vocabulary
from nerlab.lexicon.folding import fold, shape

_MACRO = re.compile(r"%(x|lower|shape|(?:prefix|suffix)[1-9])\[ *([-+]?\d{1,2}) *, *(\d{1,2}) *\]")
_AFTER = -1000  # before a sentence a value is its negative position, and after it this less the distance
_MIX = np.uint64(0x9E3779B97F4A7C15)


class Template(NamedTuple):
    """`U…` conditions a tag on the input, and `B…` a pair of tags. A macro is ("function,column", row)."""

    text: str
    macros: list[tuple[str, int]]

    @classmethod
    def parse(cls, text: str, columns: int, place: Location | None = None) -> "Template":
        if not text.startswith(("U", "B")) or "%" in _MACRO.sub("", text):
            raise NerlabError(
                f"{excerpt(text)} is not a template such as U01:%x[-1,0]/%x[0,0]. Fix the template.", place
            )
        if any(int(column) > columns for _, _, column in _MACRO.findall(text)):
            remedy = "Column 0 is the token; name the others with data.columns, as in [pos]."
            raise NerlabError(f"{excerpt(text)} reads a column beyond the last, {columns}. {remedy}", place)
        return cls(text, [(f"{name},{int(column)}", int(row)) for name, row, column in _MACRO.findall(text)])

    def spell(self, values: Sequence[int], vocabularies: MutableMapping[str, Vocabulary]) -> str:
        """One feature, as CRF++ would write it."""
        words = (
            vocabularies[stream].items[value - 1] if value > 0 else f"_B{value if value > _AFTER else _AFTER - value:+}"
            for (stream, _), value in zip(self.macros, values, strict=True)
        )
        return _MACRO.sub(lambda _: next(words), self.text)


def read_templates(path: str, columns: int) -> list[str]:
    source = Source(Path(path).expanduser())
    lines = [(number, line.strip()) for number, line in source.lines() if line.strip()[:1] not in ("", "#")]
    return [Template.parse(line, columns, source.place(number)).text for number, line in lines]


def default_templates(by_token: bool, columns: int) -> list[str]:
    windows = [(-2,), (-1,), (0,), (1,), (2,), (-1, 0), (0, 1), (-2, -1), (1, 2), (-1, 1)]

    def grams(function: str, column: int, rows: Sequence[tuple[int, ...]]) -> list[str]:
        return ["/".join(f"%{function}[{row},{column}]" for row in window) for window in rows]

    bodies = ["", *grams("lower", 0, windows[: 7 if by_token else None]), *grams("shape", 0, [(-1, 0, 1)])]
    if by_token:
        bodies += [f"%{name}[0,0]" for name in ("shape", "prefix3", "suffix1", "suffix2", "suffix3", "suffix4")]
    for column in range(1, columns + 1):
        bodies += grams("x", column, [*windows[:9], (-2, -1, 0), (-1, 0, 1), (0, 1, 2)])
        bodies += [f"%lower[{a},0]/%x[{b},{column}]" for a, b in ((0, 0), (0, -1), (0, 1), (-1, 0), (1, 0))]
    return [f"U{n:02}:{body}" for n, body in enumerate(bodies)]


def _function(name: str) -> Callable[[str], str]:
    if name[-1].isdigit():
        part = slice(int(name[-1])) if name.startswith("prefix") else slice(-int(name[-1]), None)
        return lambda unit: fold(unit)[part]
    functions: dict[str, Callable[[str], str]] = {"x": str, "lower": fold, "shape": shape}
    return functions[name]


class Extractor:
    """With `grow`, strings that a stream's vocabulary lacks are added to it, as they must be in training alone."""

    def __init__(
        self, sentences: Sequence[Sentence], vocabularies: MutableMapping[str, Vocabulary], *, grow: bool = False
    ) -> None:
        self.sentences = sentences
        self.vocabularies = vocabularies
        self.grow = grow
        self.lengths = np.array([len(sentence.units) for sentence in sentences], np.int64)
        self._position = np.arange(self.lengths.sum()) - np.repeat(self.lengths.cumsum() - self.lengths, self.lengths)
        self._left = np.repeat(self.lengths, self.lengths) - self._position
        self._streams: dict[str, np.ndarray] = {}
        self._columns: dict[int, tuple[list[str], np.ndarray]] = {}

    def _stream(self, stream: str) -> np.ndarray:
        name = stream.split(",")[0]
        column = int(stream.split(",")[1])
        if column not in self._columns:
            cells = [sentence.columns[column - 1] if column else sentence.units for sentence in self.sentences]
            distinct = Vocabulary(dict.fromkeys(chain.from_iterable(cells)))
            self._columns[column] = distinct.items, distinct.ids(chain.from_iterable(cells)) - 1
        if stream not in self._streams:
            strings = list(map(_function(name), self._columns[column][0]))
            if self.grow:
                self.vocabularies[stream] = Vocabulary(dict.fromkeys(strings))
            self._streams[stream] = self.vocabularies[stream].ids(strings)[self._columns[column][1]]
        return self._streams[stream]

    def values(self, template: Template) -> np.ndarray:
        """[units, macros]"""
        values = np.empty((len(self._position), len(template.macros)), np.int32)
        for n, (stream, row) in enumerate(template.macros):
            inside = np.where(row >= self._left, _AFTER - 1 - row + self._left, np.roll(self._stream(stream), -row))
            values[:, n] = np.where(self._position + row < 0, self._position + row, inside)
        return values


def keys(values: np.ndarray) -> np.ndarray:
    """A 64-bit key for each row, which two different rows all but never share."""
    key = np.zeros(len(values), np.uint64)
    for column in values.T:
        key = (key ^ (key >> np.uint64(29)) ^ column.astype(np.uint64)) * _MIX
    return key


def look_up(table: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Each key's place in a sorted table, or −1."""
    if not len(table):
        return np.full(len(wanted), -1)
    place = np.searchsorted(table, wanted).clip(max=len(table) - 1)
    return np.where(table[place] == wanted, place, -1)

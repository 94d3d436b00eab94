"""The ways in which offsets may count, and spans as a file gives them."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from nerlab.corpus.text.spans import Offsets
from nerlab.errors import Location, NerlabError, suggest

UNITS = {
    "characters": "characters",
    "utf16": "UTF-16 units",
    "crlf": "CRLF as one character",
    "bytes": "UTF-8 bytes",
    "tokens": "tokens",
}
_ENDS = {(0, 0): "", (0, 1): "inclusive", (-1, 0): "from-1,inclusive", (-1, -1): "from-1", (0, -1): "overshoot"}
_SYNONYMS = {"chars": "characters", "codepoints": "characters", "exclusive": "", "token": "tokens", "from1": "from-1"}
UNEVEN = re.compile("[\r\U00010000-\U0010ffff]")  # where the units differ


class RawSpan(NamedTuple):
    """A span as a file gives it, before its offsets are checked."""

    start: Any
    end: Any
    label: Any
    surface: str | None = None
    confidence: Any = None
    place: Location | None = None  # if it has one of its own
    id: Any = None
    meta: dict[str, Any] | None = None


class OffsetConvention(NamedTuple):
    """Add `shifts` to a file's offsets, and they count `unit` from 0, with the end exclusive."""

    unit: str = "characters"
    shifts: tuple[int, int] = (0, 0)
    absolute: bool = False  # from the start of a longer document, of which the text is a part

    @property
    def option(self) -> str:
        return ",".join(filter(None, (self.unit, _ENDS[self.shifts], "absolute" if self.absolute else "")))

    def __str__(self) -> str:
        return self.option.replace(self.unit, UNITS[self.unit]).replace(",", ", ")

    @classmethod
    def parse(cls, option: str) -> "OffsetConvention":
        plain = (re.sub("[-_ ]", "", word) for word in re.split("[,+]", option.lower()))
        words = {_SYNONYMS.get(word, word) for word in plain} - {""}
        known = [*UNITS, "exclusive", "inclusive", "from-1", "overshoot", "absolute"]
        if wrong := words - set(known):
            raise NerlabError(f"offsets cannot count {min(wrong)!r}. {suggest(min(wrong), known)}")
        first = -("from-1" in words)
        shifts = first, first + ("inclusive" in words) - ("overshoot" in words and not first)
        return cls(next((unit for unit in UNITS if unit in words), "characters"), shifts, "absolute" in words)


PLAIN = OffsetConvention()


@dataclass
class RawDocument:
    """A document before its offsets are checked. `words` are the tokens that a file might be counting."""

    text: str
    raw_spans: list[RawSpan]
    place: Location | None
    words: list[Offsets] | None = None
    origin: int = 0  # where it starts in a longer document
    rest: dict[str, Any] = field(default_factory=dict)  # the other arguments of its `Document`

    @cached_property
    def word_edges(self) -> set[int]:
        return {edge for word in self.words or () for edge in word}

    def _positions(self, unit: str) -> tuple[dict[int, int], dict[int, int]]:
        """The character at which a span starts, and that at which it ends, for each offset."""
        text = self.text
        if unit == "tokens":
            words = self.words or [match.span() for match in re.finditer(r"\S+", text)]
            return {n: a for n, (a, _) in enumerate(words)}, {n: b for n, (_, b) in enumerate(words, 1)}
        if unit == "crlf":
            sizes = [int(not text.startswith("\r\n", n)) for n in range(len(text))]
        else:
            sizes = [1 + (c > "\uffff") if unit == "utf16" else len(c.encode(errors="replace")) for c in text]
        positions = {offset: n for n, offset in reversed(list(enumerate(accumulate(sizes, initial=0))))}
        return positions, positions

    def offsets(self, convention: OffsetConvention) -> list[Offsets]:
        left, right = (shift - self.origin * convention.absolute for shift in convention.shifts)
        pairs = [(raw_span.start + left, raw_span.end + right) for raw_span in self.raw_spans]
        if convention.unit == "characters" or (convention.unit in ("utf16", "crlf") and not UNEVEN.search(self.text)):
            return pairs
        starts, ends = self._positions(convention.unit)
        return [(starts.get(start, -1), ends.get(end, -1)) for start, end in pairs]

    def fits(self, raw_span: RawSpan, start: int, end: int) -> bool:
        if not 0 <= start < end <= len(self.text):
            return False
        found = self.text[start:end]
        return raw_span.surface is None or found == raw_span.surface or _loose(found) == _loose(raw_span.surface)


def _loose(text: str) -> str:
    """Tools collapse white space, escape line breaks and change case in the text that they record."""
    return "".join(re.sub(r"\\[nrt]", "", text).casefold().split())

"""Cutting a document into the sentences and units that a model tags, and fitting spans to those units."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from nerlab.corpus.document import Document, Span
from nerlab.corpus.schemes import UNKNOWN, Scheme, UnitSpan
from nerlab.corpus.tokenising import tokenise
from nerlab.errors import NerlabError, Place, Tally
from nerlab.settings import Count

_SPACE = re.compile(r"\s")
_LINE_BREAK = re.compile(r"[\n\r]+")
_SENTENCE_END = re.compile(
    r"""[。！？；]+[”’」』）》]*|[!?]+["')]*(?=\s|[^\x00-\x7f])|(?<![A-Z])\.["')]*(?=\s+\W?[A-Z])"""
)


class Sentence(NamedTuple):
    """Units, with their offsets in the document's text. Characters are held as one string."""

    units: Sequence[str]
    starts: Sequence[int]
    ends: Sequence[int]
    columns: tuple[Sequence[str], ...] = ()  # those that the splitter names, with a value for each unit

    def part(self, start: int, end: int) -> "Sentence":
        columns = tuple(column[start:end] for column in self.columns)
        return Sentence(self.units[start:end], self.starts[start:end], self.ends[start:end], columns)


@dataclass(frozen=True)
class Splitter:
    """A line of up to `max_length` units is one sentence, and a longer line is cut after each sentence in it.

    `spaces` says whether white space is a unit to "tag", is there to "skip", or is where to "cut" a sentence.
    """

    unit: Literal["char", "token"]
    spaces: Literal["tag", "skip", "cut"]
    max_length: Count
    columns: list[str] = field(default_factory=list)  # those of a document that a token model reads, such as "pos"

    def units(self, document: Document) -> Sentence:
        text, keep_spaces = document.text, self.spaces == "tag"
        if self.unit == "token":
            tokens = tokenise(text) if document.tokens is None else document.tokens
            if tokens and (missing := [name for name in self.columns if name not in document.columns]):
                remedy = "Give a column file that has it, or train with data.columns=[]."
                raise NerlabError(f"this model reads a {missing[0]} column, which is absent. {remedy}", document.place)
            columns = tuple(document.columns.get(name, ()) for name in self.columns)
            return Sentence([text[a:b] for a, b in tokens], [a for a, _ in tokens], [b for _, b in tokens], columns)
        if not (_LINE_BREAK if keep_spaces else _SPACE).search(text):
            return Sentence(text, range(len(text)), range(1, len(text) + 1))
        starts = [i for i, c in enumerate(text) if (c not in "\r\n" if keep_spaces else not c.isspace())]
        return Sentence("".join([text[i] for i in starts]), starts, [i + 1 for i in starts])

    def sentences(self, document: Document, keep_whole: Sequence[Span] = ()) -> list[Sentence]:
        """No cut falls inside a span of `keep_whole`."""
        whole, text = self.units(document), document.text
        if not text or text.isspace() or not whole.units:
            return []
        breaks = _SPACE if self.spaces == "cut" else _LINE_BREAK
        if len(whole.units) <= self.max_length and not breaks.search(text):
            return [whole]
        spans = sorted(span.key for span in keep_whole)
        opened, reach = [start for start, _, _ in spans], [0, *accumulate((end for _, end, _ in spans), max)]

        def cuts(pattern: re.Pattern[str], first: int, stop: int) -> Iterator[tuple[int, int]]:
            matches = pattern.finditer(text, whole.starts[first], whole.ends[stop - 1])
            inner = (unit for match in matches if (unit := bisect_left(whole.starts, match.end())) < stop)
            free = (u for u in inner if reach[bisect_left(opened, whole.ends[u - 1])] <= whole.starts[u])
            return pairwise(sorted({first, *free, stop}))

        return [
            whole.part(*piece)
            for line in cuts(breaks, 0, len(whole.units))
            for piece in (cuts(_SENTENCE_END, *line) if line[1] - line[0] > self.max_length else [line])
        ]


def fit_spans(
    spans: Sequence[Span], starts: Sequence[int], ends: Sequence[int], tally: Tally, place: Place | None
) -> list[UnitSpan]:
    """Spans as tags can hold them: widened to whole units, and where two overlap, the longer (or else the earlier)."""
    fitted = []
    for span in spans:
        first, stop = bisect_right(ends, span.start), bisect_left(starts, span.end)
        if first >= stop:
            tally.add("spans that hold only white space, left out", place)
            continue
        if starts[first] < span.start or ends[stop - 1] > span.end:
            tally.add("spans that start or end inside a token, widened to whole tokens", place)
        elif starts[first] > span.start or ends[stop - 1] < span.end:
            tally.add("spans with white space at an edge, trimmed", place)
        fitted.append((first, stop, span.label))
    fitted.sort()
    if all(a[1] <= b[0] for a, b in pairwise(fitted)):
        return fitted
    taken, kept = bytearray(len(starts)), []
    for first, stop, label in sorted(fitted, key=lambda span: span[0] - span[1]):
        if any(taken[first:stop]):
            tally.add("nested or overlapping spans, left out in favour of the longer", place)
        else:
            taken[first:stop] = b"\1" * (stop - first)
            kept.append((first, stop, label))
    return sorted(kept)


def tags_of(spans: Sequence[UnitSpan], length: int, scheme: Scheme, tally: Tally, place: Place | None) -> list[str]:
    """The tags of fitted spans, among which those labelled UNKNOWN mark units that have none."""
    tags = scheme.encode([span for span in spans if span[2] != UNKNOWN], length)
    for start, end, label in spans:
        if label == UNKNOWN:
            tags[start:end] = [UNKNOWN] * (end - start)
    if scheme.name == "io" and (merged := sum(a[1] == b[0] and a[2] == b[2] for a, b in pairwise(spans))):
        tally.add("adjacent entities of one type, which IO tags merge", place, merged)
    return tags


def labelled_sentences(
    splitter: Splitter, document: Document, tally: Tally
) -> Iterator[tuple[Sentence, list[UnitSpan]]]:
    """A training document's sentences, none cut inside an entity, each with its spans."""
    spans, done = sorted(document.entities, key=lambda span: span.key), 0
    sentences = splitter.sentences(document, spans)
    opened = [span.start for span in spans]
    for sentence in sentences:
        stop = len(spans) if sentence is sentences[-1] else bisect_left(opened, sentence.ends[-1])
        yield sentence, fit_spans(spans[done:stop], sentence.starts, sentence.ends, tally, document.place)
        done = stop

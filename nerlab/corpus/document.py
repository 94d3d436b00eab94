"""The one shape that every corpus and every prediction has."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from operator import add
from typing import Any, NamedTuple

from nerlab.errors import Diagnostics, Location

Offsets = tuple[int, int]
FAILURE = "tagging_error"  # the key in a document's `meta` under which a tagger says why it has no answer
SILENT = "silent_on"  # the key under which a document lists the labels that nobody looked for in it


@dataclass(slots=True)
class Span:
    """A labelled stretch of a document. Offsets count code points, and the end is exclusive.

    Args:
        start, end: its place, so that `document.text[start:end]` is its text.
        label: its type, such as "PER".
        text: filled in by the `Document` that holds it.
        confidence: from 0 to 1, where a tagger gave one.
        id: its name in a file whose relations refer to it.
        canonical: the standard name or the id that a rule gave it.
        source: what found it, where a tagger has two models.
        meta: any further fields that its file gave it, which pass through.

    Example:
        span = nerlab.Span(0, 2, "PER")
    """

    start: int
    end: int
    label: str
    text: str = field(default="", compare=False)
    confidence: float | None = field(default=None, compare=False)
    id: int | str | None = field(default=None, compare=False, repr=False)  # where a file's relations refer to it
    canonical: str | None = field(default=None, compare=False, repr=False)
    source: str | None = field(default=None, compare=False, repr=False)
    meta: dict[str, Any] | None = field(default=None, compare=False, repr=False)

    @property
    def key(self) -> tuple[int, int, str]:
        return self.start, self.end, self.label

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end


class Reading(NamedTuple):
    """One of the k best ways to tag a document."""

    probability: float
    entities: list[Span]


class FusedWord(NamedTuple):
    """A lexicon word, with its share of the cell at its last character (forward) and at its first (backward)."""

    start: int
    end: int
    forward: float
    backward: float


class Ambiguity(NamedTuple):
    """A stretch that maximum matching cuts in one way from the left and in another from the right."""

    start: int
    end: int
    forward: list[str]
    backward: list[str]


@dataclass(slots=True)
class Document:
    """Untouched text with its spans, which may overlap.

    `tokens` are offsets, where the source had tokens; `columns` holds a value for each of them under names such as
    "pos"; and `meta` is whatever else the source said, which passes through. A tagger fills in `readings`,
    `fused_words` and `ambiguities` when it is asked to.

    Example:
        document = nerlab.Document("李明在北京", [nerlab.Span(0, 2, "PER"), nerlab.Span(3, 5, "LOC")])
        print(document.to_dict())
    """

    text: str
    entities: list[Span] = field(default_factory=list)
    tokens: list[Offsets] | None = None
    columns: dict[str, Sequence[str]] = field(default_factory=dict)
    meta: dict[str, Any] = field(default_factory=dict)
    place: Location | None = field(default=None, compare=False, repr=False)
    readings: list[Reading] | None = field(default=None, compare=False, repr=False)
    fused_words: list[FusedWord] | None = field(default=None, compare=False, repr=False)
    ambiguities: list[Ambiguity] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for span in self.entities:
            span.text = self.text[span.start : span.end]

    @property
    def words(self) -> list[str]:
        """The text of each token."""
        return [self.text[start:end] for start, end in self.tokens or ()]

    @property
    def failure(self) -> str | None:
        """Why its entities are unknown, if a tagger failed on it and nobody has labelled it since. Otherwise None."""
        return None if self.entities else self.meta.get(FAILURE) or None

    @property
    def silent_on(self) -> list[str]:
        """The labels that nobody looked for in it."""
        labels = self.meta.get(SILENT)
        return [label for label in labels if isinstance(label, str)] if isinstance(labels, list) else []

    def place_of(self, span: Span) -> Location | None:
        """In a file with a token to a line, the line of the span's first token; in any other, the document's."""
        if not (self.place and self.place.line and self.place.by_token and self.tokens):
            return self.place
        return Location(
            self.place.file, self.place.line + bisect_right(self.tokens, span.start, key=lambda token: token[1])
        )

    def to_dict(self) -> dict[str, Any]:
        """As a line of nerlab's JSONL holds it."""
        from nerlab.corpus.formats.jsonl import to_record

        return to_record(self)

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> "Document":
        """The document that a line of nerlab's JSONL holds."""
        from nerlab.corpus.formats.jsonl import from_record

        return from_record(record)

    def _repr_html_(self) -> str:
        from nerlab.corpus.markup import STYLE, highlighted

        return f"<style>{STYLE}</style>{highlighted(self)}"


def known(documents: Iterable[Document], diagnostics: Diagnostics) -> Iterator[Document]:
    """Yield the documents whose entities are known. The others are counted, and must never pass for having none."""
    for document in documents:
        if document.failure:
            diagnostics.add("texts on which the tagger failed, left out", document.place)
        else:
            yield document


def free_of(spans: Iterable[Span]) -> Callable[[Span], bool]:
    """Return a test of whether a span overlaps none of these, which takes logarithmic time."""
    ordered = sorted(spans, key=lambda span: span.start)
    starts = [span.start for span in ordered]
    reach = [0, *accumulate((span.end for span in ordered), max)]
    return lambda span: reach[bisect_left(starts, span.end)] <= span.start


_SHARED = [(start, start + 1) for start in range(1024)]  # millions of one-character tokens need not each have a tuple


def join_tokens(words: Sequence[str], spaced: bool) -> tuple[str, list[Offsets]]:
    text = (" " if spaced else "").join(words)
    if not spaced and len(text) == len(words) <= len(_SHARED):
        return text, _SHARED[: len(text)]
    sizes = list(map(len, words))
    starts = list(accumulate(map(int(spaced).__add__, sizes), initial=0))
    return text, list(zip(starts, map(add, starts, sizes), strict=False))


def from_tokens(words: Sequence[str], spans: Iterable[tuple[int, int, str]], spaced: bool, **rest: Any) -> Document:
    """A document from its tokens, and spans counted in tokens."""
    text, tokens = join_tokens(words, spaced)
    return Document(text, [Span(tokens[a][0], tokens[b - 1][1], label) for a, b, label in spans], tokens, **rest)

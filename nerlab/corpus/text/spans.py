"""Labelled stretches of a text, and their JSON."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

Offsets = tuple[int, int]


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


def free_of(spans: Iterable[Span]) -> Callable[[Span], bool]:
    """Return a test of whether a span overlaps none of these, which takes logarithmic time."""
    ordered = sorted(spans, key=lambda span: span.start)
    starts = [span.start for span in ordered]
    reach = [0, *accumulate((span.end for span in ordered), max)]
    return lambda span: reach[bisect_left(starts, span.end)] <= span.start


SPAN_FIELDS = {"start": int, "end": int, "label": str}
SPAN_NOTES = ("id", "canonical", "source")
_SPAN_KEYS = {*SPAN_FIELDS, "text", "confidence", "score", *SPAN_NOTES}


def span_record(span: Span) -> dict[str, Any]:
    record = {"start": span.start, "end": span.end, "label": span.label, "text": span.text}
    if span.confidence is not None:
        record["confidence"] = round(span.confidence, 6)
    for name in SPAN_NOTES:
        if (value := getattr(span, name)) is not None:
            record[name] = value
    return record | span.meta if span.meta else record


def further_fields(given: dict[str, Any], read: Collection[str] = ()) -> dict[str, Any] | None:
    """Return the fields of a span's record that are neither nerlab's own nor among those `read`, or None."""
    return {name: value for name, value in given.items() if name not in _SPAN_KEYS and name not in read} or None

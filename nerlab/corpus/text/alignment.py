"""Fitting a document's spans to the units that a model tags."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import UNKNOWN, Scheme, UnitSpan
from nerlab.corpus.text.sentences import Sentence, Splitter
from nerlab.corpus.text.spans import Span
from nerlab.errors import Diagnostics, Location

NESTED = "nested or overlapping spans, left out in favour of the longer"


def in_units(
    spans: Sequence[Span], starts: Sequence[int], ends: Sequence[int], diagnostics: Diagnostics, place: Location | None
) -> list[UnitSpan]:
    """The spans in order, widened to whole units."""
    fitted = []
    for span in spans:
        first = bisect_right(ends, span.start)
        stop = bisect_left(starts, span.end)
        if first >= stop:
            diagnostics.add("spans that hold only white space, left out", place)
            continue
        if starts[first] < span.start or ends[stop - 1] > span.end:
            diagnostics.add("spans that start or end inside a token, widened to whole tokens", place)
        elif starts[first] > span.start or ends[stop - 1] < span.end:
            diagnostics.add("spans with white space at an edge, trimmed", place)
        fitted.append((first, stop, span.label))
    return sorted(fitted)


def flattened(spans: list[UnitSpan], diagnostics: Diagnostics, place: Location | None) -> list[UnitSpan]:
    """Sorted spans as tags can hold them: where two overlap, the longer (or else the earlier)."""
    if all(a[1] <= b[0] for a, b in pairwise(spans)):
        return spans
    taken = bytearray(max(span[1] for span in spans))
    kept = []
    for first, stop, label in sorted(spans, key=lambda span: span[0] - span[1]):
        if any(taken[first:stop]):
            diagnostics.add(NESTED, place)
        else:
            taken[first:stop] = b"\1" * (stop - first)
            kept.append((first, stop, label))
    return sorted(kept)


def uncrossed(spans: list[UnitSpan], diagnostics: Diagnostics, place: Location | None) -> list[UnitSpan]:
    """Sorted spans as a nest can hold them: where two cross, the longer (or else the earlier)."""
    if all(a[1] <= b[0] for a, b in pairwise(spans)):
        return spans
    kept: list[UnitSpan] = []
    for first, stop, label in sorted(dict.fromkeys(spans), key=lambda span: span[0] - span[1]):
        if any(a < first < b < stop or first < a < stop < b for a, b, _ in kept):
            diagnostics.add("spans that cross another, left out in favour of the longer", place)
        else:
            kept.append((first, stop, label))
    return sorted(kept)


def fit_spans(
    spans: Sequence[Span], starts: Sequence[int], ends: Sequence[int], diagnostics: Diagnostics, place: Location | None
) -> list[UnitSpan]:
    return flattened(in_units(spans, starts, ends, diagnostics, place), diagnostics, place)


def tags_of(
    spans: Sequence[UnitSpan], length: int, scheme: Scheme, diagnostics: Diagnostics, place: Location | None
) -> list[str]:
    """The tags of fitted spans, among which those labelled UNKNOWN mark units that have none."""
    tags = scheme.encode([span for span in spans if span[2] != UNKNOWN], length)
    for start, end, label in spans:
        if label == UNKNOWN:
            tags[start:end] = [UNKNOWN] * (end - start)
    if scheme.name == "io" and (merged := sum(a[1] == b[0] and a[2] == b[2] for a, b in pairwise(spans))):
        diagnostics.add("adjacent entities of one type, which IO tags merge", place, merged)
    return tags


def labelled_sentences(
    splitter: Splitter, document: Document, diagnostics: Diagnostics
) -> Iterator[tuple[Sentence, list[UnitSpan]]]:
    """A training document's sentences, none cut inside an entity, each with its spans, which may overlap."""
    spans = sorted(document.entities, key=lambda span: span.key)
    done = 0
    sentences = splitter.training_sentences(document)
    opened = [span.start for span in spans]
    for sentence in sentences:
        stop = len(spans) if sentence is sentences[-1] else bisect_left(opened, sentence.ends[-1])
        yield sentence, in_units(spans[done:stop], sentence.starts, sentence.ends, diagnostics, document.place)
        done = stop

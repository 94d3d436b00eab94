"""Tagging a sentence that is too long to take at once, in windows that overlap."""

from collections.abc import Sequence

from nerlab.corpus.document import Span
from nerlab.corpus.sentences import Sentence

WINDOW, OVERLAP = 2000, 400  # units. An entity of up to half the overlap lies whole inside the window that reports it.


def windows(sentence: Sentence) -> list[tuple[Sentence, int]]:
    """Each window, with the offset in the text from which it takes over: the middle of its overlap with the last."""
    if len(sentence.units) <= WINDOW:
        return [(sentence, sentence.starts[0])]
    starts = range(0, len(sentence.units) - OVERLAP, WINDOW - OVERLAP)
    return [(sentence.part(start, start + WINDOW), sentence.starts[start and start + OVERLAP // 2]) for start in starts]


def stitch(parts: Sequence[list[Span]], takeovers: Sequence[int]) -> list[Span]:
    """One document's spans, from those of its windows. A nest belongs to the window in charge where it starts."""
    if len(parts) == 1:
        return parts[0]
    spans, reach = [], 0
    for part, start, stop in zip(parts, takeovers, [*takeovers[1:], float("inf")], strict=False):
        outer_end, is_kept = 0, False
        for span in part:
            if span.start >= outer_end:
                outer_end, is_kept = span.end, max(start, reach) <= span.start < stop
            if is_kept:
                spans.append(span)
                reach = outer_end
    return spans

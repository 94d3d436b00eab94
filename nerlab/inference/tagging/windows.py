"""Tagging a sentence that is too long to take at once, in windows that overlap."""

from collections.abc import Sequence
from typing import NamedTuple

from nerlab.corpus.text.sentences import LONGEST_SENTENCE, Sentence
from nerlab.corpus.text.spans import Span

WINDOW = LONGEST_SENTENCE
OVERLAP = 400  # an entity of up to half of this lies whole inside the window that reports it


class Window(NamedTuple):
    sentence: Sentence  # a whole one, or a part
    boundary: int  # the offset in the text from which its entities count: the middle of its overlap with the last


def windows(sentence: Sentence) -> list[Window]:
    found = [Window(sentence, sentence.starts[0])]
    if len(sentence.units) <= WINDOW:
        return found
    found = [Window(sentence.part(0, WINDOW), sentence.starts[0])]
    for start in range(WINDOW - OVERLAP, len(sentence.units) - OVERLAP, WINDOW - OVERLAP):
        found.append(Window(sentence.part(start, start + WINDOW), sentence.starts[start + OVERLAP // 2]))
    return found


def stitch(parts: Sequence[list[Span]], boundaries: Sequence[int]) -> list[Span]:
    """One document's spans, from those of its windows. A nest belongs to the window in which it starts."""
    if len(parts) == 1:
        return parts[0]
    spans = []
    reach = 0  # the end of the last nest that was kept
    for part, start, stop in zip(parts, boundaries, [*boundaries[1:], float("inf")], strict=False):
        outer_end = 0
        is_kept = False
        for span in part:
            if span.start >= outer_end:
                outer_end = span.end
                is_kept = max(start, reach) <= span.start < stop
            if is_kept:
                spans.append(span)
                reach = outer_end
    return spans

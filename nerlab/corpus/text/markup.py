"""A document as HTML, with its entities highlighted."""

import operator
import zlib
from collections.abc import Callable, Iterable, Iterator
from html import escape
from itertools import pairwise, takewhile

from nerlab.corpus.text.spans import Span

STYLE = """
.nerlab { line-height: 2.1; white-space: pre-wrap; overflow-wrap: anywhere }
.nerlab mark { background: hsl(var(--hue) 75% 86%); color: #111; border-radius: .3em; padding: .15em .25em }
.nerlab mark mark { padding: 0 .2em; outline: 1px solid hsl(var(--hue) 45% 50%) }
.nerlab mark[data-label]::after { content: attr(data-label); font: 600 .62em sans-serif; margin-left: .4em }
"""
_USUAL = {"PER": 25, "NAME": 25, "LOC": 135, "GPE": 175, "ORG": 215}


def hue(label: str) -> int:
    return _USUAL.get(label, zlib.crc32(label.encode(errors="replace")) % 360)


def _covered(text: str, spans: Iterable[Span]) -> Iterator[tuple[int, int, list[Span]]]:
    """Each stretch between one span's edge and the next, and the spans over it, outermost first."""
    waiting = sorted(spans, key=lambda span: (span.start, -span.end))[::-1]
    active: list[Span] = []
    for start, end in pairwise(sorted({0, len(text), *(edge for span in waiting for edge in (span.start, span.end))})):
        active = [span for span in active if span.end > start]
        while waiting and waiting[-1].start <= start:
            active.append(waiting.pop())
        yield start, end, active


def stretches(text: str, spans: Iterable[Span]) -> Iterator[tuple[str, Span | None, list[Span]]]:
    """The text of each stretch, the innermost span over it, and the spans that end with it."""
    for start, end, active in _covered(text, spans):
        yield text[start:end], active[-1] if active else None, [span for span in active[::-1] if span.end <= end]


def marked(
    text: str, spans: Iterable[Span], marks: Callable[[Span], tuple[str, str]], plain: Callable[[str], str] = str
) -> str:
    """The text with each span between its two marks, nested. One that crosses another is closed and opened again."""
    parts = []
    opened = list[Span]()
    for start, end, active in [*_covered(text, spans), (0, 0, [])]:
        kept = sum(takewhile(bool, map(operator.is_, opened, active)))
        parts += [marks(span)[1] for span in opened[kept:][::-1]] + [marks(span)[0] for span in active[kept:]]
        parts.append(plain(text[start:end]))
        opened = active
    return "".join(parts)


def _mark(span: Span) -> tuple[str, str]:
    title = escape(span.label) + ("" if span.confidence is None else f" {span.confidence:.1%}")
    return f'<mark style="--hue:{hue(span.label)}" title="{title}" data-label="{escape(span.label)}">', "</mark>"


def highlighted(text: str, spans: Iterable[Span]) -> str:
    return f'<p class="nerlab">{marked(text, spans, _mark, escape)}</p>'

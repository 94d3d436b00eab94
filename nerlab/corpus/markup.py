"""A document as HTML, with its entities highlighted."""

import zlib
from collections.abc import Iterable, Iterator
from html import escape
from itertools import pairwise

from nerlab.corpus.document import Document, Span

STYLE = """
.nerlab { line-height: 2.1; white-space: pre-wrap; overflow-wrap: anywhere }
.nerlab mark { background: hsl(var(--hue) 75% 86%); color: #111; border-radius: .3em; padding: .15em .25em }
.nerlab mark[data-label]::after { content: attr(data-label); font: 600 .62em sans-serif; margin-left: .4em }
"""
_USUAL = {"PER": 25, "NAME": 25, "LOC": 135, "GPE": 175, "ORG": 215}


def hue(label: str) -> int:
    return _USUAL.get(label, zlib.crc32(label.encode(errors="replace")) % 360)


def stretches(text: str, spans: Iterable[Span]) -> Iterator[tuple[str, Span | None, list[Span]]]:
    """The text between one span's edge and the next, the innermost span over it, and the spans that end with it."""
    waiting = sorted(spans, key=lambda span: (span.start, -span.end))[::-1]
    active: list[Span] = []
    for start, end in pairwise(sorted({0, len(text), *(edge for span in waiting for edge in (span.start, span.end))})):
        while waiting and waiting[-1].start <= start:
            active.append(waiting.pop())
        yield text[start:end], active[-1] if active else None, [span for span in active[::-1] if span.end <= end]
        active = [span for span in active if span.end > end]


def highlighted(document: Document) -> str:
    parts = []
    for text, span, ending in stretches(document.text, document.entities):
        if span is None:
            parts.append(escape(text))
            continue
        label = f' data-label="{escape(" / ".join(each.label for each in ending))}"' if ending else ""
        title = escape(span.label) + ("" if span.confidence is None else f" {span.confidence:.1%}")
        parts.append(f'<mark style="--hue:{hue(span.label)}" title="{title}"{label}>{escape(text)}</mark>')
    return f'<p class="nerlab">{"".join(parts)}</p>'

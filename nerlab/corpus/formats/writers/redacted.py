"""The text without its entities: each is masked, or replaced by a stand-in such as [PER1]."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from nerlab.corpus.document import Document, Span
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.latin_words import cuts_a_word


def _everywhere(document: Document) -> list[Span]:
    """Its entities, and each other place where one's text stands, which a model may well have missed."""
    text = document.text
    labels = {span.text: span for span in reversed(document.entities) if len(span.text) > 1}
    again = [
        Span(*found.span(), span.label, name, canonical=span.canonical)
        for name, span in labels.items()
        for found in re.finditer(re.escape(name), text)
        if not cuts_a_word(text, *found.span())
    ]
    return sorted(document.entities + again, key=lambda span: (span.start, -span.end))


def redact(document: Document, mask: str | None) -> str:
    """A name keeps its stand-in within the document. Where spans overlap, all that any of them covers is hidden."""
    stand_ins: dict[str, str] = {}
    counts = Counter[str]()
    parts = []
    done = 0
    for span in _everywhere(document):
        if span.end <= done:
            continue
        if (name := span.canonical or span.text) not in stand_ins:
            counts[span.label] += 1
            stand_ins[name] = f"[{span.label}{counts[span.label]}]"
        hidden = stand_ins[name] if mask is None else mask * (span.end - max(span.start, done))
        parts += [document.text[done : span.start], hidden]
        done = span.end
    return "".join([*parts, document.text[done:]])


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    return (redact(document, target.mask) + "\n" for document in documents)

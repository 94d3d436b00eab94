"""YEDDA: a document to a line, with entities marked in place as `[@text#Label*]`, and suggestions as `[$…*]`."""

import re
from collections.abc import Iterable, Iterator

from nerlab.corpus.document import Document, Span
from nerlab.corpus.fitting import fit_spans
from nerlab.corpus.formats.base import Target
from nerlab.corpus.source import Source

SUFFIXES = (".txt.ann",)
_MARK = re.compile(r"\[([@$])|#([^#\[\]*]+)\*\]")


def sniff(source: Source) -> bool:
    return any("*]" in line and _parse(line)[1] for line in source.head)


def _parse(line: str) -> tuple[str, list[tuple[Span, bool]], int]:
    """The plain text; its spans, with whether each is only a suggestion; and how many closing marks close nothing."""
    opened, paired, strays = [], [], 0
    for mark in _MARK.finditer(line):
        if mark[1]:
            opened.append(mark)
        elif opened:
            paired.append((opened.pop(), mark))
        else:
            strays += 1
    pieces, offsets, done, length = [], {}, 0, 0
    for mark in sorted((mark for pair in paired for mark in pair), key=re.Match.start):
        pieces.append(line[done : mark.start()])
        offsets[mark.start()] = length = length + len(pieces[-1])
        done = mark.end()
    spans = [(Span(offsets[a.start()], offsets[b.start()], b[2].strip()), a[1] == "$") for a, b in paired]
    return "".join(pieces) + line[done:], spans, strays


def read(source: Source) -> list[Document]:
    documents = []
    for number, line in source.lines():
        text, spans, strays = _parse(line)
        if strays or any(span.start == span.end or not span.label for span, _ in spans):
            raise source.error("a mark is empty or was never opened. Write it as [@text#Label*].", number)
        if suggested := sum(is_suggestion for _, is_suggestion in spans):
            source.tally.add("suggested marks [$…*], read as entities", source.place(number), suggested)
        if text.strip():
            entities = sorted((span for span, _ in spans), key=lambda span: span.key)
            documents.append(Document(text, entities, place=source.place(number)))
    return documents


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document in documents:
        text, tally, place = document.text, target.tally, document.place
        if re.search("[\r\n]", text):
            tally.add("documents whose line breaks were written as spaces", place)
            text = re.sub("[\r\n]", " ", text)
        pieces, done = [], 0
        spans = fit_spans(document.entities, range(len(text)), range(1, len(text) + 1), tally, place)
        for start, end, label in spans:
            pieces += [text[done:start], f"[@{text[start:end]}#{label}*]"]
            done = end
        line = "".join(pieces) + text[done:]
        plain, found, strays = _parse(line)
        if strays or not text.strip() or (plain, [span.key for span, _ in found]) != (text, spans):
            tally.add("documents that are blank or would read as YEDDA's own marks, left out", place)
        else:
            yield line + "\n"

"""Text for a person at a terminal, with each entity in colour and followed by its label. It is never read."""

import os
from collections.abc import Iterable, Iterator

from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.markup import hue, stretches
from nerlab.corpus.text.schemes import WORD
from nerlab.errors import printable

_WHEEL = (31, 33, 32, 36, 34, 35)  # the terminal's own colours, in the order of their hues


def _line(document: Document) -> str:
    parts = []
    for text, span, ending in stretches(document.text, document.entities):
        text = printable(text)
        labels = printable("/".join(each.label for each in ending))
        if span is None:
            parts.append(text)
        elif span.label == WORD:
            parts.append(text + " " * (span.end < len(document.text)))
        elif os.environ.get("NO_COLOR"):
            parts.append(f"[{text} {labels}]")
        else:
            colour = _WHEEL[(hue(span.label) + 25) // 60 % 6]
            parts.append(f"\x1b[1;4;{colour}m{text}\x1b[0;{colour}m{labels and f'[{labels}]'}\x1b[0m")
    return "".join(parts) + "\n"


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document in documents:
        yield _line(document)
        for reading in document.readings or ():
            yield f"  {reading.probability:6.1%}  {_line(Document(document.text, reading.entities))}"
        for word in document.fused_words or ():
            first = document.text[word.start]
            last = document.text[word.end - 1]
            weights = f"into {last} {word.forward:.2f} (forward), into {first} {word.backward:.2f} (backward)"
            yield printable(f"  {word.start}–{word.end} {document.text[word.start : word.end]}: {weights}") + "\n"
        for start, end, ahead, behind in document.ambiguities or ():
            yield printable(f"  {start}–{end} {'/'.join(ahead)} (forward), {'/'.join(behind)} (backward)") + "\n"

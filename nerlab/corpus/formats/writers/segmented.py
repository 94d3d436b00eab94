"""Segmented text: a sentence to a line, with a space between its words."""

from collections.abc import Iterable, Iterator

from nerlab.corpus.formats.readers.segmented import SPACED_WORD
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.markup import stretches
from nerlab.corpus.text.schemes import WORD


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document in documents:
        if labelled := sum(span.label != WORD for span in document.entities):
            target.diagnostics.add("labels, which segmented text cannot hold, left out", document.place, labelled)
        pieces = stretches(document.text, document.entities)
        yield " ".join(word for text, _, _ in pieces for word in SPACED_WORD.findall(text)) + "\n"

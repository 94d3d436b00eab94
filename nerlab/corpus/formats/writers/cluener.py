"""CLUENER: `{"text": …, "label": {type: {surface: [[first, last]]}}}` on each line, with the end inclusive."""

from collections.abc import Iterable, Iterator

from nerlab.corpus.files.json_text import dump
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document in documents:
        labels: dict[str, dict[str, list[list[int]]]] = {}
        for span in document.entities:
            labels.setdefault(span.label, {}).setdefault(span.text, []).append([span.start, span.end - 1])
        yield dump({"text": document.text, "label": labels}, document.meta) + "\n"

"""nerlab's own JSONL: a document to a line."""

from collections.abc import Iterable, Iterator

from nerlab.corpus.files.json_text import dump
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    return (dump(target.record(document)) + "\n" for document in documents)

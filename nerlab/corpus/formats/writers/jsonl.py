"""nerlab's own JSONL: a document to a line."""

from collections.abc import Iterable, Iterator

from nerlab.corpus.document import Document
from nerlab.corpus.formats.json_text import dump
from nerlab.corpus.formats.jsonl import to_record
from nerlab.corpus.formats.writers.target import Target


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    return (dump(to_record(document)) + "\n" for document in documents)

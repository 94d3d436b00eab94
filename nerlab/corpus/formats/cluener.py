"""CLUENER: `{"text": …, "label": {type: {surface: [[first, last]]}}}` on each line, with the end inclusive."""

from collections.abc import Iterable, Iterator
from typing import Any

from nerlab.corpus.document import Document
from nerlab.corpus.formats.base import Target
from nerlab.corpus.formats.records import Claim, any_record, document_of, dump, records, take
from nerlab.corpus.source import Source
from nerlab.errors import NerlabError, Place

SUFFIXES = ()


def sniff(source: Source) -> bool:
    return any_record(source, lambda record: isinstance(record.get("label"), dict) and "entities" not in record)


def _document(source: Source, record: dict[str, Any], place: Place) -> Document:
    text, labels = take(record, "text", str, place), take(record, "label", dict, place, {})
    try:
        claims = [
            Claim(first, last + 1, label, surface)
            for label, surfaces in labels.items()
            for surface, pairs in surfaces.items()
            for first, last in pairs
        ]
    except (AttributeError, TypeError, ValueError):
        raise NerlabError('"label" should be {type: {surface: [[first, last]]}}. Mend the record.', place) from None
    return document_of(source, text, claims, place, meta=record)


def read(source: Source) -> list[Document]:
    return [_document(source, *found) for found in records(source)]


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document in documents:
        labels: dict[str, dict[str, list[list[int]]]] = {}
        for span in document.entities:
            labels.setdefault(span.label, {}).setdefault(span.text, []).append([span.start, span.end - 1])
        yield dump({"text": document.text, "label": labels}, document.meta) + "\n"

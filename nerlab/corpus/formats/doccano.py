"""doccano's JSONL: `label` or `labels` as [start, end, type], or `entities` with `start_offset` and `end_offset`."""

from collections.abc import Iterable, Iterator
from typing import Any

from nerlab.corpus.document import Document
from nerlab.corpus.formats.base import Target
from nerlab.corpus.formats.records import Claim, any_record, document_of, dump, records, take
from nerlab.corpus.source import Source, excerpt
from nerlab.errors import NerlabError, Place

SUFFIXES = ()
_KEYS = ("label", "labels", "entities", "annotations")


def _is_span(item: Any) -> bool:
    return (isinstance(item, list) and len(item) == 3) or (isinstance(item, dict) and "start_offset" in item)


def _key(record: dict[str, Any]) -> str | None:
    """The field that holds the spans."""
    lists = [key for key in _KEYS if isinstance(record.get(key), list)]
    return next((key for key in lists if any(map(_is_span, record[key]))), lists[0] if lists else None)


def sniff(source: Source) -> bool:
    def fits(record: dict[str, Any]) -> bool:
        key = _key(record)
        return key is not None and (any(map(_is_span, record[key])) or not (record[key] or "entities" in record))

    return any_record(source, fits)


def _claim(item: Any, place: Place) -> Claim:
    if not _is_span(item):
        raise NerlabError(f"expected a span as [start, end, label], but found {excerpt(item)}. Mend it.", place)
    if isinstance(item, list):
        return Claim(*item)
    return Claim(item["start_offset"], item.get("end_offset"), item.get("label"), item.get("text"))


def _document(source: Source, record: dict[str, Any], place: Place) -> Document:
    text = take(record, "data" if "data" in record and "text" not in record else "text", str, place)
    claims = [_claim(item, place) for item in take(record, _key(record) or "label", list, place, [])]
    return document_of(source, text, claims, place, meta=record)


def read(source: Source) -> list[Document]:
    return [_document(source, *found) for found in records(source)]


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document in documents:
        yield dump({"text": document.text, "label": [span.key for span in document.entities]}, document.meta) + "\n"

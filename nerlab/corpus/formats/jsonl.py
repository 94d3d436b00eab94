"""Our own format, and the only one that loses nothing: a JSON object to a line, with `text` and `entities`."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from nerlab.corpus.document import Document, Offsets, Span
from nerlab.corpus.formats.base import Target
from nerlab.corpus.formats.records import Claim, document_of, dump, is_json, records, take
from nerlab.corpus.source import Source
from nerlab.errors import NerlabError, Place

SUFFIXES = (".jsonl", ".ndjson")
sniff = is_json


def _claim(entity: Any, place: Place) -> Claim:
    start = take(entity, "start", object, place)
    label = entity.get("label", entity.get("type"))
    return Claim(start, entity.get("end"), label, entity.get("text"), entity.get("confidence"))


def _tokens(record: dict[str, Any], text: str, place: Place) -> list[Offsets] | None:
    tokens = take(record, "token_offsets", list, place, None)
    if tokens is None:
        return None
    paired = all(isinstance(pair, list) and list(map(type, pair)) == [int, int] and pair[0] < pair[1] for pair in tokens)
    if not paired or any(a[1] > b[0] for a, b in pairwise([(0, 0), *tokens, (len(text), 0)])):
        raise NerlabError('"token_offsets" should be [start, end] pairs, in order and within the text.', place)
    return [(start, end) for start, end in tokens]


def from_record(source: Source, record: dict[str, Any], place: Place) -> Document:
    text = take(record, "text", str, place)
    claims = [_claim(entity, place) for entity in take(record, "entities", list, place, [])]
    tokens, columns = _tokens(record, text, place), take(record, "token_columns", dict, place, {})
    if any(not isinstance(v, list) or list(map(type, v)) != [str] * len(tokens or ()) for v in columns.values()):
        raise NerlabError('each of "token_columns" should be a list with a string for each of "token_offsets".', place)
    return document_of(source, text, claims, place, tokens=tokens, columns=columns, meta=record)


def read(source: Source) -> list[Document]:
    return [from_record(source, *found) for found in records(source)]


def span_record(span: Span) -> dict[str, Any]:
    record = {"start": span.start, "end": span.end, "label": span.label, "text": span.text}
    return record if span.confidence is None else record | {"confidence": round(span.confidence, 6)}


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document in documents:
        record: dict[str, Any] = {"text": document.text, "entities": [span_record(span) for span in document.entities]}
        if document.tokens is not None and (document.columns or len(document.tokens) != len(document.text)):
            record["token_offsets"] = document.tokens
        if document.columns:
            record["token_columns"] = document.columns
        yield dump(record | {key: value for key, value in document.meta.items() if key not in record}) + "\n"

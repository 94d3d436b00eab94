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


def tokens_of(record: dict[str, Any], text: str, place: Place) -> tuple[list[Offsets] | None, dict[str, Any]]:
    """A document's `tokens` and `columns`."""
    tokens, columns = take(record, "token_offsets", list, place, None), take(record, "token_columns", dict, place, {})
    paired = all(isinstance(p, list) and list(map(type, p)) == [int, int] and p[0] < p[1] for p in tokens or ())
    if not paired or any(a[1] > b[0] for a, b in pairwise([(0, 0), *(tokens or ()), (len(text), 0)])):
        raise NerlabError('"token_offsets" should be [start, end] pairs, in order and within the text.', place)
    if any(not isinstance(v, list) or list(map(type, v)) != [str] * len(tokens or ()) for v in columns.values()):
        raise NerlabError('each of "token_columns" should be a list with a string for each of "token_offsets".', place)
    return tokens and [(start, end) for start, end in tokens], columns


def _document(source: Source, record: dict[str, Any], place: Place) -> Document:
    text = take(record, "text", str, place)
    key = "spans" if "spans" in record and "entities" not in record else "entities"  # as Prodigy has it
    claims = [_claim(entity, place) for entity in take(record, key, list, place, [])]
    tokens, columns = tokens_of(record, text, place)
    return document_of(source, text, claims, place, tokens=tokens, columns=columns, meta=record)


def read(source: Source) -> list[Document]:
    return [_document(source, *found) for found in records(source)]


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
        if document.readings is not None:
            record["readings"] = [
                {"probability": round(probability, 6), "entities": list(map(span_record, entities))}
                for probability, entities in document.readings
            ]
        for name, notes in (("fused_words", document.fused_words), ("ambiguities", document.ambiguities)):
            if notes is not None:
                record[name] = [note._asdict() | {"text": document.text[note.start : note.end]} for note in notes]
        yield dump(record, document.meta) + "\n"

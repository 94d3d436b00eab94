"""Our own format, and the only one that loses nothing: a JSON object to a line, with `text` and `entities`."""

from collections.abc import Collection
from itertools import pairwise
from typing import Any

from nerlab.corpus.document import Ambiguity, Document, FusedWord, Offsets, Reading, Span
from nerlab.corpus.formats.json_text import take
from nerlab.errors import Location, NerlabError

_NOTES: dict[str, Any] = {"fused_words": FusedWord, "ambiguities": Ambiguity}
_SPAN_FIELDS = {"start": int, "end": int, "label": str}
SPAN_NOTES = ("id", "canonical", "source")
_SPAN_KEYS = {*_SPAN_FIELDS, "text", "confidence", "score", *SPAN_NOTES}
OWN_FIELDS = ("token_offsets", "token_columns", "readings", *_NOTES)


def tokens_of(record: dict[str, Any], text: str, place: Location | None) -> tuple[list[Offsets] | None, dict[str, Any]]:
    """A document's `tokens` and `columns`."""
    tokens = take(record, "token_offsets", list, place, None)
    columns = take(record, "token_columns", dict, place, {})
    paired = all(isinstance(p, list) and list(map(type, p)) == [int, int] and p[0] < p[1] for p in tokens or ())
    if not paired or any(a[1] > b[0] for a, b in pairwise([(0, 0), *(tokens or ()), (len(text), 0)])):
        raise NerlabError('"token_offsets" should be [start, end] pairs, in order and within the text.', place)
    if any(not isinstance(v, list) or list(map(type, v)) != [str] * len(tokens or ()) for v in columns.values()):
        raise NerlabError('each of "token_columns" should be a list with a string for each of "token_offsets".', place)
    return tokens and [(start, end) for start, end in tokens], columns


def span_record(span: Span) -> dict[str, Any]:
    record = {"start": span.start, "end": span.end, "label": span.label, "text": span.text}
    if span.confidence is not None:
        record["confidence"] = round(span.confidence, 6)
    for name in SPAN_NOTES:
        if (value := getattr(span, name)) is not None:
            record[name] = value
    return record | span.meta if span.meta else record


def further_fields(given: dict[str, Any], read: Collection[str] = ()) -> dict[str, Any] | None:
    """Return the fields of a span's record that are neither nerlab's own nor among those `read`, or None."""
    return {name: value for name, value in given.items() if name not in _SPAN_KEYS and name not in read} or None


def to_record(document: Document) -> dict[str, Any]:
    record: dict[str, Any] = {"text": document.text, "entities": [span_record(span) for span in document.entities]}
    if document.tokens is not None and (document.columns or len(document.tokens) != len(document.text)):
        record["token_offsets"] = list(map(list, document.tokens))
    if document.columns:
        record["token_columns"] = {name: list(values) for name, values in document.columns.items()}
    if document.readings is not None:
        record["readings"] = [
            {"probability": round(probability, 6), "entities": list(map(span_record, entities))}
            for probability, entities in document.readings
        ]
    for name in _NOTES:
        if (notes := getattr(document, name)) is not None:
            record[name] = [note._asdict() | {"text": document.text[note.start : note.end]} for note in notes]
    return record | {key: value for key, value in document.meta.items() if key not in record}


def from_record(given: dict[str, Any]) -> Document:
    """Exactly what `to_record` gives. Reading a file, which guesses at other shapes too, is for `records`."""
    record = dict(given) if isinstance(given, dict) else given
    text = take(record, "text", str, None)

    def span(entity: dict[str, Any]) -> Span:
        start, end, label = (take(dict(entity), key, kind, None) for key, kind in _SPAN_FIELDS.items())
        if not 0 <= start < end <= len(text) or entity.get("text") not in (None, text[start:end]):
            raise NerlabError(f"the span {start}–{end} does not fit the text. Mend its offsets.")
        notes = {name: entity.get(name) for name in ("confidence", *SPAN_NOTES)}
        return Span(start, end, label, text[start:end], **notes, meta=further_fields(entity))

    try:
        document = Document(
            text, list(map(span, take(record, "entities", list, None, []))), *tokens_of(record, text, None)
        )
        if isinstance(record.get("readings"), list):  # a sheet's column of that name is only text
            readings = record.pop("readings")
            document.readings = [Reading(one["probability"], list(map(span, one["entities"]))) for one in readings]
        for name, kind in _NOTES.items():
            if isinstance(record.get(name), list):
                setattr(document, name, [kind(*(note[key] for key in kind._fields)) for note in record.pop(name)])
    except NerlabError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise NerlabError(f"this is not a document as to_dict gives one ({error!r}). Mend the record.") from None
    document.meta = record
    return document

"""From the values of a JSON file to flat records, one for each document, and only those that are gold."""

import re
from collections.abc import Callable
from itertools import accumulate
from typing import Any

from nerlab.corpus.files.source import Source
from nerlab.errors import Location

Record = tuple[dict[str, Any], Location]
ORIGIN = "\0origin"  # the field that says where a record's text starts in a longer document
SPANS = re.compile(
    r"entit|span|label|annot|(?<![a-z])ner|^ents?$|mention|tag|result|target|slot|实体|标签|标注", re.IGNORECASE
)
_PARTS = re.compile(
    r"paragraphs?|sentences?|sents|passages?|documents?|docs|dialogue|data|examples|rows|.*_(data|examples)"
)


def is_words(value: Any) -> bool:
    return type(value) is list and bool(value) and all(type(word) is str for word in value)


def _with_passages_joined(record: dict[str, Any]) -> dict[str, Any]:
    """In BigBIO's schema, the offsets count through a document's passages, which have a space between them."""
    passages = record["passages"]
    if type(passages) is not list or not all(type(one) is dict and is_words(one.get("text")) for one in passages):
        return record
    rest = {key: value for key, value in record.items() if key != "passages"}
    return {"text": " ".join(part for one in passages for part in one["text"])} | rest


def _are_objects(value: Any) -> bool:
    return type(value) is list and all(type(one) is dict for one in value)


def as_record(value: Any) -> dict[str, Any]:
    """A list is `[text, spans]`, `[…, text, …, spans]`, `[tokens, tags]`, or the tokens of a sentence."""
    if isinstance(value, dict):
        return _with_passages_joined(value) if "passages" in value and "entities" in value else value
    if len(value) == 2 and isinstance(value[0], str):
        return {"text": value[0]} | (
            value[1] if isinstance(value[1], dict) and any(map(SPANS.search, value[1])) else {"spans": value[1]}
        )
    if len(value) == 2 and is_words(value[0]) and len(value[0]) != 2:
        return {"tokens": value[0], "tags": value[1]}
    if len(value) > 2 and any(type(part) is str for part in value) and _are_objects(value[-1]):
        return {str(number): part for number, part in enumerate(value[:-1], 1)} | {"spans": value[-1]}
    return {"tokens": value}


def _has_text(record: Any, depth: int = 0) -> bool:
    """Whether this is, or holds, something that could be a document rather than a span or a token."""
    if isinstance(record, list):
        if len(record) == 2 and isinstance(record[0], str) and isinstance(record[1], dict | list):
            return True
        return depth < 4 and any(_has_text(one, depth + 1) for one in record[:3])
    return isinstance(record, dict) and any(isinstance(value, list | dict) for value in record.values())


def _is_nested(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(one, list) for one in value)


def _by_column(record: dict[str, Any]) -> list[dict[str, Any]] | None:
    """A table as pandas stores it: each field maps the numbers of the rows to their values."""
    if not (record and all(isinstance(v, dict) and v and all(map(str.isdecimal, v)) for v in record.values())):
        return None
    return [{key: column.get(row) for key, column in record.items()} for row in next(iter(record.values()))]


def _by_sentence(record: dict[str, Any]) -> list[dict[str, Any]] | None:
    """Fields that each have a list for every sentence, as in DyGIE's files."""
    nested = {key: value for key, value in record.items() if _is_nested(value)}
    words: list[Any] = next(
        (value for key, value in nested.items() if all(map(is_words, value)) and not SPANS.search(key)), []
    )
    by_token = {key: value for key, value in nested.items() if len(value) == len(words)}
    if len(by_token) < 2 or type(record.get("text")) is str or any(map(is_words, record.values())):
        return None
    origins = accumulate(map(len, words[:-1]), initial=0)
    return [{key: value[n] for key, value in by_token.items()} | {ORIGIN: origin} for n, origin in enumerate(origins)]


def _is_labelled_text(value: Any) -> bool:
    if not isinstance(value, dict) or type(value.get("text")) is not str:
        return False
    return any(SPANS.search(key) and isinstance(member, list) and not is_words(member) for key, member in value.items())


def _names_a_text(value: Any) -> bool:
    return isinstance(value, dict) and any(type(value.get(key)) is str for key in ("text", "sentence", "content"))


def _has_spans(record: dict[str, Any]) -> bool:
    return any(SPANS.search(key) and value and isinstance(value, list | dict) for key, value in record.items())


def _has_words(record: dict[str, Any]) -> bool:
    return any(
        type(value) is str or (is_words(value) and not SPANS.search(key) and key != "classes")
        for key, value in record.items()
    )


def _labelled_texts(record: dict[str, Any]) -> list[Any] | None:
    """Return the record's list of labelled texts, if it has one. Its other fields describe that list."""
    lists = (value for value in record.values() if isinstance(value, list) and value)
    return next((texts for texts in lists if all(map(_is_labelled_text, texts[:3]))), None)


def _held_texts(record: dict[str, Any]) -> list[Any] | None:
    is_document = _names_a_text(record) and _has_spans(record)
    is_container = not _has_words(record)
    for key, value in record.items():
        may_hold = is_container or (_PARTS.fullmatch(key) and not is_document)
        if not may_hold or not _has_text(value):
            continue
        if isinstance(value, list):
            return list(filter(None, value))
        if len(record) == 1:
            return [value]
    return None


def _parts(record: dict[str, Any]) -> list[Any] | None:
    """Return the documents inside a record that is only their container, or None."""
    if rows := _by_column(record) or _by_sentence(record):
        return rows
    if _has_spans(record) and any(_names_a_text(value) and not _has_text(value) for value in record.values()):
        return None  # its text lies one level down
    if len(record) > 1 and all(isinstance(value, dict) and _has_text(value) for value in record.values()):
        return list(record.values())  # by their ids
    if not _names_a_text(record) and (texts := _labelled_texts(record)):
        return texts
    return _held_texts(record)


def flatten(
    values: list[tuple[Any, Location]], adapt: Callable[[list[Record]], list[Record] | None] | None
) -> list[Record]:
    """Containers are opened, level by level, until the first records are none, or `adapt` knows them."""
    found = [(as_record(value), place) for value, place in values]
    for _ in range(5):
        if adapt and (known := adapt(found)) is not None:
            return known
        if not any(_parts(record) for record, _ in found[:20]):
            break
        parts = ((_parts(record) or [record], place) for record, place in found)
        found = [
            (as_record(part), place) for members, place in parts for part in members if isinstance(part, dict | list)
        ]
    return found


def gold(source: Source, records: list[Record]) -> list[Record]:
    """Less what an annotator rejected, never saw, or annotated again later."""
    keys = {key for record, _ in records[:200] for key in record}
    if not keys & {"answer", "annotation_id", "status"}:
        return records
    kept: dict[Any, Record] = {}
    annotated = any(record.get("annotation_id") not in (None, "") for record, _ in records)
    for number, (record, place) in enumerate(records):
        if record.get("answer") in ("reject", "ignore") or str(record.get("status")).lower() == "discarded":
            source.diagnostics.add("records that were rejected or ignored, left out", place)
        elif annotated and record.get("annotation_id") in (None, ""):
            source.diagnostics.add("tasks that nobody has annotated, left out", place)
        else:
            key = str(record["id"]) if annotated and "id" in record else number
            if key in kept:
                source.diagnostics.add("tasks annotated more than once, read from the latest", place)
            if key not in kept or str(record.get("created_at")) >= str(kept[key][0].get("created_at")):
                kept[key] = record, place
    return list(kept.values())

"""The layers between a file's values and flat records: inferring what shape the records have, and undoing that."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

from nerlab.corpus.files.json_text import parse as parse_json
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.formats.records.adapters import adapted, adapter_for
from nerlab.corpus.formats.records.dialogues import exchanges_of, infer_dialogue
from nerlab.corpus.formats.records.documents import Records
from nerlab.corpus.formats.records.flattening import Record, as_record, flatten, gold
from nerlab.corpus.formats.records.own import OwnRecords, are_sound
from nerlab.corpus.formats.tags import inline
from nerlab.corpus.formats.tags.spellings import looks_like_tags
from nerlab.corpus.text.document import Document
from nerlab.errors import Location

_JSON = re.compile(r'\[\s*([\[{"].*)?\]|\{\s*(".*)?\}', re.DOTALL)
_SAMPLE = 200


def _is_own_span(span: Any, text: str) -> bool:
    """One that quotes a name from elsewhere, under a key that is not nerlab's, belongs to another field's text."""
    if type(span) is not dict or not span.keys() >= {"start", "end", "label"}:
        return False
    return all(str(span[key]) in text for key in ("word", "mention", "surface") if key in span)


def _is_own(value: Any) -> bool:
    """Whether a record is in nerlab's JSONL, whatever other fields it has."""
    if not (isinstance(value, dict) and type(value.get("text")) is str and type(value.get("entities")) is list):
        return False
    return all(_is_own_span(span, value["text"]) for span in value["entities"])


def _adapted(source: Source, records: list[Record]) -> list[Record] | None:
    name = adapter_for(records)
    return adapted(source, records, name) if name else None


@dataclass
class Values:
    """Objects or lists, as a file has them. nerlab's own JSONL is taken as it stands, whatever else it holds."""

    values: list[tuple[Any, Location]]
    may_be_own: bool = False

    def _are_own(self, given: Schema) -> bool:
        if given.text_field not in (None, "text") or given.spans_field not in (None, "entities"):
            return False
        if not all(_is_own(value) for value, _ in self.values[:: len(self.values) // _SAMPLE + 1]):
            return False
        return given.format == "jsonl" or any(_is_own(value) and value["entities"] for value, _ in self.values[:2000])

    def infer(self, draft: Draft) -> None:
        if self.may_be_own and self._are_own(draft.schema):
            draft.fill(records="own")

    def read(self, source: Source, schema: Schema) -> Content | list[Document]:
        if schema.records == "own" and self.values and are_sound(self.values, schema):
            return OwnRecords(self.values)
        if schema.records == "own" and self.values:
            return Records(
                [(as_record(value) if type(value) is list else value, place) for value, place in self.values]
            )
        adapt = partial(_adapted, source) if source.options.spans_field in (None, "entities") else None
        records = gold(source, flatten(self.values, adapt))
        return _Unopened(records) if records else []


@dataclass
class _Unopened:
    """Flat records, whose spans may be hidden in a string: in an answer, as JSON, or as marks in place."""

    records: list[Record]

    def infer(self, draft: Draft) -> None:
        given = draft.schema
        sample = [record for record, _ in self.records[:_SAMPLE]]
        if given.records in (None, "answers", "chat") and infer_dialogue(sample, draft):
            return
        is_plain = not any(isinstance(value, list | dict) for record in sample for value in record.values())
        draft.fill(json_fields=_json_fields(sample) if is_plain else ())
        is_open = given.records is None and not (given.text_field or given.predicted or draft.schema.json_fields)
        if given.records == "marked" or (is_open and is_plain):
            _infer_marks(sample, draft)
        if given.records in ("answers", "chat", "marked") and "records" not in draft.settled:
            raise draft.source.error(f"these records are not of the kind {given.records!r}. Fix the schema.")

    def read(self, source: Source, schema: Schema) -> Content:
        if schema.records in ("answers", "chat"):
            return exchanges_of(self.records, schema)
        if schema.records == "marked":
            for record, _ in self.records:
                _take_marks_off(record, schema)
            return Records(self.records, is_rewritten=True)
        for name in schema.json_fields:
            for record, place in self.records:
                if _is_json(record.get(name)):
                    record[name], _ = parse_json(record[name], 0, place)
        return Records(self.records)


def _is_json(value: Any) -> bool:
    return type(value) is str and bool(_JSON.fullmatch(value))


def _json_fields(sample: list[dict[str, Any]]) -> tuple[str, ...]:
    return tuple(name for name in sample[0] if 2 * sum(_is_json(record.get(name)) for record in sample) > len(sample))


def _infer_marks(sample: list[dict[str, Any]], draft: Draft) -> None:
    """Settle the field in which entities are marked in place, if there is one and no field holds tags."""
    given = draft.schema
    names = [name for name in sample[0] if given.text_field in (None, name)]
    texts = {name: [record[name] for record in sample if type(record.get(name)) is str] for name in names}
    if any(looks_like_tags(Counter(" ".join(strings).split())) for strings in texts.values()):
        return
    for name, fields_of in sorted(
        texts.items(), key=lambda item: -len(set(item[1]))
    ):  # an instruction's example never varies
        if (
            len(set(fields_of)) == 1 < len(fields_of)
            and not given.text_field
            and any(len(set(other)) > 1 for other in texts.values())
        ):
            continue
        dialect = inline.dialect_of(fields_of)
        if dialect or (given.marks and given.text_field):
            draft.settle(records="marked", text_field=name)
            draft.choose("marks", inline.BY_EXAMPLE, dialect.example if dialect else None)
            draft.summary.append(f"{name!r} is marked as {draft.schema.marks}")
            return


def _take_marks_off(record: dict[str, Any], schema: Schema) -> None:
    marked = str(record.pop(str(schema.text_field), None) or "")
    parsed = inline.parse(marked, inline.BY_EXAMPLE[str(schema.marks)])
    record["text"] = parsed.text
    record["entities"] = [{"start": span.start, "end": span.end, "label": span.label} for span in parsed.spans]

"""Records in nerlab's own shape, which are read directly: their offsets mean what they say."""

from dataclasses import dataclass
from typing import Any

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Draft
from nerlab.corpus.formats.offsets.conventions import PLAIN, RawDocument, RawSpan
from nerlab.corpus.formats.offsets.documents import in_order
from nerlab.corpus.formats.offsets.inferring import better_convention
from nerlab.corpus.text.document import Document, tokens_of
from nerlab.corpus.text.spans import SPAN_NOTES, Span, further_fields
from nerlab.errors import Location

_FIELDS = {
    "text_field": "text",
    "spans_field": "entities",
    "label_field": "label",
    "start_field": "start",
    "end_field": "end",
}


def _fits(span: Any, text: str) -> bool:
    if type(span) is not dict or not (type(span.get("start")) is type(span.get("end")) is int):
        return False
    label = span.get("label")
    if type(label) is not str or not label or label != label.strip():
        return False
    return 0 <= span["start"] < span["end"] <= len(text) and span.get("text") in (
        None,
        text[span["start"] : span["end"]],
    )


def _is_sound(record: Any) -> bool:
    if type(record) is not dict or type(record.get("text")) is not str or type(record.get("entities")) is not list:
        return False
    return record.get("offsets") != "utf16" and all(_fits(span, record["text"]) for span in record["entities"])


def are_sound(values: list[tuple[Any, Location]], given: Schema) -> bool:
    """Whether every span fits its text as it stands, and the user has asked for no other reading."""
    asks_otherwise = any(getattr(given, name) not in (None, usual) for name, usual in _FIELDS.items())
    if asks_otherwise or given.offsets not in (None, PLAIN.option) or given.tokens_field or given.length_field:
        return False
    return all(_is_sound(record) for record, _ in values)


def _span(given: dict[str, Any]) -> Span:
    confidence = given.get("confidence", given.get("score"))
    confidence = confidence if type(confidence) in (int, float) else None
    notes = {name: given.get(name) for name in SPAN_NOTES}
    return Span(given["start"], given["end"], given["label"], "", confidence, **notes, meta=further_fields(given))


@dataclass
class OwnRecords:
    values: list[tuple[Any, Location]]

    def infer(self, draft: Draft) -> None:
        is_told = draft.schema.offsets is not None
        draft.settle(**_FIELDS, annotations="spans", offsets=PLAIN.option)
        draft.fill(surface_field=None, recount=None, spaces=None)
        draft.summary += ["text in 'text'", "spans in 'entities'"]
        draft.name = "jsonl" if draft.name in ("json", "doccano") else draft.name
        bare = [
            RawDocument(
                record["text"],
                [RawSpan(entity["start"], entity["end"], entity["label"]) for entity in record["entities"]],
                place,
            )
            for record, place in self.values
            if record["entities"] and "text" not in record["entities"][0]
        ]
        if not is_told and (other := better_convention(bare)):
            given, plain = (draft.schema.spell("offsets", each.option) for each in (other, PLAIN))
            remedy = f"Add {given} if they do, or {plain} if they are right as they stand."
            raise draft.source.error(f"many offsets look wrong, as if they counted {other}. {remedy}")

    def read(self, source: Source, schema: Schema) -> list[Document]:
        documents = []
        for record, place in self.values:
            text = record.pop("text")
            spans = list(map(_span, record.pop("entities")))
            has_tokens = "token_offsets" in record or "token_columns" in record
            tokens, columns = tokens_of(record, text, place) if has_tokens else (None, {})
            documents.append(Document(text, in_order(source, place, spans), tokens, columns, record, place))
        return documents

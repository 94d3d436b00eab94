"""The layer of flat records, one for each document, whose fields hold a text and its spans or tags."""

from dataclasses import dataclass, replace
from typing import Any

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats import FORMATS
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.formats.offsets.documents import RawDocuments
from nerlab.corpus.formats.records.adapters import without_atis_marks
from nerlab.corpus.formats.records.fields import Choice, Fields, NoSpansError
from nerlab.corpus.formats.records.flattening import ORIGIN, Record
from nerlab.corpus.formats.records.items import Item, SpanPaths
from nerlab.corpus.formats.records.lookup import raw_document, tokens_in, value_of, words_for
from nerlab.corpus.formats.records.regrouping import group_by_text
from nerlab.corpus.formats.tags.tokens import TaggedTokens, TokenRows
from nerlab.corpus.text.document import tokens_of
from nerlab.errors import Diagnostics, Location, NerlabError, excerpt


@dataclass
class Records:
    """Once records are rewritten, they have "text" and "entities", and the schema's fields are the file's old ones."""

    records: list[Record]
    is_rewritten: bool = False

    def _is_to_be_grouped(self, schema: Schema) -> bool:
        return schema.records == "grouped" and not self.is_rewritten

    def infer(self, draft: Draft) -> None:
        if self._is_to_be_grouped(draft.schema):
            _settle_grouping(draft, Fields(self.records, draft, is_own=False).texts[0])
            return
        fields = Fields(self.records, draft, self.is_rewritten or draft.schema.records == "own")
        if self.is_rewritten:
            fields.texts = ["text"]
        try:
            choice = fields.choose()
        except NoSpansError as error:
            if draft.schema.records or not self._groups_have_spans(draft.source, error.text):
                raise
            _settle_grouping(draft, error.text)
            return
        self._settle(draft, choice)
        if choice.annotations != "tags":
            draft.fill(spaces=fields.are_spaced(choice.text))

    def _groups_have_spans(self, source: Source, text: str) -> bool:
        groups = group_by_text(replace(source, diagnostics=Diagnostics()), self.records, text)
        return any(record["entities"] for record, _ in groups)

    def _settle(self, draft: Draft, choice: Choice) -> None:
        if not self.is_rewritten:
            draft.fill(records="plain")
            draft.settle(text_field=choice.text, spans_field=choice.labels or None)
            draft.summary.append(f"text in {choice.text!r}")
            if choice.labels:
                draft.summary.append(f"{choice.annotations or 'spans'} in {choice.labels!r}")
        paths = choice.spans.paths if choice.spans else SpanPaths("")
        draft.settle(annotations=choice.annotations, tokens_field=choice.tokens, **paths.for_schema())
        if choice.spans:
            draft.likely_offsets = choice.spans.usual.option
        if any(record.get("offsets") == "utf16" for record, _ in self.records):  # as nerlab marks a file for doccano
            draft.fill(offsets="utf16")
        if FORMATS[draft.name].reader == "json":
            is_dialogue = draft.schema.records in ("answers", "chat")
            draft.name = "json" if is_dialogue else _tool_of(choice, self.records[0][0])

    def read(self, source: Source, schema: Schema) -> Content:
        text = str(schema.text_field)
        labels = schema.spans_field or ""
        if self._is_to_be_grouped(schema):
            return Records(group_by_text(source, self.records, text), is_rewritten=True)
        if self.is_rewritten:
            text = "text"
            labels = "entities"
        records = self.records
        if schema.annotations and not schema.predicted:
            records = _annotated(source, records, labels, schema.annotations == "tags")
        if schema.annotations == "tags":
            rows = (_token_rows(source, record, place, text, labels) for record, place in records)
            return TaggedTokens(list(filter(None, rows)))
        return _raw_documents(source, schema, records, text, labels)


def _is_all_null(tags: Any) -> bool:
    return type(tags) is list and bool(tags) and all(tag is None for tag in tags)


def _annotated(source: Source, records: list[Record], labels: str, are_tags: bool) -> list[Record]:
    """Without those that nobody labelled. A blank means that too, where other records say outright that they have none.

    Prodigy, which records an `answer`, leaves the field out of a text with no entities.
    """
    values = [value_of(record, labels) for record, _ in records]
    if all(values) and not are_tags:
        return records
    blanks_are_unknown = are_tags or [] in values
    kept = []
    for (record, place), value in zip(records, values, strict=True):
        is_null = record.get(labels, "") is None or (are_tags and _is_all_null(value))
        is_blank = value in (None, "") and "answer" not in record
        if is_null or (is_blank and blanks_are_unknown):
            source.diagnostics.add("records that nobody has annotated, whose spans are null, left out", place)
            continue
        if is_blank:
            source.diagnostics.add(f"records with nothing in {labels!r}, read as having no entities", place)
        kept.append((record, place))
    return kept


def _settle_grouping(draft: Draft, text: str) -> None:
    draft.settle(records="grouped", text_field=text)
    draft.summary += [f"text in {text!r}", "spans gathered from the records with that text"]


def _tool_of(choice: Choice, first: dict[str, Any]) -> str:
    """The name of the tool whose export this looks like."""
    if choice.annotations == "tags":
        return "tokens"
    if not choice.spans:
        return "jsonl" if choice.labels in ("entities", "") else "doccano"
    paths = choice.spans.paths
    if paths.label == "labels" or "annotation_id" in first:
        return "label_studio"
    if (choice.labels, paths.surface) == ("label", "key1"):
        return "cluener"
    has_triples = (paths.start, paths.label) == ("0", "2") and choice.labels in ("label", "labels")
    if has_triples or paths.start == "start_offset":
        return "doccano"
    return "jsonl" if (choice.text, paths.start, paths.end) == ("text", "start", "end") else "json"


def _token_rows(source: Source, record: dict[str, Any], place: Location, text: str, labels: str) -> TokenRows | None:
    """None for a record with no tokens."""
    value = value_of(record, text)
    tags = tokens_in(value_of(record, labels))
    if tags is None or not isinstance(value, str | list):
        raise NerlabError(f'"{text}" or "{labels}" is missing. Fix the record.', place)
    words = words_for(value, len(tags))
    if words is None:
        cause = f"there are {len(tokens_in(value) or value)} tokens but {len(tags)} tags"
        raise NerlabError(f"{cause}. Give each token one.", place)
    words, tags = without_atis_marks(words, tags)
    if not all(type(word) is str for word in words):
        raise NerlabError("a token is not text. Fix the record.", place)
    if not all(words):
        source.diagnostics.add("empty tokens, left out", place, words.count(""))
        tags = [tag for word, tag in zip(words, tags, strict=True) if word]
        words = list(filter(None, words))
    if not words:
        source.diagnostics.add("records with no tokens, left out", place)
        return None
    for name in (text.partition(".")[0], labels.partition(".")[0], ORIGIN):
        record.pop(name, None)
    names = ["O" if tag is None else str(tag) for tag in tags]
    return TokenRows([place.line or 1] * len(words), [words, names], record)


def _rest_of(record: dict[str, Any], raw: Any, text_key: str, labels_key: str, place: Location) -> dict[str, Any]:
    """Return a document's tokens, columns and metadata: what is left of its record without the text and the spans."""
    rest: dict[str, Any] = {"meta": record}
    if type(record.pop(text_key, None)) is list:
        rest["tokens"] = raw.words
    elif "token_offsets" in record or "token_columns" in record:
        rest["tokens"], rest["columns"] = tokens_of(record, raw.text, place)
    if record.get("offsets") == "utf16":
        del record["offsets"]
    record.pop(labels_key, None)
    record.pop(ORIGIN, None)
    return rest


def _raw_documents(source: Source, schema: Schema, records: list[Record], text: str, labels: str) -> RawDocuments:
    paths = SpanPaths.of(schema) if schema.annotations else None
    text_key, labels_key = (name if name in records[0][0] else name.partition(".")[0] for name in (text, labels))
    raws = []

    def report(what: str, item: Item | None) -> None:
        if item is None:
            source.diagnostics.add(what, place)
        elif schema.strict:
            raise NerlabError(f"{excerpt(item)} lacks an offset or a label. Fix the span.", place)
        else:
            source.diagnostics.lose(what, place)

    for record, place in records:
        raw = raw_document(record, place, text, schema.tokens_field, bool(schema.spaces))
        if value := value_of(record, labels):
            if not paths or not isinstance(value, list | dict):
                raise NerlabError(f'"{labels}" should hold spans, but is {excerpt(value)}. Fix the record.', place)
            raw.raw_spans = paths.raw_spans(value, raw.text, report, with_ids=bool(record.get("relations")))
        raw.rest |= _rest_of(record, raw, text_key, labels_key, place)
        raws.append(raw)
    if paths and not paths.start:
        source.note("spans have no offsets, so each is marked wherever its text occurs.")
    return RawDocuments(raws)

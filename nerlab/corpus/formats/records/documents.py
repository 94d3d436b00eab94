"""Records of any shape as documents."""

from dataclasses import replace
from typing import Any

from nerlab.corpus.document import Document
from nerlab.corpus.formats import offsets
from nerlab.corpus.formats.jsonl import tokens_of
from nerlab.corpus.formats.offsets import PLAIN
from nerlab.corpus.formats.records.answers import from_answers
from nerlab.corpus.formats.records.fields import Choice, NoSpansError, blank, choose, tokens_in, value_of, words_for
from nerlab.corpus.formats.records.flattening import ORIGIN, Record, as_record, flatten, gold
from nerlab.corpus.formats.records.regrouping import group_by_text, opened
from nerlab.corpus.formats.tags import table
from nerlab.corpus.source import Source, excerpt
from nerlab.errors import Location, NerlabError


def _read_tags(source: Source, records: list[Record], choice: Choice) -> list[Document]:
    blocks = []
    for record, place in records:
        text = value_of(record, choice.text)
        tags = tokens_in(value_of(record, choice.labels))
        if tags is None or not isinstance(text, str | list):
            raise NerlabError(f'"{choice.text}" or "{choice.labels}" is missing. Mend the record.', place)
        if (words := words_for(text, len(tags))) is None:
            raise NerlabError(
                f"there are {len(tokens_in(text) or text)} tokens but {len(tags)} tags. Give each token one.", place
            )
        if words[:1] + words[-1:] == ["BOS", "EOS"]:  # as in ATIS, whose last tag is the sentence's class
            words = words[1:-1]
            tags = tags[1:-1]
        if not all(type(word) is str for word in words):
            raise NerlabError("a token is not text. Mend the record.", place)
        if not all(words):
            source.diagnostics.add("empty tokens, left out", place, words.count(""))
            words, tags = [word for word in words if word], [tag for word, tag in zip(words, tags, strict=True) if word]
        if not words:
            source.diagnostics.add("records with no tokens, left out", place)
            continue
        for name in (choice.text.partition(".")[0], choice.labels.partition(".")[0], ORIGIN):
            record.pop(name, None)
        blocks.append(
            table.TokenRows(
                [place.line or 1] * len(words), [words, ["O" if tag is None else str(tag) for tag in tags]], record
            )
        )
    source.format = source.format or "tokens"
    return table.documents_of(source, blocks, 0, 1, {}) if blocks else []


def _format_of(choice: Choice, first: dict[str, Any]) -> str:
    """The name of the tool whose export this looks like."""
    mapping = choice.shape and choice.shape.mapping
    if not mapping:
        return "jsonl" if choice.labels in ("entities", "") else "doccano"
    if mapping.label == "labels" or "annotation_id" in first:
        return "label_studio"
    if (choice.labels, mapping.surface) == ("label", "key1"):
        return "cluener"
    if mapping.start == "start_offset" or (mapping.start, mapping.label, choice.labels.rstrip("s")) == (
        "0",
        "2",
        "label",
    ):
        return "doccano"
    return "jsonl" if (choice.text, mapping.start, mapping.end) == ("text", "start", "end") else "json"


def _read_spans(source: Source, records: list[Record], choice: Choice, spaced: bool) -> list[Document]:
    mapping = choice.shape and choice.shape.mapping
    raws = []
    usual = choice.shape.usual if choice.shape else PLAIN
    source.format = source.format or _format_of(choice, records[0][0])
    text, labels = (
        name.partition(".")[0] if name not in records[0][0] else name for name in (choice.text, choice.labels)
    )

    declared = None

    def report(what: str, item: Any) -> None:
        if item is not None and source.options.strict:
            raise NerlabError(f"{excerpt(item)} lacks an offset or a label. Mend the span.", place)
        source.diagnostics.add(what, place)

    for record, place in records:
        raw = blank(record, place, choice.text, choice.words, spaced)
        value = value_of(record, choice.labels)
        if value and not (mapping and isinstance(value, list | dict)):
            raise NerlabError(f'"{choice.labels}" should hold spans, but is {excerpt(value)}. Mend the record.', place)
        if value and mapping:
            raw.raw_spans = mapping.raw_spans(value, raw.text, report, bool(record.get("relations")))
        if record.get("offsets") == "utf16":  # as nerlab marks what it writes for doccano
            declared = record.pop("offsets")
        if type(record.pop(text, None)) is list:
            raw.rest["tokens"] = raw.words
        elif "token_offsets" in record or "token_columns" in record:
            raw.rest["tokens"], raw.rest["columns"] = tokens_of(record, raw.text, place)
        record.pop(labels, None)
        record.pop(ORIGIN, None)
        raw.rest["meta"] = record
        raws.append(raw)
    if mapping and not mapping.start:
        source.diagnostics.note("spans have no offsets, so each is marked wherever its text occurs.", source.place())
    return offsets.documents_of(source, raws, usual, declared)


def _is_own(value: Any) -> bool:
    """Whether a record is in nerlab's JSONL, whatever other fields it has."""
    if not (isinstance(value, dict) and type(value.get("text")) is str and type(value.get("entities")) is list):
        return False
    return all(
        type(span) is dict and "start" in span and "end" in span and "label" in span for span in value["entities"]
    )


def _has_own_format(source: Source, values: list[tuple[Any, Location]]) -> bool:
    options = source.options
    if options.text_field not in (None, "text") or options.spans_field not in (None, "entities"):
        return False
    sample = [value for value, _ in values[:: len(values) // 200 + 1]]
    is_named = options.format == "jsonl"
    return all(map(_is_own, sample)) and (
        is_named or any(value["entities"] for value, _ in values[:2000] if _is_own(value))
    )


def _choose_as_own(source: Source, records: list[Record]) -> tuple[Choice, bool]:
    """Text and spans are in nerlab's own fields. The options describe the file as it was, so they are set aside."""
    source.consulted |= {"text_field", "spans_field"}
    unnamed = replace(source, options=replace(source.options, text_field=None, spans_field=None))
    return choose(unnamed, records, is_own=True)


def _choose_or_group(source: Source, records: list[Record]) -> tuple[list[Record], Choice, bool]:
    try:
        choice, spaced = choose(source, records)
    except NoSpansError as error:
        records = group_by_text(source, records, error.text)
        if not any(record["entities"] for record, _ in records):
            raise
        choice, spaced = _choose_as_own(source, records)
        source.used[-2:] = f"text in {error.text!r}", "spans gathered from the records with that text"
        source.inferred["text_field"] = error.text
        return records, choice, spaced
    source.inferred |= {"text_field": choice.text, "spans_field": choice.labels or None}
    return records, choice, spaced


def read_records(source: Source, values: list[tuple[Any, Location]], *, may_be_own: bool = False) -> list[Document]:
    """Bring the values to one flat record for each document, infer which fields hold what, and read those.

    With `may_be_own`, a file in nerlab's JSONL is taken as it stands: no other field can change what is read.
    """
    if may_be_own and values and _has_own_format(source, values):
        records = [(as_record(value) if isinstance(value, list) else value, place) for value, place in values]
        choice, spaced = _choose_as_own(source, records)
        source.inferred |= {"text_field": "text", "spans_field": "entities"}
    elif not (records := gold(source, flatten(values))):
        return []
    elif answered := from_answers(source, records):
        name, records = answered
        choice, spaced = _choose_as_own(source, records)
        source.used[-2:] = [f"answers in {name!r}"]
        source.format = source.format or "json"
    else:
        records, choice, spaced = _choose_or_group(source, opened(source, records))
    if choice.has_tags:
        return _read_tags(source, records, choice)
    if mapping := choice.shape and choice.shape.mapping:
        source.inferred |= {"label_field": mapping.label, "start_field": mapping.start, "end_field": mapping.end}
    return _read_spans(source, records, choice, spaced)

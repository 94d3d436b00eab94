"""Records of any shape as documents."""

from typing import Any

from nerlab.corpus.document import Document
from nerlab.corpus.formats import offsets, table
from nerlab.corpus.formats.fields import Choice, NoSpansError, blank, choose, tokens_in, value_of, words_for
from nerlab.corpus.formats.jsonl import tokens_of
from nerlab.corpus.formats.offsets import PLAIN
from nerlab.corpus.formats.regrouping import opened, regrouped
from nerlab.corpus.formats.unpacking import ORIGIN, Record, gold, unpacked
from nerlab.corpus.source import Source, excerpt
from nerlab.errors import NerlabError, Place


def _read_tags(source: Source, records: list[Record], choice: Choice) -> list[Document]:
    blocks = []
    for record, place in records:
        text, tags = value_of(record, choice.text), tokens_in(value_of(record, choice.labels))
        if tags is None or not isinstance(text, str | list):
            raise NerlabError(f'"{choice.text}" or "{choice.labels}" is missing. Mend the record.', place)
        if (words := words_for(text, len(tags))) is None:
            raise NerlabError(
                f"there are {len(tokens_in(text) or text)} tokens but {len(tags)} tags. Give each token one.", place
            )
        if words[:1] + words[-1:] == ["BOS", "EOS"]:  # as in ATIS, whose last tag is the sentence's class
            words, tags = words[1:-1], tags[1:-1]
        if not all(type(word) is str for word in words):
            raise NerlabError("a token is not text. Mend the record.", place)
        if not all(words):
            source.tally.add("empty tokens, left out", place, words.count(""))
            words, tags = [word for word in words if word], [tag for word, tag in zip(words, tags, strict=True) if word]
        if not words:
            source.tally.add("records with no tokens, left out", place)
            continue
        for name in (choice.text.partition(".")[0], choice.labels.partition(".")[0], ORIGIN):
            record.pop(name, None)
        blocks.append(
            table.Block(
                [place.line or 1] * len(words), [words, ["O" if tag is None else str(tag) for tag in tags]], record
            )
        )
    source.format = source.format or "tokens"
    return table.documents_of(source, blocks, 0, 1, {}) if blocks else []


def _format_of(choice: Choice, first: dict[str, Any]) -> str:
    """The name of the tool whose export this looks like."""
    roles = choice.shape and choice.shape.roles
    if not roles:
        return "jsonl" if choice.labels in ("entities", "") else "doccano"
    if roles.label == "labels" or "annotation_id" in first:
        return "label_studio"
    if (choice.labels, roles.surface) == ("label", "key1"):
        return "cluener"
    if roles.start == "start_offset" or (roles.start, roles.label, choice.labels.rstrip("s")) == ("0", "2", "label"):
        return "doccano"
    return "jsonl" if (choice.text, roles.start, roles.end) == ("text", "start", "end") else "json"


def _read_spans(source: Source, records: list[Record], choice: Choice, spaced: bool) -> list[Document]:
    roles, drafts, usual = choice.shape and choice.shape.roles, [], choice.shape.usual if choice.shape else PLAIN
    source.format = source.format or _format_of(choice, records[0][0])
    text, labels = (
        name.partition(".")[0] if name not in records[0][0] else name for name in (choice.text, choice.labels)
    )

    declared = None

    def report(what: str, item: Any) -> None:
        if item is not None and source.options.strict:
            raise NerlabError(f"{excerpt(item)} lacks an offset or a label. Mend the span.", place)
        source.tally.add(what, place)

    for record, place in records:
        draft, value = blank(record, place, choice.text, choice.words, spaced), value_of(record, choice.labels)
        if value and not (roles and isinstance(value, list | dict)):
            raise NerlabError(f'"{choice.labels}" should hold spans, but is {excerpt(value)}. Mend the record.', place)
        if value and roles:
            draft.claims = roles.claims(value, draft.text, report, bool(record.get("relations")))
        if record.get("offsets") == "utf16":  # as nerlab marks what it writes for doccano
            declared = record.pop("offsets")
        if type(record.pop(text, None)) is list:
            draft.rest["tokens"] = draft.words
        elif "token_offsets" in record or "token_columns" in record:
            draft.rest["tokens"], draft.rest["columns"] = tokens_of(record, draft.text, place)
        record.pop(labels, None)
        record.pop(ORIGIN, None)
        draft.rest["meta"] = record
        drafts.append(draft)
    if roles and not roles.start:
        source.tally.note("spans have no offsets, so each is marked wherever its text occurs.", source.place())
    return offsets.documents_of(source, drafts, usual, declared)


def read_records(source: Source, values: list[tuple[Any, Place]]) -> list[Document]:
    if not (records := gold(source, unpacked(values))):
        return []
    records = opened(source, records)
    try:
        choice, spaced = choose(source, records)
    except NoSpansError as error:
        records = regrouped(records, error.text)
        if not any(record["entities"] for record, _ in records):
            raise
        choice, spaced = choose(source, records)
        source.used[-2:] = f"text in {error.text!r}", "spans gathered from the records with that text"
    return _read_tags(source, records, choice) if choice.has_tags else _read_spans(source, records, choice, spaced)

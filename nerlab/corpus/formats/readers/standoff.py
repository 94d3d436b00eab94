"""Text with offsets and labels after it: on its own line, as in CMeEE, or on the lines below, as in PubTator."""

import re
from collections.abc import Iterator
from typing import Any

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.formats.records.items import DISCONTINUOUS
from nerlab.corpus.formats.records.shapes import Values

_PUBTATOR = re.compile(r"[\w.-]+\|[ta]\|")
_SPAN = re.compile(r"(?:([^\d\s,:]\S*?)[\s,:]+)?(\d+)[\s,:;-]+(\d+)(?:[\s,:]+(\S.*))?")
_LISTED = re.compile(r"\d+(,\d+)+ [^\s|]+(\|\d+(,\d+)+ [^\s|]+)*")
_NUMBERS = re.compile(r"(^|\t)\d+\t\d+(\t|$)")


def _inline(line: str) -> tuple[str, list[list[str]]] | None:
    text, divider, rest = line.partition("|||" if "|||" in line else "\t")
    parts = re.split(r"\|+" if divider == "|||" else r"[\t|]|(?<=\D)[;, ] ?(?=\d+[,:]\d+[,: ])", rest)
    matches = [_SPAN.fullmatch(part.strip()) for part in parts if part.strip()]
    spans = []
    for match in matches:
        if not (match and (match[1] or match[4])):
            return None
        before, start, end, after = match.groups("")
        spans.append([start, end, *filter(None, [before, *after.split(None, 1)])])
    return text, spans


def _original(source: Source) -> Source | None:
    """CCKS 2017 keeps the text of x.txt in x.txtoriginal.txt."""
    path = source.path.with_name(f"{source.path.name}original.txt")
    return source.beside(path) if path.is_file() else None


def _layout(source: Source) -> str | None:
    head = source.head[:100]
    if 10 * sum(bool(_LISTED.fullmatch(line.strip())) for line in head) > len(head) and head[0].count(" ") > 1:
        return "listed"
    parsed = list(filter(None, map(_inline, head)))
    with_spans = [text for text, spans in parsed if spans and len(text) > 3]
    if 3 * len(parsed) >= 2 * len(head) and 3 * len(with_spans) >= len(head):
        return "inline"
    has_spans = any(_NUMBERS.search(line) and line.count("\t") > 1 for line in head)
    starts_with_text = "\t" not in head[0] and not head[0].startswith(("#", "-DOC"))
    return "below" if has_spans and (starts_with_text or _original(source)) else None


def sniff(source: Source) -> bool:
    return _layout(source) is not None


def infer(draft: Draft) -> None:
    draft.choose("layout", _LAYOUTS, _layout(draft.source) or "inline")


def _on_the_same_line(source: Source) -> Iterator[tuple[int, dict[str, Any]]]:
    for number, line in source.lines():
        found = _inline(line)
        if found is None:
            raise source.error("expected a text, then spans as START END LABEL. Fix the line.", number)
        if line.strip():
            yield number, {"text": found[0], "spans": found[1]}


def _below(source: Source) -> Iterator[tuple[int, dict[str, Any]]]:
    original = _original(source)
    first = 1
    texts = [original.raw_text] if original else []
    spans = list[Any]()
    is_closed = False
    for number, line in source.lines():
        if not line.strip():
            is_closed = not original
        elif texts and _NUMBERS.search(line):
            cells = line.split("\t")
            named = dict(zip(("id", "start", "end", "text", "type"), cells, strict=False))
            spans.append(named if _PUBTATOR.match(texts[0]) else cells)
        elif texts and "\t" in line and not is_closed:
            source.diagnostics.add("lines that give no offsets (relations), left out", source.place(number))
        else:
            if spans or (is_closed and texts):
                yield first, {"text": _joined(texts), "spans": spans}
                texts = []
                spans = []
            first = first if texts else number
            is_closed = False
            texts.append(line)
    if texts:
        yield first, {"text": _joined(texts), "spans": spans}


def _listed(source: Source) -> Iterator[tuple[int, dict[str, Any]]]:
    """A line of tokens, perhaps one of their POS, and one such as `0,2 PER|4,6 LOC`, as nested corpora have.

    Further numbers are the span's head, or else its later parts.
    """
    record: dict[str, Any] = {}
    for number, line in source.lines():
        if record and _LISTED.fullmatch(line.strip()):
            for numbers, label in (part.split() for part in line.split("|")):
                start, *ends = map(int, numbers.split(","))
                if max(ends) > ends[0]:
                    source.diagnostics.add(DISCONTINUOUS, source.place(number))
                record["spans"].append({"start": start, "end": max(ends), "label": label})
            record = {}
        elif not line.strip():
            record = {}
        elif not record:
            yield number, (record := {"tokens": line.split(), "spans": []})
        elif len(line.split()) != len(record["tokens"]):
            raise source.error("expected a POS for each token, or spans such as 0,2 PER. Fix the line.", number)


def _joined(lines: list[str]) -> str:
    if _PUBTATOR.match(lines[0]):
        return " ".join(_PUBTATOR.sub("", line, count=1) for line in lines)
    return "\n".join(lines)


_LAYOUTS = {"inline": _on_the_same_line, "below": _below, "listed": _listed}


def read(source: Source, schema: Schema) -> Content:
    records = _LAYOUTS[str(schema.layout)](source)
    return Values([(record, source.place(number)) for number, record in records])

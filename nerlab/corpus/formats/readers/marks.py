"""Entities marked in place, a document to a line."""

import re
from collections.abc import Iterator

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Draft
from nerlab.corpus.formats.readers import rows, standoff, word_pos
from nerlab.corpus.formats.tags.inline import BY_EXAMPLE, XML, YEDDA, Dialect, dialect_of, parse
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import parse_tag
from nerlab.corpus.text.tokenising import CJK

_SENTENCE = re.compile(r"(?i)<(sentence|sent|s|seg)(?:\s[^<>]*)?(?<!/)>")
_WIDE = f"[{CJK}\u3000-\u303f\uff00-\uffef]"
_BESIDE_CHINESE = re.compile(rf"({_WIDE}(?:</[^<>]*>)*)\n|\n((?:<[^<>]*>)*{_WIDE})")  # a line break that is no space


def _dialect_of(source: Source) -> Dialect | None:
    is_yedda = any("*]" in line and parse(line, YEDDA).spans for line in source.head)
    return YEDDA if is_yedda else dialect_of(source.head[:400])


def sniff(source: Source) -> bool:
    """Brackets and elements may also be the tokens of a table, or stand in a text that has its labels elsewhere."""
    if (dialect := _dialect_of(source)) in (None, YEDDA):
        return dialect is YEDDA
    return not any(other.sniff(source) for other in (word_pos, rows, standoff)) and not _is_table(source)


def _is_table(source: Source) -> bool:
    tagged = sum(any(cell == "_" or parse_tag(cell) for cell in line.split()[1:12]) for line in source.head)
    return 2 * tagged > len(source.head)


def infer(draft: Draft) -> None:
    dialect = None if draft.schema.format == "yedda" else _dialect_of(draft.source)
    draft.choose("marks", BY_EXAMPLE, (dialect or YEDDA).example)
    draft.name = "yedda" if draft.schema.marks == YEDDA.example else "marks"
    draft.summary.append(f"marked as {draft.schema.marks}")


def _whole_sentences(source: Source) -> Iterator[tuple[int, str]]:
    """Where XML is indented, a sentence's element runs over several lines. They are joined."""
    inside: list[tuple[int, str]] = []
    name = ""
    for number, line in source.lines():
        if not name and (opening := _SENTENCE.fullmatch(line.strip())):
            name = opening[1]
        elif name and line.strip() == f"</{name}>":
            yield (
                (inside[0][0] if inside else number),
                _BESIDE_CHINESE.sub(r"\1\2", "\n".join(text for _, text in inside)).replace("\n", " "),
            )
            inside = []
            name = ""
        elif name:
            inside.append((number, line.strip()))
        else:
            yield number, line
    yield from inside


def _marked_cell(line: str, dialect: Dialect) -> str:
    """In a row that has a sentence both plain and marked, the marked cell. Any other line is one text."""
    cells = line.split("\t")
    texts = [parse(cell, dialect).text for cell in cells]
    copies = [cell for cell, text in zip(cells, texts, strict=True) if text.strip() and texts.count(text) > 1]
    return max(copies, key=len, default=line)


def _lines(source: Source, dialect: Dialect) -> Iterator[tuple[int, str]]:
    for number, line in _whole_sentences(source) if dialect is XML else source.lines():
        line = _marked_cell(line, dialect) if "\t" in line else line
        yield number, re.sub(r"<[?!][^<>]*>|<[^<>]*/>", "", line).strip() if dialect is XML else line


def read(source: Source, schema: Schema) -> list[Document]:
    documents = []
    dialect = BY_EXAMPLE[str(schema.marks)]
    for number, line in _lines(source, dialect):
        text, spans, strays, suggested = parse(line, dialect)
        kept = [span for span in spans if span.start < span.end and span.label]
        if faults := strays + len(spans) - len(kept):
            if source.options.strict or dialect is YEDDA:
                raise source.error(f"a mark is empty or was never opened. Write it as {dialect.example}.", number)
            what = "marks that are empty or were not opened on their line"
            source.diagnostics.lose(what, source.place(number), faults)
        if suggested:
            source.diagnostics.add("suggested marks [$…*], read as entities", source.place(number), suggested)
        if text.strip():
            documents.append(Document(text, kept, place=source.place(number)))
    return documents

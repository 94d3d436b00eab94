"""WebAnno TSV 3, as INCEpTION exports it: `PER[1]` on several tokens is one entity, and `|` stacks entities."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Span
from nerlab.errors import excerpt

_ROW = re.compile(r"(\d+)-\d+(\.\d+)?\t(\d+)-(\d+)\t")
_VALUE = re.compile(r"((?:[^\\|\[]|\\.)+)(?:\[(\d+)\])?")
Row = tuple[int, list[str], re.Match[str]]


def sniff(source: Source) -> bool:
    return source.head[0].startswith("#FORMAT=WebAnno TSV 3")


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", lambda match: {"t": "\t", "n": "\n", "r": "\r"}.get(match[1], match[1]), text)


def _column_names(source: Source) -> list[str]:
    """After a token's id, offsets and text, each feature of each span layer has a column."""
    names = ["", "", ""]
    for layer, *features in (line.split("|") for line in source.head if line.startswith("#T_SP=")):
        names += [f"{layer.rpartition('.')[2]}.{feature}" for feature in features or [""]]
    return names


def _sentences(rows: list[Row]) -> Iterator[list[Row]]:
    start = 0
    for end in range(1, len(rows) + 1):
        if end == len(rows) or rows[end][2][1] != rows[start][2][1]:
            yield rows[start:end]
            start = end


def _document(source: Source, rows: list[Row], column: int) -> Document:
    """The file counts UTF-16 units, which are used here only to measure gaps and parts of tokens."""
    text = ""
    tokens = list[tuple[int, int]]()
    reached = int(rows[0][2][3])
    spans = dict[tuple[str, str], Span]()
    for number, cells, row in rows:
        word = _unescaped(cells[2])
        start = int(row[3])
        end = int(row[4])
        if row[2]:  # a part of the token before it
            origin = text.index(word, tokens[-1][0]) if word in text[tokens[-1][0] :] else tokens[-1][0]
        else:
            text += " " * min(start - reached, 100)
            origin = len(text)
            text = text + word
            reached = end
            tokens.append((origin, len(text)))
        for label, identity in _VALUE.findall(cells[column] if -len(cells) < column < len(cells) else ""):
            if label == "*":
                source.diagnostics.lose("tokens in a span that has no label", source.place(number))
            elif label != "_":
                span = spans.setdefault((label, identity or f"line {number}"), Span(origin, 0, _unescaped(label)))
                span.end = origin + len(word)
    return Document(text, sorted(spans.values(), key=lambda span: span.key), tokens, place=source.place(rows[0][0]))


@dataclass
class _Rows:
    rows: list[Row]

    def _is_filled(self, column: int) -> bool:
        return any(len(cells) > column and cells[column].strip("_*[]|0123456789") for _, cells, _ in self.rows)

    def infer(self, draft: Draft) -> None:
        """The column of the named-entity layer's value, or else the first of a span layer that is filled."""
        names = _column_names(draft.source)

        def rank(column: int) -> tuple[bool, ...]:
            return names[column].endswith("identifier"), "entit" not in names[column].lower(), "POS" in names[column]

        best, *others = sorted(filter(self._is_filled, range(3, len(names))), key=rank) or [len(names) - 1]
        for other in others if draft.schema.tag_column is None else ():
            draft.pass_over(f"the feature {names[other]}", "tag_column", other + 1)
        draft.fill(tag_column=best + 1)
        draft.summary.append(f"labels in column {draft.schema.tag_column}")

    def read(self, source: Source, schema: Schema) -> list[Document]:
        return [_document(source, rows, (schema.tag_column or 0) - 1) for rows in _sentences(self.rows)]


def read(source: Source, schema: Schema) -> Content:
    rows = []
    for number, line in source.lines():
        if row := _ROW.match(line):
            rows.append((number, line.split("\t"), row))
        elif line.strip() and not line.startswith("#"):
            cause = f"expected a row such as '1-1\\t0-4\\tword', but found {excerpt(line)}"
            raise source.error(f"{cause}. Fix this line.", number)
    return _Rows(rows)

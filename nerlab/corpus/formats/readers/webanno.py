"""WebAnno TSV 3, as INCEpTION exports it: `PER[1]` on several tokens is one entity, and `|` stacks entities."""

import re
from collections.abc import Iterator

from nerlab.corpus.document import Document, Span
from nerlab.corpus.source import Source, excerpt

_ROW = re.compile(r"(\d+)-\d+(\.\d+)?\t(\d+)-(\d+)\t")
_VALUE = re.compile(r"((?:[^\\|\[]|\\.)+)(?:\[(\d+)\])?")
Row = tuple[int, list[str], re.Match[str]]


def sniff(source: Source) -> bool:
    return source.head[0].startswith("#FORMAT=WebAnno TSV 3")


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", lambda match: {"t": "\t", "n": "\n", "r": "\r"}.get(match[1], match[1]), text)


def _column(source: Source, rows: list[Row]) -> int:
    """That of the named-entity layer's value, or else the first of a span layer that is filled."""
    names = ["", "", ""]
    for layer, *features in (line.split("|") for line in source.head if line.startswith("#T_SP=")):
        names += [f"{layer.rpartition('.')[2]}.{feature}" for feature in features or [""]]
    filled = [
        n
        for n in range(3, len(names))
        if any(len(cells) > n and cells[n].strip("_*[]|0123456789") for _, cells, _ in rows)
    ]
    ranked = sorted(
        filled, key=lambda n: (names[n].endswith("identifier"), "entit" not in names[n].lower(), "POS" in names[n])
    )
    column = (source.option("tag_column") or (ranked or [len(names) - 1])[0] + 1) - 1
    for other in ranked[1:] if source.options.tag_column is None else ():
        source.passed_over(f"the feature {names[other]}", "tag_column", other + 1)
    source.used.append(f"labels in column {column + 1}")
    return column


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
                source.diagnostics.add("tokens in a span that has no label, left out", source.place(number))
            elif label != "_":
                spans.setdefault((label, identity or f"line {number}"), Span(origin, 0, _unescaped(label))).end = (
                    origin + len(word)
                )
    return Document(text, sorted(spans.values(), key=lambda span: span.key), tokens, place=source.place(rows[0][0]))


def read(source: Source) -> list[Document]:
    rows = []
    for number, line in source.lines():
        if row := _ROW.match(line):
            rows.append((number, line.split("\t"), row))
        elif line.strip() and not line.startswith("#"):
            raise source.error(
                f"expected a row such as '1-1\\t0-4\\tword', but found {excerpt(line)}. Mend it.", number
            )
    column = _column(source, rows)
    return [_document(source, own, column) for own in _sentences(rows)]

"""CSV and TSV, with a token or a document to a row."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from nerlab.corpus.document import Document
from nerlab.corpus.formats.delimited import FORMULA
from nerlab.corpus.formats.json_text import dump
from nerlab.corpus.formats.writers.tagged import tagged_sentences
from nerlab.corpus.formats.writers.target import Target

_MARK = "\ufeff"  # without it, Excel takes UTF-8 for the local code page
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")


def defused(cell: str) -> str:
    return "'" + cell if FORMULA.match(cell) else cell


def write_csv(documents: Iterable[Document], target: Target) -> Iterator[str]:
    yield _MARK
    yield from _write_tokens(documents, target, ",")


def write_tsv(documents: Iterable[Document], target: Target) -> Iterator[str]:
    return _write_tokens(documents, target, "\t")


def document_rows(documents: Iterable[Document], target: Target) -> Iterator[list[Any]]:
    """A header, and then a row for each document: its fields as they came, its text, and its entities as JSON."""
    names = None
    for document in documents:
        record = target.record(document)
        if names is None:
            given = map(target.restored, target.columns or ["text", *document.meta])
            names = [name for name in dict.fromkeys(given) if name != target.field and name in record] + [target.field]
            yield list(names)
        if not set(map(target.restored, document.meta)) <= {*names}:
            target.diagnostics.add(
                "documents with fields that the first one lacks, written without them", document.place
            )
        values = [record.get(name, "") for name in names]
        yield [dump(value) if isinstance(value, list | dict) else value for value in values]


def write_rows(documents: Iterable[Document], target: Target) -> Iterator[str]:
    yield _MARK
    for values in document_rows(documents, target):
        cells = ["" if value is None else str(value) for value in values]
        yield _line([cell if _NUMBER.fullmatch(cell) else defused(cell) for cell in cells], target.separator)


def _line(cells: Iterable[str], separator: str) -> str:
    needs_quotes = re.compile(f'["\r\n{separator}]|^ $').search
    return separator.join('"' + cell.replace('"', '""') + '"' if needs_quotes(cell) else cell for cell in cells) + "\n"


def _write_tokens(documents: Iterable[Document], target: Target, separator: str) -> Iterator[str]:
    def row(*cells: str) -> str:
        return _line(map(defused, cells), separator)

    names: list[str] = []
    for number, (document, _, words, tags) in enumerate(tagged_sentences(documents, target), 1):
        if number == 1:
            names = list(document.columns)
            yield row("sentence_id", "token", *names, "tag")
        columns = [document.columns.get(name, ["_"] * len(words)) for name in names]
        yield "".join(row(str(number), *cells) for cells in zip(words, *columns, tags, strict=True))

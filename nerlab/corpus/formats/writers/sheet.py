"""CSV and TSV, with a token or a document to a row."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from nerlab.corpus.files.json_text import dump
from nerlab.corpus.formats.delimited import FORMULA
from nerlab.corpus.formats.writers.spool import spooled
from nerlab.corpus.formats.writers.tagged import tagged_sentences
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import FAILURE, Document

_MARK = "\ufeff"  # without it, Excel takes UTF-8 for the local code page
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")


def defused(cell: str) -> str:
    return "'" + cell if FORMULA.match(cell) else cell


def write_csv(documents: Iterable[Document], target: Target) -> Iterator[str]:
    yield _MARK
    yield from _write_tokens(documents, target, ",")


def write_tsv(documents: Iterable[Document], target: Target) -> Iterator[str]:
    return _write_tokens(documents, target, "\t")


def _row_record(document: Document, target: Target) -> dict[str, Any]:
    """A sheet's row keeps the columns that it had, in their order. Any other document's text comes first."""
    record = target.record(document)
    if document.place and document.place.is_row:
        columns = list(document.meta)
    elif target.columns and document.text in map(str, document.meta.values()):  # a row that comes from a journal
        columns = [*target.columns, *document.meta]
    else:
        columns = [*target.columns, "text", *document.meta]
    names = map(target.restored, columns)
    kept = {name: record[name] for name in names if name in record}
    return kept | {target.field: None if document.failure else record[target.field]}


def document_rows(documents: Iterable[Document], target: Target) -> Iterator[list[Any]]:
    """Yield a header with every field that any document has, and then a row for each, with its entities as JSON."""
    with spooled(_row_record(document, target) for document in documents) as spool:
        names = sorted(spool.names, key=lambda name: (name == FAILURE, name == target.field))
        if names:
            yield list(names)
        for record in chain.from_iterable(spool):
            values = [record.get(name) for name in names]
            yield [dump(value) if isinstance(value, list | dict) else value for value in values]


def as_lines(rows: Iterable[list[Any]], separator: str) -> Iterator[str]:
    """Yield the text of a sheet, in which no cell is one that a spreadsheet would run."""
    yield _MARK
    for values in rows:
        cells = ["" if value is None else str(value) for value in values]
        yield _line([cell if _NUMBER.fullmatch(cell) else defused(cell) for cell in cells], separator)


def write_rows(documents: Iterable[Document], target: Target) -> Iterator[str]:
    return as_lines(document_rows(documents, target), target.separator)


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

"""Delimited text: the one parser of its rows, and the one search for its header."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from nerlab.corpus.files.source import MAX_LINE, Source

FORMULA = re.compile(r"['\s]*[=+\-@]")  # a spreadsheet would run such a cell, so it is written behind an apostrophe
SAMPLE = 200_000  # characters from which a layout is judged
_ABOVE = 10  # rows, at most, of titles and notes, with the header among them
_QUOTED = re.compile(r'(^|\t)"(\[|\{|[^\t\n]*"")', re.MULTILINE)

Row = tuple[int, list[Any]]  # its line, and its cells


def as_typed(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell[:1] == "'" and FORMULA.match(cell) else cell


def _parser(lines: Iterable[str], separator: str, *, quoted: bool = True, **options: Any) -> Any:
    csv.field_size_limit(MAX_LINE)
    return csv.reader(lines, delimiter=separator, quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE, **options)


def cells_of(line: str, separator: str) -> list[str]:
    """Of a row that is one line. One that is not valid CSV is split plainly, so a bare quote mark stays a token."""
    if '"' in line:
        try:
            return next(_parser([line], separator, strict=True, skipinitialspace=separator != "\t"))
        except csv.Error:
            pass
    return line.split(separator)


def _is_padded(source: Source, separator: str) -> bool:
    """Whether a space follows each separator, as in `id, text, entities`. Kept in a text, it would shift the spans."""
    first = source.head[0] if source.head else ""
    return separator != "\t" and '"' not in first and 0 < first.count(separator) == first.count(f"{separator} ")


def rows_of(
    source: Source, separator: str, quoted: bool, size: int | None = None, *, strict: bool = False
) -> Iterator[Row]:
    """The rows that are not blank, in the first `size` characters or in all. A cell may hold line breaks."""
    text = io.StringIO(source.raw_text[:size], newline="")
    parser = _parser(text, separator, quoted=quoted, strict=strict, skipinitialspace=_is_padded(source, separator))
    line = 1
    try:
        for cells in parser:
            if any(map(str.strip, cells)):
                yield line, list(map(as_typed, cells))
            line = parser.line_num + 1
    except csv.Error as error:
        raise source.error(f"this is not valid CSV ({error}). Fix the row's quotes.", line) from None


def all_quoted(source: Source, separator: str) -> bool:
    """Whether every cell but a number is in quotes, as R and some spreadsheets write them."""
    cell = r'(?:"(?:[^"]|"")*"|[\d.]*)'
    row = re.compile(f"{cell}(?:{separator}{cell})*")
    return all(map(row.fullmatch, source.head[:20])) and '"' in source.head[0]


def is_quoted(source: Source, separator: str) -> bool:
    """In TSV a quote mark is usually text, unless the file quotes cells that hold one."""
    return separator != "\t" or bool(_QUOTED.search(source.raw_text, 0, SAMPLE)) or all_quoted(source, separator)


def find_header(rows: Iterable[Row], *tests: Callable[[list[Any]], object]) -> Row | None:
    """The first of the top rows that passes the first test that any passes. Titles and notes may stand above it."""
    top = list(islice(rows, _ABOVE))
    return next((row for test in tests for row in top if test(row[1])), None)

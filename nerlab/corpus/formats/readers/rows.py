"""CSV or TSV with a sentence to a row, whose cells hold JSON, lists, or tags with spaces between."""

import ast
import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, product
from typing import Any

from nerlab.corpus.document import Document
from nerlab.corpus.formats.readers.sheet import all_quoted, as_typed
from nerlab.corpus.formats.records.answers import ANSWER, json_values
from nerlab.corpus.formats.records.documents import read_records
from nerlab.corpus.formats.records.fields import tokens_in
from nerlab.corpus.formats.records.flattening import SPANS
from nerlab.corpus.formats.records.regrouping import OFFSETS
from nerlab.corpus.formats.tags.inline import dialect_of
from nerlab.corpus.formats.tags.spellings import looks_like_tags
from nerlab.corpus.schemes import parse_tag
from nerlab.corpus.source import MAX_LINE, Source, excerpt
from nerlab.errors import Location, NerlabError

_LIST = re.compile(r"""\s*(\[\s*([\[{('"\d].*)?\]|\{\s*(['"].*)?\})\s*""", re.DOTALL)
_STRING = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?\d+""")


def _parsed(cell: str, place: Location) -> Any:
    """JSON, a Python literal, or an array as numpy prints one."""
    with suppress(ValueError, RecursionError):
        return json.loads(cell)
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        if not _STRING.sub("", cell).strip("[], \xa0\n"):
            return [ast.literal_eval(item) for item in _STRING.findall(cell)]
        return json.loads(json.dumps(ast.literal_eval(cell.strip())))
    raise NerlabError(f"expected a list, as the other rows have, but found {excerpt(cell)}. Mend the cell.", place)


def _rows(source: Source, separator: str, size: int | None = None) -> Iterator[tuple[int, list[str]]]:
    """In TSV a quote mark is usually a token, unless the file quotes cells that hold one."""
    text = source.raw_text[:size]
    line = 1
    is_quoted = separator != "\t" or bool(re.search(r'(^|\t)"(\[|\{|[^\t\n]*"")', text[:100_000], re.MULTILINE))
    is_quoted = is_quoted or all_quoted(source, separator)
    csv.field_size_limit(MAX_LINE)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, quoting=csv.QUOTE_MINIMAL if is_quoted else csv.QUOTE_NONE
    )
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield line, list(map(as_typed, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"this is not valid CSV ({error}). Mend the row.", line) from None


def _holds_labels(cell: str) -> bool:
    tags = tokens_in(cell) or []
    return bool(_LIST.fullmatch(cell)) or (
        len(tags) > 1 and (looks_like_tags(Counter(tags)) or all(map(str.isdecimal, tags)))
    )


def _table(rows: list[tuple[int, list[str]]]) -> tuple[list[str] | None, list[tuple[int, list[str]]]]:
    """The header, and the rows of data. Titles and notes may stand above them."""
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    first = next((n for n, (_, cells) in enumerate(rows) if len(cells) == width and any(map(_holds_labels, cells))), 1)
    named = [n for n, (_, cells) in enumerate(rows[: min(first, 10)]) if len(cells) == width and _is_header(cells)]
    at = next((n for n in named[::-1] if any(map(SPANS.search, rows[n][1]))), named[0] if named else None)
    return (None, rows) if at is None else ([name.strip() for name in rows[at][1]], rows[at + 1 :])


def _is_header(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and all(
        len(cell) < 40 and len(cell.split()) < 4 and not parse_tag(cell) for cell in cells
    )


def _has_a_span_to_a_row(header: list[str] | None, columns: list[tuple[str, ...]]) -> bool:
    """A column of starts that lie inside the texts of another, and none of tags, as a token to a row has."""
    numbers = [column for column in columns if all(map(str.isdecimal, column))]
    others = [column for column in columns if column not in numbers]
    starts = [own for name, own in zip(header or (), columns, strict=False) if OFFSETS.search(name) and own in numbers]
    return not any(looks_like_tags(Counter(column)) for column in others) and any(
        all(int(start[:9]) < len(text) for start, text in zip(own, texts, strict=True))
        for own, texts in product(starts, others)
    )


def _has_a_mention_to_a_row(header: list[str] | None, columns: list[tuple[str, ...]]) -> bool:
    """A column of names that stand in the longer texts of another, beside one of labels."""
    if (
        len(columns) < 3
        or not any(map(SPANS.search, header or ()))
        or any(looks_like_tags(Counter(c)) for c in columns)
    ):
        return False
    return any(
        all(name in text and not name.isdecimal() for name, text in zip(names, texts, strict=True))
        and 0 < 2 * len("".join(names)) < len("".join(texts))
        for names, texts in product(columns, repeat=2)
    )


def _has_answers(header: list[str] | None, columns: list[tuple[str, ...]]) -> bool:
    return any(
        ANSWER.fullmatch(name) and any(map(json_values, cells))
        for name, cells in zip(header or (), columns, strict=False)
    )


def _has_marks(header: list[str] | None, columns: list[tuple[str, ...]]) -> bool:
    is_named = all(re.fullmatch(r"[\w -]*", name) for name in header or ())
    return is_named and any(map(dialect_of, columns)) and not any(looks_like_tags(Counter(own)) for own in columns[1:])


def _separator(source: Source) -> str | None:
    for separator in "\t,;\x01":
        rows = list(islice(_rows(source, separator, 200_000), 50))
        header, rows = _table(rows) if rows else (None, [])
        rows = [row for row in rows if not row[1][0].startswith("#")]
        width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0] if rows else 0
        columns = list(zip(*(cells for _, cells in rows if len(cells) == width), strict=True))
        if width > 1 and any(2 * sum(map(_holds_labels, column)) >= len(column) for column in columns):
            return separator
        is_table = header is not None and width > 1 and all(len(cells) == width for _, cells in rows)
        tests = _has_a_span_to_a_row, _has_a_mention_to_a_row, _has_answers, _has_marks
        if is_table and any(test(header, columns) for test in tests):
            return separator
    return None


def sniff(source: Source) -> bool:
    return _separator(source) is not None


def read(source: Source) -> list[Document]:
    header, rows = _table(list(_rows(source, _separator(source) or ",")))
    names = header or [str(n + 1) for n in range(Counter(len(cells) for _, cells in rows).most_common(1)[0][0])]
    for line, cells in (row for row in rows if len(row[1]) != len(names)):
        raise source.error(f"expected {len(names)} cells, but found {excerpt(cells)}. Mend the row.", line)
    columns = zip(names, *(cells for _, cells in rows), strict=True)
    listed = {
        name
        for name, *own in columns
        if not ANSWER.fullmatch(name) and 2 * sum(bool(_LIST.fullmatch(c)) for c in own) > sum(map(bool, own))
    }
    records = [(dict(zip(names, cells, strict=True)), source.place(line)) for line, cells in rows]
    for record, place in records:
        record.update({name: _parsed(record[name], place) for name in listed if record[name]})
    source.format = "rows"
    return read_records(source, records, may_be_own=True)

"""CSV or TSV with a sentence to a row, whose cells hold JSON, lists, or tags with spaces between."""

import ast
import json
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.formats.delimited import SAMPLE, Row, find_header, is_quoted, rows_of
from nerlab.corpus.formats.offsets.names import STARTS
from nerlab.corpus.formats.records.answers import ANSWER, json_values
from nerlab.corpus.formats.records.flattening import SPANS
from nerlab.corpus.formats.records.lookup import tokens_in
from nerlab.corpus.formats.records.shapes import Values
from nerlab.corpus.formats.tags.inline import dialect_of
from nerlab.corpus.formats.tags.spellings import looks_like_tags
from nerlab.corpus.text.schemes import parse_tag
from nerlab.errors import Location, NerlabError, excerpt

_LIST = re.compile(r"""\s*(\[\s*([\[{('"\d].*)?\]|\{\s*(['"].*)?\})\s*""", re.DOTALL)
_STRING = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?\d+""")

_BY_LABEL = "a column for each label"
Columns = list[tuple[str, ...]]


def _parsed(cell: str, place: Location) -> Any:
    """JSON, a Python literal, or an array as numpy prints one."""
    with suppress(ValueError, RecursionError):
        return json.loads(cell)
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        if not _STRING.sub("", cell).strip("[], \xa0\n"):
            return [ast.literal_eval(item) for item in _STRING.findall(cell)]
        return json.loads(json.dumps(ast.literal_eval(cell.strip())))
    raise NerlabError(f"expected a list, as the other rows have, but found {excerpt(cell)}. Fix the cell.", place)


def _holds_labels(cell: str) -> bool:
    if _LIST.fullmatch(cell):
        return True
    tags = tokens_in(cell) or []
    return len(tags) > 1 and (looks_like_tags(Counter(tags)) or all(map(str.isdecimal, tags)))


def _width(rows: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows)
    return max(widths, key=widths.__getitem__, default=0)


def _is_header(cells: list[str]) -> bool:
    are_names = all(len(cell) < 40 and len(cell.split()) < 4 and not parse_tag(cell) for cell in cells)
    return are_names and sum(map(bool, cells)) > 1


def _header_line(rows: list[Row]) -> int:
    """Titles and notes may stand above it. It is 0 if there is no header."""
    width = _width(rows)
    labelled = (n for n, (_, cells) in enumerate(rows) if len(cells) == width and any(map(_holds_labels, cells)))
    above = rows[: next(labelled, 1)][:10]
    named = [(line, cells) for line, cells in above if len(cells) == width and _is_header(cells)]
    found = find_header(reversed(named), lambda cells: any(map(SPANS.search, cells))) or find_header(named, bool)
    return found[0] if found else 0


def _below(rows: list[Row], header: int) -> tuple[list[str], list[Row]]:
    """The names on the header's line, and the rows of data."""
    names = next((cells for line, cells in rows if line == header), [])
    return [name.strip() for name in names], [row for row in rows if row[0] > header]


def _has_tags(columns: Columns) -> bool:
    return any(looks_like_tags(Counter(column)) for column in columns)


def _has_a_span_to_a_row(header: list[str], columns: Columns) -> bool:
    """A column of starts that lie inside the texts of another, and none of tags, as a token to a row has."""
    numbers = [column for column in columns if all(map(str.isdecimal, column))]
    others = [column for column in columns if column not in numbers]
    starts = [
        values for name, values in zip(header, columns, strict=False) if STARTS.search(name) and values in numbers
    ]
    return not _has_tags(others) and any(
        all(int(start[:9]) < len(text) for start, text in zip(start_column, texts, strict=True))
        for start_column, texts in product(starts, others)
    )


def _are_mentions(names: tuple[str, ...], texts: tuple[str, ...]) -> bool:
    are_inside = all(name in text and not name.isdecimal() for name, text in zip(names, texts, strict=True))
    return are_inside and 0 < 2 * len("".join(names)) < len("".join(texts))


def _has_a_mention_to_a_row(header: list[str], columns: Columns) -> bool:
    """A column of names that stand in the longer texts of another, beside one of labels."""
    if (
        len(columns) < 3
        or not any(SPANS.search(name) or name.endswith("type") for name in header)
        or _has_tags(columns)
    ):
        return False
    return any(_are_mentions(names, texts) for names, texts in product(columns, repeat=2))


def _has_answers(header: list[str], columns: Columns) -> bool:
    named = zip(header, columns, strict=False)
    return any(ANSWER.fullmatch(name) and any(map(json_values, cells)) for name, cells in named)


def _has_marks(header: list[str], columns: Columns) -> bool:
    is_named = all(re.fullmatch(r"[\w -]*", name) for name in header)
    return is_named and any(map(dialect_of, columns)) and not _has_tags(columns[1:])


def _names_in(cell: str) -> list[str]:
    return [name.strip() for name in re.split("[、，,;；|\n]", cell) if name.strip()]


def _text_beside_names(header: list[str], columns: Columns, chosen: str | None = None) -> str | None:
    """In a sheet with a column for each label, which lists the names, the header of the column of texts.

    It takes two such columns to tell, unless one is `chosen`.
    """
    texts = max(columns, key=lambda column: len("".join(column)))
    others = [column for column in columns if column is not texts and not all(map(str.isdecimal, column))]
    if chosen:
        others = [column for name, column in zip(header, columns, strict=False) if name == chosen]
    listed = [
        (name, text) for column in others for cell, text in zip(column, texts, strict=True) for name in _names_in(cell)
    ]
    is_short = 2 * sum(len(name) for name, _ in listed) < 1.5 * len("".join(texts))
    are_quoted = 10 * sum(name in text for name, text in listed) > 9 * len(listed)
    return (
        header[columns.index(texts)]
        if (chosen or len(others) > 1) and is_short and are_quoted and len(header) == len(columns)
        else None
    )


def _fits(source: Source, separator: str) -> bool:
    rows = list(islice(rows_of(source, separator, is_quoted(source, separator), SAMPLE), 50))
    header, rows = _below(rows, _header_line(rows))
    rows = [(line, cells) for line, cells in rows if not cells[0].startswith("#")]
    width = _width(rows)
    if width < 2:
        return False
    columns = list(zip(*(cells for _, cells in rows if len(cells) == width), strict=True))
    if any(2 * sum(map(_holds_labels, column)) >= len(column) for column in columns):
        return True
    is_table = bool(header) and all(len(cells) == width for _, cells in rows)
    tests = _has_a_span_to_a_row, _has_a_mention_to_a_row, _has_answers, _has_marks, _text_beside_names
    if is_table and (chosen := source.options.spans_field) and _text_beside_names(header, columns, chosen):
        return True
    return is_table and any(test(header, columns) for test in tests)


def _separator(source: Source) -> str | None:
    return next((separator for separator in "\t,;\x01" if _fits(source, separator)), None)


def sniff(source: Source) -> bool:
    return _separator(source) is not None


def infer(draft: Draft) -> None:
    draft.fill(separator=_separator(draft.source) or ",")
    draft.fill(quoted=is_quoted(draft.source, str(draft.schema.separator)))


def _holds_lists(cells: list[str]) -> bool:
    return 2 * sum(bool(_LIST.fullmatch(cell)) for cell in cells) > sum(map(bool, cells))


def _by_label(names: list[str], cells: list[str], text: str, chosen: str | None) -> dict[str, Any]:
    row = dict(zip(names, cells, strict=True))
    spans = [
        {"label": label, "text": name}
        for label, cell in row.items()
        if label != text and chosen in (None, label) and not cell.isdecimal()
        for name in _names_in(cell)
    ]
    return (row if chosen else {text: row.get(text)}) | {chosen or "entities": spans}


@dataclass
class _Sheet:
    rows: list[Row]

    def _named(self, source: Source, schema: Schema) -> tuple[list[str], list[Row]]:
        """Without a header, the columns are numbered."""
        header, rows = _below(self.rows, schema.header or 0)
        names = header or [str(n + 1) for n in range(_width(rows))]
        for line, cells in rows:
            if len(cells) != len(names):
                raise source.error(f"expected {len(names)} cells, but found {excerpt(cells)}. Fix the row.", line)
        return names, rows

    def infer(self, draft: Draft) -> None:
        draft.fill(header=_header_line(self.rows))
        names, rows = self._named(draft.source, draft.schema)
        columns = zip(names, *(cells for _, cells in rows), strict=True)
        listed = [name for name, *cells in columns if not ANSWER.fullmatch(name) and _holds_lists(cells)]
        draft.fill(json_fields=tuple(dict.fromkeys(listed)))
        sample = list(zip(*(cells for _, cells in rows[:50]), strict=True))
        if sample and not listed and (text := _text_beside_names(names, sample, draft.schema.spans_field)):
            draft.fill(layout=_BY_LABEL, text_field=text)

    def read(self, source: Source, schema: Schema) -> Content:
        names, rows = self._named(source, schema)
        if schema.layout == _BY_LABEL:
            fields = str(schema.text_field), source.options.spans_field
            return Values([(_by_label(names, cells, *fields), source.place(line)) for line, cells in rows])
        records = []
        for line, cells in rows:
            record: dict[str, Any] = dict(zip(names, cells, strict=True))
            place = source.place(line)
            record |= {name: _parsed(record[name], place) for name in schema.json_fields if record.get(name)}
            records.append((record, place))
        return Values(records, may_be_own=True)


def read(source: Source, schema: Schema) -> Content:
    return _Sheet(list(rows_of(source, str(schema.separator), bool(schema.quoted))))

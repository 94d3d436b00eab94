"""CSV or TSV with a sentence to a row, whose cells hold JSON, lists, or tags with spaces between."""

import ast
import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from nerlab.corpus.document import Document
from nerlab.corpus.formats.shapes import read_records
from nerlab.corpus.formats.tag_grammar import looks_like_tags
from nerlab.corpus.formats.unpacking import SPANS
from nerlab.corpus.source import MAX_LINE, Source, excerpt

_LIST = re.compile(r"""\s*(\[\s*([\[{('"\d].*)?\]|\{\s*(['"].*)?\})\s*""", re.DOTALL)
_STRING = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?\d+""")


def _parsed(cell: str) -> Any:
    """JSON, a Python literal, or an array as numpy prints one."""
    with suppress(ValueError, RecursionError):
        return json.loads(cell)
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        if not _STRING.sub("", cell).strip("[] \n"):
            return [ast.literal_eval(item) for item in _STRING.findall(cell)]
        return json.loads(json.dumps(ast.literal_eval(cell.strip())))
    return cell


def _rows(source: Source, separator: str, size: int | None = None) -> Iterator[tuple[int, list[str]]]:
    """In TSV a quote mark is usually a token, unless the file quotes cells that hold one."""
    text, line = source.text[:size], 1
    is_quoted = separator != "\t" or bool(re.search(r'(^|\t)"(\[|\{|[^\t\n]*"")', text[:100_000], re.MULTILINE))
    csv.field_size_limit(MAX_LINE)
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, quoting=csv.QUOTE_MINIMAL if is_quoted else csv.QUOTE_NONE
    )
    for cells in reader:
        if any(map(str.strip, cells)):
            yield line, cells
        line = reader.line_num + 1


def _holds_labels(cell: str) -> bool:
    tags = re.split(r"[\s\x02]+", cell.strip())
    return bool(_LIST.fullmatch(cell)) or (
        len(tags) > 1 and (looks_like_tags(Counter(tags)) or all(map(str.isdecimal, tags)))
    )


def _separator(source: Source) -> str | None:
    for separator in "\t,;":
        rows = [cells for _, cells in islice(_rows(source, separator, 200_000), 50)]
        width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        rows = [cells for cells in rows if len(cells) == width and not cells[0].startswith("#")]
        if width > 1 and any(2 * sum(map(_holds_labels, column)) >= len(rows) for column in zip(*rows, strict=True)):
            return separator
    return None


def sniff(source: Source) -> bool:
    return _separator(source) is not None


def read(source: Source) -> list[Document]:
    rows = list(_rows(source, _separator(source) or ","))
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    top = [n for n, (_, cells) in enumerate(rows[:5]) if len(cells) == width and not any(map(_holds_labels, cells))]
    first = next((n for n in top if any(map(SPANS.fullmatch, rows[n][1]))), top[0] if top[:1] == [0] else None)
    if first is not None and any(len(cell) > 30 or len(cell.split()) > 3 or cell == "O" for cell in rows[first][1]):
        first = None
    names = [str(n + 1) for n in range(width)] if first is None else [name.strip() for name in rows[first][1]]
    rows = rows if first is None else rows[first + 1 :]
    for line, cells in (row for row in rows if len(row[1]) != width):
        raise source.error(f"expected {width} cells, but found {len(cells)} in {excerpt(cells)}. Mend the row.", line)
    listed = [
        2 * sum(bool(_LIST.fullmatch(cells[n])) for _, cells in rows) > sum(bool(cells[n]) for _, cells in rows)
        for n in range(width)
    ]
    source.format = "rows"
    records = (
        (
            {
                name: _parsed(cell) if is_list and cell else cell
                for name, cell, is_list in zip(names, cells, listed, strict=True)
            },
            line,
        )
        for line, cells in rows
    )
    return read_records(source, [(record, source.place(line)) for record, line in records])

"""What CSV and TSV share: a token to a row, with sentences told apart by an id column or by blank rows."""

import re
import sys
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Draft
from nerlab.corpus.formats.delimited import as_typed, cells_of, find_header
from nerlab.corpus.formats.tags.spellings import looks_like_tags
from nerlab.corpus.formats.tags.table import Table, named_columns
from nerlab.corpus.formats.tags.tokens import TokenRows
from nerlab.corpus.text.schemes import parse_tag
from nerlab.errors import excerpt

_ID_NAME = re.compile(
    r"(sent(ence)?|doc(ument)?)[ _-]?(#|id|idx|index|no\.?|num(ber)?)?|句子?(编?号|id)?", re.IGNORECASE
)


def header_of(source: Source, separator: str) -> tuple[int, list[str]] | None:
    """The header's line and its names. A title may stand above it."""
    rows = ((number, [cell.strip() for cell in cells_of(line, separator)]) for number, line in source.lines())
    return find_header(rows, named_columns)


def has_ids(header: list[str]) -> bool:
    return any(map(_ID_NAME.fullmatch, header))


def fits(source: Source, separator: str) -> bool:
    """Whether this separator gives rows with a tag, a header, or a first or last column of tags."""
    rows = [cells_of(line, separator) for line in source.head if line.strip(separator + " ")]
    tagged = sum(any(parse_tag(cell.strip()) for cell in cells[1:]) for cells in rows)
    if 2 * tagged > len(rows) or header_of(source, separator):
        return True
    are_split = 10 * sum(len(cells) < 2 for cells in rows) < len(rows)
    return are_split and any(looks_like_tags(Counter(cells[n].strip() for cells in rows)) for n in (0, -1))


def _header(source: Source, schema: Schema) -> list[str]:
    """The names on the schema's line, without empty ones at the end."""
    line = source.line(schema.header) if schema.header else ""
    names = [cell.strip() for cell in cells_of(line, str(schema.separator))]
    while names and not names[-1]:
        names.pop()
    return names


def infer_sheet(draft: Draft, separator: str) -> None:
    source = draft.source
    draft.fill(separator=separator)
    separator = str(draft.schema.separator)
    line, _ = header_of(source, separator) or (0, None)
    draft.fill(header=line)
    header = _header(source, draft.schema)
    widths = Counter(len(cells_of(line.rstrip(separator + " "), separator)) for line in source.head)
    draft.fill(columns=len(header) or max(widths, key=lambda width: (width > 1, widths[width])))
    firsts = [line.partition(separator)[0] for line in source.head if line.strip(separator + " ")]
    is_numbered = (draft.schema.columns or 0) > 2 and all(map(str.isdecimal, firsts))
    draft.choose("layout", ("plain", "numbered"), "numbered" if is_numbered else "plain")
    ids = [n for n, name in enumerate(header, 1) if _ID_NAME.fullmatch(name)]
    if is_numbered and not header and len(set(firsts)) < len(firsts) and firsts == sorted(firsts, key=int):
        ids = [1]
    draft.fill(id_columns=tuple(ids))


def _rows(source: Source, separator: str, skipped: int, width: int, token: int) -> Iterator[tuple[int, list[str]]]:
    """Each line's cells, or none for a blank row."""
    for number, line in islice(source.lines(), skipped, None):
        cells = cells_of(line, separator)
        if not "".join(cells).strip(" \t") or line.startswith("-DOCSTART-"):
            yield number, []
            continue
        while len(cells) > width and not cells[-1].strip():
            cells.pop()
        if len(cells) == width + 1 and cells[token : token + 2] == ["", ""]:  # the token is an unquoted separator
            cells[token : token + 2] = [separator]
        if len(cells) == width and not cells[token] and "O" in cells:
            source.diagnostics.add("rows with no token, read as blank", source.place(number))
            yield number, []
            continue
        if len(cells) != width or not cells[token]:
            cause = f"expected {width} cells with a token in column {token + 1}, but found {excerpt(line)}"
            raise source.error(f"{cause}. Fix the row, or quote the token.", number)
        yield number, [sys.intern(as_typed(cell.strip(" ") or cell[:1])) for cell in cells]


def _sentences(rows: Iterable[tuple[int, list[str]]], ids: list[int]) -> Iterator[list[tuple[int, list[str]]]]:
    """The rows between two changes of the id columns, or else between blank rows. An id may be on the first alone."""
    sentence: list[tuple[int, list[str]]] = []
    current = [""] * len(ids)
    for number, cells in rows:
        key = [cells[n] or before for n, before in zip(ids, current, strict=True)] if cells else current
        if sentence and (key != current or not (cells or ids)):
            yield sentence
            sentence = []
        current = key
        if cells:
            sentence.append((number, cells))
    if sentence:
        yield sentence


def read_sheet(source: Source, schema: Schema) -> Table:
    header = _header(source, schema)
    width = schema.columns or 1
    token, _ = named_columns(header) or (int(schema.layout == "numbered"), None)
    ids = [number - 1 for number in schema.id_columns]
    if not all(0 <= index < width for index in [token, *ids]) or len(header) not in (0, width):
        raise source.error(f"the header, the tokens and id_columns do not fit in {width} columns. Fix the schema.")
    kept = [n for n in range(width) if not header or n not in ids]
    blocks = []
    for rows in _sentences(_rows(source, str(schema.separator), schema.header or 0, width, token), ids):
        lines = array("q", [line for line, _ in rows])
        blocks.append(TokenRows(lines, [[cells[n] for _, cells in rows] for n in kept], {}))
    return Table(blocks, [header[n] for n in kept] if header else None)

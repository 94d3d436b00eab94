"""Column files: a token to a line, any number of columns, and a blank line after each sentence."""

import re
import sys
from collections import Counter
from collections.abc import Iterable
from itertools import islice

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Draft
from nerlab.corpus.formats.delimited import find_header
from nerlab.corpus.formats.tags.spellings import looks_like_tags
from nerlab.corpus.formats.tags.table import Table, named_columns
from nerlab.corpus.formats.tags.tokens import TokenRows
from nerlab.corpus.text.schemes import OUTSIDE, UNKNOWN, parse_tag
from nerlab.errors import excerpt

_FIELD = re.compile(r"[^ \t]+")  # not \S, to which U+3000 and U+00A0 are white space
_COMMENTS = ("#", "%%", "//", ";;")
_MARKUP = re.compile(r"</?\w[^<>]*>")
_REMARKS = ("# ", "#\t", "## ")
_SENTENCE_MARKS = ("; ", "$")  # before the whole sentence, which Korean corpora give above its rows
_TYPED = re.compile(r"[BIMESLU]-\S+")
_LABEL_WORD = re.compile(r"[^\W\d][\w/-]*|&")
_DIGITS = re.compile(r"\d+")
METADATA = re.compile(r"# *[\w.-][\w .-]* =( |$)")


def _with_last_tag_whole(fields: list[str], width: int | None) -> list[str]:
    """What follows a tag in the last column is more tags, as in `B-ORG B-LOC`, or more of a label with spaces in it."""
    if width is None or not 1 < width < len(fields) or not _TYPED.fullmatch(fields[width - 1]):
        return fields
    further = fields[width:]
    if all(map(_TYPED.fullmatch, further)):
        return [*fields[: width - 1], "|".join(fields[width - 1 :])]
    if all(_LABEL_WORD.fullmatch(word) and not parse_tag(word) for word in further):
        return [*fields[: width - 1], " ".join(fields[width - 1 :])]
    return fields


def _fields(line: str, width: int | None = None) -> list[str]:
    """Split at tabs if that gives the right width, so that a token may hold spaces, and else at any white space."""
    fields = [field.strip(" ") or " " for field in line.rstrip(" \t").split("\t")]
    if len(fields) == width or (width is None and len(fields) > 1 and " " not in fields[1:]):
        return fields
    fields = _with_last_tag_whole(_FIELD.findall(line), width)
    return [" ", *fields] if line[0] in " \t" and len(fields) + 1 == (width or 2) else fields


def _narrowed(fields: list[str]) -> list[str]:
    """In CoNLL-2012, known by its parses, the columns after the entities differ in number from sentence to sentence."""
    return fields[:11] if len(fields) > 11 and "*" in fields[5] else fields


def _is_comment(line: str, fields: list[str], width: int, *, is_first: bool) -> bool:
    """`#` is also a token, so a line that would do as a row is one."""
    if not line.startswith(_COMMENTS) and not (len(fields) == 1 and _MARKUP.fullmatch(line.strip())):
        return False
    has_tag = any(parse_tag(field) or field in ("#", UNKNOWN) for field in fields[1:])
    if len(fields) != width:
        return is_first or not has_tag
    is_prose = "\t" not in line or " " in line or "\t[" in line
    return is_first and bool(METADATA.match(line) or (line.startswith(_REMARKS) and is_prose and not has_tag))


def _rows(source: Source) -> list[list[str]]:
    lines = [line for line in source.head if not line.startswith((*_REMARKS, "#begin", "#end", "-DOCSTART-"))]
    return [_narrowed(_fields(line)) for line in lines]


def sniff(source: Source) -> bool:
    rows = _rows(source)
    width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (2, 1)
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    if width > 1 and 2 * count > len(rows) and any(looks_like_tags(Counter(column)) for column in columns):
        return True
    tagged = sum(any(map(parse_tag, _fields(line)[1:])) for line in source.head)
    return 2 * tagged > len(source.head) or (width > 1 and count > 0.9 * len(rows) and "\n\n" in source.text)


def _divider(source: Source) -> str | None:
    """A line such as `end` or a number that stands between sentences, with its digits as 0."""
    lines = source.text[:20_000].split("\n")
    lone: Counter[str] = Counter()
    for before, line, after in zip(["", *lines], lines, lines[1:], strict=False):
        if not (before and after) and line.isascii() and len(line.split()) == 1:
            lone[_DIGITS.sub("0", line.strip())] += 1
    enough = max(2, lines.count("") / 2)
    return next((line for line, count in lone.items() if count > enough and not parse_tag(line)), None)


def _width(source: Source) -> int:
    """That of most rows; or that of the rows that end in O, if labels with spaces make the others longer."""
    rows = _rows(source)
    commonest = max(Counter(map(len, rows)).most_common() or [(2, 1)], key=lambda pair: (pair[1], pair[0]))[0]
    outside = {len(row) for row in rows if row[-1] == "O"}
    if len(outside) == 1 and 1 < (width := outside.pop()) < commonest:
        return width if all(len(_with_last_tag_whole(row, width)) == width for row in rows) else commonest
    return commonest


def _header_line(source: Source, width: int) -> int:
    rows = ((number, _fields(line, width) if line.strip(" \t") else []) for number, line in source.lines())
    found = find_header(rows, lambda fields: len(fields) == width and named_columns(fields))
    return found[0] if found else 0


def infer(draft: Draft) -> None:
    source = draft.source
    has_tabs = 2 * sum("\t" in line for line in source.head) > len(source.head)
    draft.choose("separator", ("\t", " "), "\t" if has_tabs else " ")
    draft.fill(columns=_width(source), divider=_divider(source))
    draft.fill(header=_header_line(source, draft.schema.columns or 1))


class _Sentences:
    """Gathers rows, and the comments before them, into sentences."""

    def __init__(self, source: Source, schema: Schema) -> None:
        self.source = source
        self.width = schema.columns or 1
        self.divider = schema.divider
        self.has_tabs = schema.separator == "\t"
        self.blocks: list[TokenRows] = []
        self.rows: list[list[str]] = []
        self.comments: list[str] = []
        self.last = 0  # the line of the latest row

    def close(self) -> None:
        if self.rows:
            lines = range(self.last + 1 - len(self.rows), self.last + 1)
            columns = [tuple(map(sys.intern, column)) for column in zip(*self.rows, strict=True)]
            self.blocks.append(TokenRows(lines, columns, {"comments": self.comments} if self.comments else {}))
            self.rows.clear()
            self.comments = []

    def _has_further_cells(self, cells: list[str]) -> bool:
        if not len(cells) > self.width > 1 or all(map(_TYPED.fullmatch, cells[self.width - 1 :])):
            return False
        return parse_tag(cells[self.width - 1]) not in (None, OUTSIDE)

    def _ends_in_tags(self) -> bool:
        """Whether the last column, alone, has held tags so far."""
        last = self.rows[-1] if self.rows else [column[-1] for column in self.blocks[-1].columns] if self.blocks else []
        return bool(last and parse_tag(last[-1])) and not any(map(parse_tag, last[1:-1]))

    def fields_of_odd_line(self, number: int, line: str) -> list[str] | None:
        """None for a line that is no row."""
        bare = line.strip(" \t")
        if not bare or (self.width > 1 and bare in (",", ";")) or line.startswith("-DOCSTART-"):
            self.close()
            return None
        fields = _narrowed(_fields(line, self.width))
        is_heading = self.has_tabs and not self.rows and "\t" not in line and line.startswith(_SENTENCE_MARKS)
        if (is_heading and not parse_tag(fields[-1])) or _is_comment(line, fields, self.width, is_first=not self.rows):
            if line.startswith(("<", "#end")):
                self.close()
            else:
                self.comments.append(line.rstrip(" \t"))
            return None
        return self._fitted_to_width(number, line, fields)

    def _fitted_to_width(self, number: int, line: str, fields: list[str]) -> list[str] | None:
        """Return a row's fields, as many as the other rows have. None for a line that divides sentences."""
        if self._has_further_cells(cells := line.split("\t")):
            what = "rows with further cells after an entity's tag, read without them"
            self.source.diagnostics.add(what, self.source.place(number))
            return cells[: self.width]
        if len(fields) == self.width:
            return fields
        if self.width > len(cells) > 2 and parse_tag(cells[-1]) and self._ends_in_tags():
            self.source.diagnostics.add(
                "rows that lack some columns between the token and the tag", self.source.place(number)
            )
            return [*cells[:-1], *["_"] * (self.width - len(cells)), cells[-1]]
        if line.isspace() or _DIGITS.sub("0", line.strip()) == self.divider:
            self.close()
            return None
        cause = f"expected {self.width} columns like the other lines, but found {len(fields)} in {excerpt(line)}"
        remedy = "Fix the line; a token that holds spaces needs tabs between the columns."
        raise self.source.error(f"{cause}. {remedy}", number)


def _blocks(source: Source, schema: Schema) -> list[TokenRows]:
    sentences = _Sentences(source, schema)
    width = sentences.width
    rows = sentences.rows
    separator = schema.separator
    other = " " if separator == "\t" else "\t"
    for number, line in islice(source.lines(), schema.header, None):
        fields = line.split(separator)
        if len(fields) != width or "" in fields or other in line or line[0] in "#-%/;":
            fields = sentences.fields_of_odd_line(number, line) or []
        if fields:
            rows.append(fields)
            sentences.last = number
    sentences.close()
    return sentences.blocks


def _is_quoted(cell: str) -> bool:
    return len(cell) > 2 and cell[0] == cell[-1] == '"'


def _unquoted(column: Iterable[str]) -> list[str]:
    return [cell[1:-1].replace('""', '"') if _is_quoted(cell) else cell for cell in column]


def read(source: Source, schema: Schema) -> Table:
    blocks = _blocks(source, schema)
    if all(_is_quoted(cell) for block in blocks for cell in block.columns[-1]):  # beside comments that are not
        blocks = [block._replace(columns=list(map(_unquoted, block.columns))) for block in blocks]
    if not schema.header:
        return Table(blocks)
    header = _fields(source.line(schema.header) or " ", schema.columns)
    if len(header) != schema.columns:
        raise source.error(f"expected a header of {schema.columns} columns. Fix the schema.", schema.header)
    return Table(blocks, header)

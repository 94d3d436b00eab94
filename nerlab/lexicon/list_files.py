"""Reading a word list: a word to a line, with perhaps a count and a class. It may be a CSV, and may have a header."""

import re
from collections.abc import Iterator

from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.delimited import as_typed, cells_of
from nerlab.errors import excerpt

Columns = tuple[list[str], list[int], list[str]]  # words, counts and classes
Entry = tuple[str, int, str]
WORD_HEADING = r"names?|entity|text|words?|terms?|pattern|\w{0,4}(?:名称|名字|姓名|实体|词语?|词条|术语|文本)"
CLASS_HEADING = r"label|type|tag|class|category|pos|\w{0,4}(?:类型|类别|标签|分类|词性)"
_COUNT_HEADING = r"count|freq(?:uency)?|词频|频次|频率|次数"
_ALONE = re.compile(r"(?i)names?|words?|terms?|entity|\w{0,4}名称|词语|词条|术语")  # a heading that is no likely word
_TOP = 6  # lines, among which the header stands
_COUNT = re.compile(r"\d{1,18}(\.\d*)?")


def _separator(source: Source) -> str | None:
    """Return the mark that most of the first lines hold. With None, each line has its own: tabs or spaces."""
    lines = source.head[:200]
    common = (mark for mark in "\t,，;" if 2 * sum(mark in line for line in lines) > len(lines))
    return next(common, "," if source.name.lower().endswith(".csv") else None)


def _cells(line: str, separator: str | None) -> list[str]:
    if separator and separator != "\t":
        return [as_typed(cell.strip()) for cell in cells_of(line, separator)]
    if "\t" in line:
        return [cell.strip() for cell in cells_of(line, "\t")]
    word, *rest = line.split()
    is_phrase = rest and not _COUNT.fullmatch(rest[0]) and (word.isascii() or len(rest) > 1)
    return [" ".join([word, *rest])] if is_phrase else [word, *rest]


def _header(cells: list[str]) -> list[int | None] | None:
    """Return the columns of the word, the count and the class, if these cells are headings."""

    def column(heading: str) -> int | None:
        return next((n for n, cell in enumerate(cells) if re.fullmatch(heading, cell, re.IGNORECASE)), None)

    word, *others = map(column, (WORD_HEADING, _COUNT_HEADING, CLASS_HEADING))
    is_header = _ALONE.fullmatch(cells[0]) if len(cells) == 1 else word is not None and others != [None, None]
    return [word, *others] if is_header else None


def _entry(cells: list[str]) -> Entry | None:
    """Return None unless the cells are a word, and then at most a count and a class, in either order."""
    word, *rest = cells
    rest = list(filter(None, rest))
    count = next(filter(_COUNT.fullmatch, rest), None)
    if count is not None:
        rest.remove(count)
    return None if len(rest) > 1 else (word, 1 if count is None else int(float(count)), "".join(rest))


def _find_header(lines: list[str], separator: str | None) -> tuple[int, list[int | None] | None]:
    """Return how many lines the header and any title above it take, and the header's columns."""
    for index, line in enumerate(lines):
        cells = _cells(line, separator) if separator else line.split()
        if (index == 0 or len(cells) > 1) and (columns := _header(cells)):
            return index + 1, columns
    return 0, None


def _entries(source: Source) -> Iterator[Entry]:
    separator = _separator(source)
    lines = [(number, line.strip(" \r\n\u3000")) for number, line in source.lines() if line.strip()]
    skipped, columns = _find_header([line for _, line in lines[:_TOP]], separator)
    for number, line in lines[skipped:]:
        cells = _cells(line if columns else line.strip(), separator)
        if columns and len(cells) > 1:
            cells = ["" if n is None or n >= len(cells) else cells[n] for n in columns]
        if (entry := _entry(cells)) is None:
            remedy = "Delete the other fields, or name the columns in a first line: word, count, class."
            raise source.error(
                f"expected a word, then at most a count and a class, but found {excerpt(line)}. {remedy}", number
            )
        if entry[0]:
            yield entry


def read_columns(source: Source) -> Columns:
    """A missing count is 1, and a missing class is ""."""
    entries = list(_entries(source))
    if not entries:
        raise source.error("the word list is empty. Give one with a word on each line.")
    return [entry[0] for entry in entries], [entry[1] for entry in entries], [entry[2] for entry in entries]

"""Text to be tagged that comes in a sheet, a workbook, Parquet, a JSON list, a web page or a folder."""

import mimetypes
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from nerlab.corpus.files.archives import is_word_file
from nerlab.corpus.files.pages import blocks_of
from nerlab.corpus.files.parquet import parquet_paths
from nerlab.corpus.files.source import Source
from nerlab.corpus.files.word_files import paragraphs_of
from nerlab.corpus.formats import SHEETS, delimited
from nerlab.corpus.formats.delimited import SAMPLE, Row
from nerlab.corpus.formats.readers import parquet, rows
from nerlab.corpus.formats.tags.spellings import positional
from nerlab.corpus.formats.writers.target import set_aside
from nerlab.corpus.text.document import Document
from nerlab.errors import Location, NerlabError, NotText, log, suggest

_BINARY = (b"%PDF-", b"\xd0\xcf\x11\xe0", b"PK\3\4")  # the second is that of Thumbs.db, .doc and .xls
_CLUTTER = ("Thumbs.db", "desktop.ini")
_PAGES = (".html", ".htm", ".xhtml")
_TEXT_NAME = re.compile(r"(?i)text|content|body|sentence|review|comment|文本|内容|正文|句子|评论")
_COLUMN_NAME = re.compile(r"[\w #()/.:（）-]{0,30}")
_LONGEST_NAME = 8  # characters in the Chinese name of a column
_SAMPLE = 200

Record = tuple[dict[str, Any], Location]
Skip = Callable[[NerlabError], None]


def text_field(records: list[dict[str, Any]], source: Source) -> str:
    """The field that the user named, the one called text, or the one with by far the most words in it."""
    names = list(dict.fromkeys(name for record in records for name in record))
    option = source.options.spell("text_field", "NAME")
    if chosen := source.options.text_field:
        if chosen not in names:
            raise source.error(f"there is no field {chosen!r}. {suggest(chosen, names)}")
        return chosen
    if "text" in names:
        return "text"
    sizes = Counter[str]()
    for record in records:
        for name, value in record.items():
            if isinstance(value, str) and not re.fullmatch(r"\w+://\S+|(?=.*\d)[!-~]+", value):
                sizes[name] += sum(map(str.isalpha, value)) * (4 if _TEXT_NAME.search(name) else 1)
    ranked = [(name, size) for name, size in sizes.most_common(2) if size]
    if not ranked or (ranked[1:] and 2 * ranked[1][1] > ranked[0][1]):
        raise source.error(f"the text could be in any of {', '.join(names[:12])}. Name its field with {option}.")
    log.info(f"{source.name}: tagging the field {ranked[0][0]!r} ({option} overrides)")
    return ranked[0][0]


def suffix_of(path: Path) -> str:
    """That of the content, for a file that is gzipped."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def is_sheet(source: Source) -> bool:
    """Whether a file has a document to a row."""
    return suffix_of(source.path) in SHEETS or source.cells is not None or bool(parquet_paths(source.path))


def separator_of(source: Source) -> str:
    """That which cuts most of the first rows into equal numbers of cells. A sheet of one column has none."""
    if suffix_of(source.path) == ".tsv":
        return "\t"

    def regularity(separator: str) -> float:
        widths = Counter(len(cells) for _, cells in islice(delimited.rows_of(source, separator, True, SAMPLE), 20))
        most = max((count for width, count in widths.items() if width > 1), default=0)
        return most if 2 * most > widths.total() else 0

    return max(",;\t", key=regularity)


def _csv_rows(source: Source) -> Iterator[Row]:
    separator = separator_of(source)
    has_whole_quoted_cells = re.search(r'(^|\t)"([^"]|"")*"(\t|$)', source.raw_text[:SAMPLE], re.MULTILINE)
    return delimited.rows_of(source, separator, separator != "\t" or bool(has_whole_quoted_cells), strict=True)


def _names_text(cell: str) -> bool:
    return bool(_TEXT_NAME.search(cell)) and (len(cell.split()) <= 3 if cell.isascii() else len(cell) <= _LONGEST_NAME)


def _is_header(cells: list[Any], below: list[list[Any]]) -> bool:
    """Names, not data: short words and no numbers, of which one names text or is far shorter than its cells."""
    if not all(isinstance(cell, str) and _COLUMN_NAME.fullmatch(cell) and not cell.isdecimal() for cell in cells):
        return False
    columns = zip(cells, *below, strict=False)
    return any(
        _names_text(name) or 2 * len(name) * len(column_cells) < len("".join(map(str, column_cells)))
        for name, *column_cells in columns
    )


def header_of(source: Source, head: list[Row]) -> Row | None:
    """Only the first row that is as full as most can be it."""
    counts = [sum(cell != "" for cell in cells) for _, cells in head]
    is_wide = 2 * counts.count(1) <= len(counts)
    top = delimited.find_header(head, lambda cells: is_wide and sum(cell != "" for cell in cells) > 1, bool)
    if top is None or source.options.text_field in top[1]:
        return top
    if not _is_header(top[1], [cells for line, cells in head if line > top[0]]):
        return None
    if len(top[1]) == 1 and not _names_text(top[1][0]):
        log.warning(
            f"{source.place(top[0])}: {top[1][0]!r} was taken for a header. If it is a text, put `text` above it."
        )
    return top


def column_names(header: list[Any]) -> list[str]:
    """A column whose name is missing or repeated gets its number."""
    return [str(name) if name and name not in header[:n] else f"{name}{n + 1}" for n, name in enumerate(header)]


def sheet_rows(source: Source) -> Iterable[Row]:
    return _csv_rows(source) if source.cells is None else enumerate(source.cells, 1)


def _with_names(source: Source, table: Iterable[Row], skip: Skip | None) -> Iterator[Record]:
    """The rows under a header. Without one, the columns are numbered."""
    filled = ((line, cells) for line, cells in table if any(str(cell).strip() for cell in cells))
    head = list(islice(filled, _SAMPLE))
    first, header = header_of(source, head) or (0, [""] * max((len(cells) for _, cells in head), default=0))
    names = column_names(header)
    for line, cells in chain((row for row in head if row[0] > first), filled):
        if any(cell != "" for cell in cells[len(names) :]):
            error = source.error(f"expected {len(names)} cells, but found {len(cells)}. Quote the text.", line)
            if not skip:
                raise error
            skip(error)
        else:
            yield (
                dict(zip(names, [*cells, *[""] * len(names)], strict=False)),
                Location(source.name, line, sheet=source.sheet),
            )


def _records(source: Source, skip: Skip | None) -> Iterator[Record]:
    if parquet.sniff(source):
        return parquet.rows_of(source)
    return _with_names(source, sheet_rows(source), skip)


def has_tags(records: list[dict[str, Any]]) -> bool:
    """Whether a field has tokens or tags, so that this is a labelled corpus and not a text to a row."""
    for name in records[0]:
        values = [record.get(name) for record in records]
        if name in ("tokens", "words") and isinstance(values[0], list):
            return True
        counts = Counter(value for value in values if isinstance(value, str))
        tags = positional(counts) if len(counts) < 100 else {}
        are_typed = "O" in tags or (len({tag.role for tag in tags.values()}) > 1 and max(map(len, tags)) > 2)
        if are_typed and 2 * sum(counts[tag] for tag in tags) > len(records):
            return True
    return False


def sheet_documents(source: Source, skip: Skip | None = None) -> Iterator[Document] | None:
    """A document for each row, with every column in its `meta`; or None if this is a labelled corpus."""
    records = _records(source, skip)
    head = list(islice(records, _SAMPLE))
    if not head:
        return iter(())
    sample = [record for record, _ in head]
    if not source.options.text_field and has_tags(sample):
        return None
    is_plain = source.options.text_field or "text" in sample[0] or parquet.sniff(source)
    if not is_plain and rows.sniff(source):
        return None
    field = text_field(sample, source)
    return (_document(record, field, place) for record, place in chain(head, records))


def _document(record: dict[str, Any], field: str, place: Location) -> Document:
    """A column called text that is not the one to tag is renamed, since the output has a field of that name."""
    text = record.get(field)
    if isinstance(text, list | dict):
        raise NerlabError(f'"{field}" should be text. Name another field with --text-field.', place)
    meta = record if field == "text" else set_aside(record, "text")
    return Document("" if text is None else str(text), meta=meta, place=place._replace(is_row=True))


def _page_blocks(source: Source) -> Iterator[tuple[int, str]]:
    log.info(f"{source.name}: tagging the HTML's visible text (--from text tags the mark-up too)")
    return ((line, re.sub(r"[ \t\n]+", " ", text).strip()) for line, text in blocks_of(source.text))


def is_prose(path: Path) -> bool:
    """Whether a file is a web page or a Word file."""
    return path.suffix.lower() in _PAGES or is_word_file(path)


def prose_documents(source: Source) -> Iterator[Document]:
    """Return a document for each paragraph of a Word file, or each block of a web page."""
    blocks = enumerate(paragraphs_of(source), 1) if is_word_file(source.path) else _page_blocks(source)
    return (Document(text, place=Location(source.name, line, is_prose=True)) for line, text in blocks if text.strip())


def refuse_binary(source: Source) -> None:
    """Raise NotText for a file that its first bytes or its name show to hold no text that nerlab reads."""
    start = source.start(4096)
    kind = mimetypes.guess_type(source.path.name)[0] or ""
    is_media = kind.startswith(("image/", "audio/", "video/", "font/")) and kind != "image/svg+xml"
    if start.startswith(_BINARY) or (is_media and not start.isascii()) or source.path.name in _CLUTTER:
        raise NotText("this is not a text file. Save it as text, CSV, Excel or Word (.docx).", source.place())

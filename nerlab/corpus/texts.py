"""Text to be tagged that comes in a sheet, a workbook, Parquet, a JSON list, a web page or a folder."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from nerlab.corpus.archives import is_workbook, workbook_rows
from nerlab.corpus.document import Document
from nerlab.corpus.formats.readers import parquet, rows
from nerlab.corpus.formats.tags.spellings import positional
from nerlab.corpus.pages import blocks_of
from nerlab.corpus.source import MAX_LINE, Source
from nerlab.errors import Location, NerlabError, log, suggest

_PAGES = (".html", ".htm", ".xhtml")
_TEXT_NAME = re.compile(r"(?i)text|content|body|sentence|review|comment|文本|内容|正文|句子|评论")
_COLUMN_NAME = re.compile(r"[\w #()/.:（）-]{0,30}")
_SAMPLE = 200

Row = tuple[int, dict[str, Any]]  # a line, and the fields of the record on it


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


def _csv_rows(source: Source) -> Iterator[tuple[int, list[Any]]]:
    """Cut at the separator that gives the first rows the most cells, and equal numbers of them."""

    def regularity(separator: str) -> int:
        sample = islice(csv.reader(io.StringIO(source.raw_text[:100_000], newline=""), delimiter=separator), 20)
        widths = Counter(map(len, sample))
        return max((count for width, count in widths.items() if width > 1), default=0)

    csv.field_size_limit(MAX_LINE)
    line = 1
    try:
        separator = "\t" if source.path.suffix.lower() == ".tsv" else max(",;\t", key=regularity)
        is_quoted = separator != "\t" or re.search(r'(^|\t)"([^"]|"")*"(\t|$)', source.raw_text[:100_000], re.MULTILINE)
        quoting: Any = csv.QUOTE_MINIMAL if is_quoted else csv.QUOTE_NONE
        reader = csv.reader(io.StringIO(source.raw_text, newline=""), delimiter=separator, quoting=quoting, strict=True)
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"this is not valid CSV ({error}). Mend the row's quotes.", line) from None


def _is_header(cells: list[Any], below: list[list[Any]]) -> bool:
    """Names, not data: short words and no numbers, of which one names text or is far shorter than its cells."""
    if not all(isinstance(cell, str) and _COLUMN_NAME.fullmatch(cell) and not cell.isdecimal() for cell in cells):
        return False
    columns = zip(cells, *below, strict=False)
    return any(
        _TEXT_NAME.search(name) or 2 * len(name) * len(own) < len("".join(map(str, own))) for name, *own in columns
    )


def _with_names(source: Source, table: Iterable[tuple[int, list[Any]]]) -> Iterator[Row]:
    """The rows under a header, above which a title may stand. Without one, the columns are numbered."""
    filled = ((line, cells) for line, cells in table if any(str(cell).strip() for cell in cells))
    head = list(islice(filled, _SAMPLE))
    counts = [sum(cell != "" for cell in cells) for _, cells in head]
    top = next((n for n, count in enumerate(counts[:10]) if count > 1), 0) if 2 * counts.count(1) <= len(counts) else 0
    is_named = source.options.text_field in (head[top][1] if head else ())
    if head and (is_named or _is_header(head[top][1], [cells for _, cells in head[top + 1 :]])):
        header = list(map(str, head[top][1]))
        head = head[top + 1 :]
    else:
        header = [""] * max((len(cells) for _, cells in head), default=0)
    names = [name if name and name not in header[:n] else f"{name}{n + 1}" for n, name in enumerate(header)]
    for line, cells in chain(head, filled):
        if any(cell != "" for cell in cells[len(names) :]):
            raise source.error(f"expected {len(names)} cells, but found {len(cells)}. Quote the text.", line)
        yield line, dict(zip(names, [*cells, *[""] * len(names)], strict=False))


def _records(source: Source) -> Iterator[Row]:
    if parquet.sniff(source):
        return enumerate(parquet.rows_of(source), 1)
    return _with_names(
        source, enumerate(workbook_rows(source.path), 1) if is_workbook(source.path) else _csv_rows(source)
    )


def _has_tags(records: list[dict[str, Any]]) -> bool:
    """Whether a field has tokens or tags, so that this is a labelled corpus and not a text to a row."""
    for name in records[0]:
        values = [record.get(name) for record in records]
        if name in ("tokens", "words") and isinstance(values[0], list):
            return True
        counts = Counter(value for value in values if isinstance(value, str))
        tags = positional(counts) if len(counts) < 100 else {}
        if 2 * sum(counts[tag] for tag in tags) > len(records) and any(len(tag) > 2 or tag == "O" for tag in tags):
            return True
    return False


def sheet_documents(source: Source) -> Iterator[Document] | None:
    """A document for each row, with every column in its `meta`; or None if this is a labelled corpus."""
    records = _records(source)
    head = list(islice(records, _SAMPLE))
    if not head:
        return iter(())
    sample = [record for _, record in head]
    if not source.options.text_field and _has_tags(sample):
        return None
    is_plain = source.options.text_field or "text" in sample[0] or parquet.sniff(source)
    if not is_plain and rows.sniff(source):
        return None
    field = text_field(sample, source)
    return (_document(record, field, source.place(line)) for line, record in chain(head, records))


def _document(record: dict[str, Any], field: str, place: Location) -> Document:
    """A column called text that is not the one to tag is renamed, since the output has a field of that name."""
    text = record.get(field)
    if isinstance(text, list | dict):
        raise NerlabError(f'"{field}" should be text. Name another field with --text-field.', place)
    meta = {"text_column" if name == "text" != field else name: value for name, value in record.items()}
    return Document("" if text is None else str(text), meta=meta, place=place)


def is_page(path: Path) -> bool:
    return path.suffix.lower() in _PAGES


def page_documents(source: Source) -> Iterator[Document]:
    """A document for each block of the page's visible text."""
    log.info(f"{source.name}: tagging the HTML's visible text (--from text tags the mark-up too)")
    for line, text in blocks_of(source.text):
        if text.strip():
            yield Document(re.sub(r"[ \t\n]+", " ", text).strip(), place=source.place(line))


def folder_files(folder: Path) -> list[Path]:
    """The files below a folder, but for hidden ones, in the order of their names, with 2 before 10."""
    files = [path for path in folder.rglob("*") if path.is_file()]
    files = [path for path in files if not any(part.startswith(".") for part in path.relative_to(folder).parts)]
    if not files:
        raise NerlabError("there are no files in this folder. Give one that holds text.", Location(str(folder)))
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda number: number[0].zfill(20), path.as_posix()))

"""A file as the strings in it, which can be changed while all else stays: a record a record, and a sheet a sheet."""

import re
import sys
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from nerlab.corpus.files.encodings import Decoder
from nerlab.corpus.files.json_text import parse, records
from nerlab.corpus.files.parquet import ParquetFiles
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.files.workbooks import DateText
from nerlab.corpus.formats import READERS, suffix_formats
from nerlab.corpus.formats.readers import parquet
from nerlab.corpus.io import raw_text
from nerlab.corpus.io.streaming import PIPE, blocks_of, passing_over, refuse_columns, sources_in
from nerlab.corpus.text.spans import Span
from nerlab.errors import Diagnostics, Location, NerlabError, suggest

Kind = Literal["text", "jsonl", "json", "csv", "tsv", "xlsx", "parquet"]
Change = Callable[[str], str]
Record = dict[str, Any]
_JSON_LINES = re.compile(r'\s*\{\s*"')
_JSON_LIST = re.compile(r'\s*\[\s*\{\s*"')
_IDENTIFIER = re.compile(r"[A-Za-z_.]*\d{0,3}")  # a field's name, not a person's
_SAMPLE = 200  # rows


def _are_tokens(items: list[Any]) -> bool:
    return len(items) > 3 and all(type(item) is str for item in items) and sum(map(len, items)) < 2 * len(items)


def _changed_number(number: int | float | Decimal, change: Change) -> Any:
    """A whole number may be a phone's or a card's. It becomes text only if it is changed."""
    if number != number or abs(number) == float("inf") or number != int(number):
        return number
    changed = change(digits := str(int(number)))
    return number if changed == digits else changed


def _changed_bytes(content: bytes, change: Change) -> bytes:
    try:
        text = content.decode()
    except UnicodeDecodeError:
        return content
    return change(text).encode()


def changed_value(value: Any, change: Change) -> Any:
    """Return a cell with each string and whole number in it changed, at any depth."""
    if isinstance(value, bool | DateText):
        return value
    if isinstance(value, str):
        return change(value)
    if isinstance(value, int | float | Decimal):
        return _changed_number(value, change)
    if isinstance(value, bytes):
        return _changed_bytes(value, change)
    if isinstance(value, dict):
        return _changed_record(value, change, ())
    if isinstance(value, list) and _are_tokens(value):
        raise NerlabError("a field holds a list of tokens, in which no name would be found. Give it as text instead.")
    return type(value)(changed_value(item, change) for item in value) if isinstance(value, list | tuple) else value


def _changed_name(name: Any, change: Change) -> Any:
    return name if _IDENTIFIER.fullmatch(str(name)) else changed_value(name, change)


def _changed_record(record: Record, change: Change, kept: Collection[str]) -> Record:
    changed = {}
    for name, value in record.items():
        new_name = name if name in kept else _changed_name(name, change)
        while new_name in changed:  # a mask has made two names equal
            new_name += "_"
        changed[new_name] = value if name in kept else changed_value(value, change)
    return changed


@dataclass
class Part:
    """One file, or one sheet. It has either a text, or records, or the rows of a sheet."""

    kind: Kind
    file: str | None = None  # its name in a folder
    sheet: str | None = None
    text: str | None = None
    records: list[Record] = field(default_factory=list)
    rows: list[list[Any]] = field(default_factory=list)  # with any title and the header
    header: int | None = None  # the number of its row
    separator: str = ","
    types: Any = None  # a Parquet file's schema
    spans: list[Span] = field(default_factory=list)  # that the file itself has labelled

    @property
    def names(self) -> list[str]:
        """Those of its fields. Columns that have none are numbered."""
        if not self.rows:
            return list(dict.fromkeys(name for record in self.records for name in record))
        header = [] if self.header is None else self.rows[self.header]
        return raw_text.column_names(header + [""] * (max(map(len, self.rows)) - len(header)))

    def _changed_rows(self, change: Change, kept: Collection[str]) -> Iterator[list[Any]]:
        is_kept = [name in kept for name in self.names]
        for number, row in enumerate(self.rows):
            changed = _changed_name if number == self.header else changed_value
            is_a_title = self.header is not None and number < self.header
            pairs = zip(row, is_kept, strict=False)
            yield [cell if keeps and not is_a_title else changed(cell, change) for cell, keeps in pairs]

    def changed(self, change: Change, kept: Collection[str] = ()) -> "Part":
        """Return it with every string changed, but for those of the `kept` fields."""
        return replace(
            self,
            file=self.file and "/".join(_changed_file_name(name, change) for name in self.file.split("/")),
            sheet=self.sheet and _changed_name(self.sheet, change),
            text=self.text and change(self.text),
            records=[_changed_record(record, change, kept) for record in self.records],
            rows=list(self._changed_rows(change, kept)),
        )

    def as_records(self) -> list[Record]:
        if self.text is not None:
            return [{"text": line} for line in self.text.splitlines()]
        rows = self.rows[0 if self.header is None else self.header + 1 :]
        names = self.names
        return self.records or [dict(zip(names, row, strict=False)) for row in rows if any(cell != "" for cell in row)]


def _changed_file_name(name: str, change: Change) -> str:
    stem, dot, suffixes = name.partition(".")
    return _changed_name(stem, change) + dot + suffixes


def _refuse_tags(part: Part, source: Source) -> Part:
    if (sample := part.as_records()[:_SAMPLE]) and raw_text.has_tags(sample):
        cause = "this has a token to a row, in which no name would be found"
        raise source.error(f"{cause}. Convert it to JSONL first, with `nerlab convert`.")
    return part


def _sheet(source: Source) -> Part:
    if parquet.sniff(source):
        files = ParquetFiles(source.path, source.name)
        return Part(
            "parquet", records=[row for batch in files.batches() for row in batch.to_pylist()], types=files.schema
        )
    table = list(raw_text.sheet_rows(source))
    header = raw_text.header_of(source, list(islice((row for row in table if any(row[1])), _SAMPLE)))
    part = Part("xlsx", sheet=source.sheet, rows=[list(cells) for _, cells in table])
    part.header = header and table.index(header)
    if source.cells is None:
        part.separator = raw_text.separator_of(source)
        part.kind = "tsv" if part.separator == "\t" else "csv"
    return part


def _json(source: Source, text: str) -> Part:
    if source.name == PIPE:
        lines = enumerate(text.splitlines(), 1)
        values = [parse(line.strip(), 0, Location(PIPE, number))[0] for number, line in lines if line.strip()]
    else:
        values = [value for value, _ in records(source)]
    if not all(isinstance(value, dict) for value in values):
        raise source.error("expected an object for each record. Give it as text, with --from text.")
    return Part("json" if text.lstrip().startswith("[") else "jsonl", records=values)


def _whole_text(source: Source) -> str:
    raw_text.refuse_binary(source)
    if source.name != PIPE:
        return source.raw_text
    decoder = Decoder(PIPE, source.options.encoding, source.options.spell("encoding", "NAME"))
    return decoder.decode(sys.stdin.buffer.read()).removeprefix("\ufeff")


def _is_plain(source: Source) -> bool:
    """Whether a file is text or JSON, and not a page, a Word file or a corpus with a reader of its own."""
    if kind := source.options.format:
        return kind in ("text", "json", "jsonl")
    is_labelled = source.path.suffix.lower() not in (".txt", ".json", ".jsonl", ".ndjson")
    is_labelled = is_labelled and not set(READERS).isdisjoint(suffix_formats(source.path))
    return not (is_labelled or source.path.is_dir() or raw_text.is_prose(source.path))


def _part(source: Source) -> Part:
    kind = source.options.format
    if kind in ("csv", "tsv", "parquet") or (kind is None and raw_text.is_sheet(source)):
        return _refuse_tags(_sheet(source), source)
    if not _is_plain(source):
        documents = [document for block in blocks_of(source, None) for document in block]
        spans = [span for document in documents for span in document.entities]
        return Part("text", text="".join(f"{document.text}\n" for document in documents), spans=spans)
    text = _whole_text(source)
    is_named_json = raw_text.suffix_of(source.path) in (".json", ".jsonl", ".ndjson")
    if kind != "text" and text.strip() and (kind or is_named_json or _JSON_LINES.match(text) or _JSON_LIST.match(text)):
        return _json(source, text)
    if kind is None:
        refuse_columns([(source.place(), line) for line in text[:10_000].splitlines()], source.options)
    return Part("text", text=text)


def read_parts(name: str, options: Schema, kept: Collection[str] = (), but: Path | None = None) -> list[Part]:
    """Read a file, a folder, an archive, or "-" for standard input. Each of the `kept` fields must be in some part."""
    diagnostics = Diagnostics()
    parts = []
    for source, file in sources_in(name, options, but):
        with passing_over(file, diagnostics):
            parts.append(replace(_part(source), file=file))
    diagnostics.warn()
    names = [name for part in parts for name in part.names]
    if unknown := [name for name in kept if name not in names]:
        raise NerlabError(f"there is no field {unknown[0]!r} to keep. {suggest(unknown[0], names)}")
    return parts

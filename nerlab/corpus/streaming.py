"""Reading text to be tagged, a block at a time, so that a file or a pipe of any size takes flat memory."""

import codecs
import gzip
import io
import json
import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from nerlab.corpus import archives, texts
from nerlab.corpus.document import Document, from_tokens
from nerlab.corpus.encodings import codec_for, declared_encoding, decode, errors_for, is_damaged_utf8
from nerlab.corpus.folders import ABOUT, folder_files, is_brat
from nerlab.corpus.formats import READERS, SHEETS, jsonl, suffix_formats
from nerlab.corpus.formats.json_text import parse, take
from nerlab.corpus.formats.tags.spellings import looks_like_tags
from nerlab.corpus.formats.writers.target import set_aside
from nerlab.corpus.parquet_files import parquet_paths
from nerlab.corpus.reading import read_source
from nerlab.corpus.schema import Schema
from nerlab.corpus.source import MAX_LINE, Source, excerpt
from nerlab.corpus.texts import Skip
from nerlab.corpus.tokenising import are_spaced
from nerlab.errors import Location, NerlabError, log, readable

INPUTS = ("text", *READERS)
_DAMAGED = re.compile("[\udc80-\udcff]")
_BLOCK = 1 << 19  # bytes
_ROWS = 8192  # documents in a block of a file that is not read line by line
_PIPE = "standard input"


def _decoded(file: Any, name: str, options: Schema, lenient: bool) -> Iterator[str]:
    """The text as it arrives. The encoding is guessed at the first bytes that are not UTF-8.

    With `lenient`, damaged bytes become lone surrogates.
    """
    data = file.read1(_BLOCK)
    option = options.spell("encoding", "NAME")
    lines = 1
    all_ascii = True
    encoding = options.encoding or declared_encoding(data)
    decoder = codecs.getincrementaldecoder(codec := codec_for(encoding or "utf-8", option))(errors_for(codec))
    while True:
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            if lenient and (encoding or not all_ascii or is_damaged_utf8(error.object)):
                decoder.errors = "surrogateescape"
                text = decoder.decode(data, final=not data)
            elif encoding or not all_ascii:
                place = Location(name, lines + error.object.count(b"\n", 0, error.start))
                cause = f"this is not valid {encoding or 'UTF-8, as the lines before it are'}"
                raise NerlabError(f"{cause}. Mend it, or name the encoding with {option}.", place) from None
            else:
                text, encoding = decode(error.object + file.readline(), name, None, option)
                log.info(f"{name}: not UTF-8; guessed {encoding} ({option} overrides)")
                decoder = codecs.getincrementaldecoder(codec_for(encoding or "utf-8", option))()
        yield text
        if not data:
            return
        data = file.read1(_BLOCK)
        lines = lines + text.count("\n")
        all_ascii = all_ascii and text.isascii()


def _lines(file: Any, name: str, options: Schema, lenient: bool) -> Iterator[list[tuple[Location, str]]]:
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    number = 1
    size = 0
    unfinished: list[str] = []
    for index, text in enumerate(chain(_decoded(file, name, options, lenient), [None])):
        text = newlines.decode("", final=True) if text is None else newlines.decode(text)
        *lines, rest = (text if index else text.removeprefix("\ufeff")).split("\n")
        if lines:
            lines[0] = "".join([*unfinished, lines[0]])
            unfinished = []
            size = 0
            yield [(Location(name, n), line) for n, line in enumerate(lines, number)]
        unfinished.append(rest)
        number = number + len(lines)
        size = size + len(rest)
        if size > MAX_LINE:
            raise NerlabError(f"a line may have up to {MAX_LINE:,} characters. Split it.", Location(name, number))
    if size:
        yield [(Location(name, number), "".join(unfinished))]


def _is_record(line: str, field: str) -> bool:
    try:
        return line.lstrip().startswith("{") and not {field, "tokens"}.isdisjoint(json.loads(line))
    except (ValueError, RecursionError):
        return False


def _record(line: str, place: Location, field: str, spaced: bool | None, is_kept_whole: bool) -> Document:
    """Read a line of JSONL. Its other fields pass through, and if it `is_kept_whole`, so does that of its text."""
    record, end = parse(line, len(line) - len(line.lstrip()), place)
    if line[end:].strip():
        raise NerlabError(f"expected one JSON object, but {excerpt(line[end:])} follows it. Mend the line.", place)
    if isinstance(record, dict) and field not in record and isinstance(words := record.get("tokens"), list):
        if not all(isinstance(word, str) and word for word in words):
            raise NerlabError('"tokens" should be a list of non-empty strings. Mend the record.', place)
        return from_tokens(words, (), are_spaced(words) if spaced is None else spaced, meta=record, place=place)
    if isinstance(record, dict) and field not in record:
        raise NerlabError(f'"{field}" is missing. Mend the record, or name the field with --text-field.', place)
    text = take(dict(record) if is_kept_whole else record, field, str, place, "")
    if field != "text":
        record = set_aside(record, "text")
    return Document(text, [], *jsonl.tokens_of(record, text, place), record, place)


def _paragraphs(blocks: Iterator[list[tuple[Location, str]]]) -> Iterator[list[tuple[Location, str]]]:
    """Each run of lines up to a blank one, joined. JSON records stay as they are."""
    lines: list[tuple[Location, str]] = []
    for block in chain(blocks, [[(Location(""), "")]]):
        finished = []
        for place, line in block:
            if line.strip():
                lines.append((place, line))
            if lines and (not line.strip() or lines[0][1].startswith('{"')):
                finished.append((lines[0][0], "\n".join(text for _, text in lines)))
                lines = []
        if finished:
            yield finished


def _refuse_columns(lines: list[tuple[Location, str]], options: Schema) -> None:
    """No name would be found in a file that has a token on each line."""
    rows = [line.split() for _, line in lines[:200] if line.strip()]
    tags = Counter(row[-1] for row in rows if len(row) > 1)
    if len(rows) > 3 and 10 * tags.total() > 9 * len(rows) and looks_like_tags(tags):
        by_sentence, by_line = (options.spell("format", name) for name in ("conll", "text"))
        remedy = f"Add {by_sentence} to tag its sentences, or {by_line} to tag each line."
        raise NerlabError(f"this looks like a column file. {remedy}", Location(lines[0][0].file))


def _parse_block(
    block: list[tuple[Location, str]], field: str | None, spaced: bool | None, skip: Skip | None, whole_records: bool
) -> Iterator[list[Document]]:
    """Lines of text, or with a `field`, JSON records. It yields what it has read before it raises."""
    documents = []
    for place, line in block:
        try:
            if skip and _DAMAGED.search(line):
                raise NerlabError("this line has damaged bytes.", place)
            if field is None:
                documents.append(Document(line, place=place))
            elif line.strip():
                documents.append(_record(line, place, field, spaced, whole_records))
        except NerlabError as error:
            if not skip:
                yield documents  # so that the work up to this line is kept
                raise
            skip(error)
    yield documents


def _line_blocks(
    source: Source, spaced: bool | None, skip: Skip | None, paragraphs: bool, whole_records: bool
) -> Iterator[list[Document]]:
    """Text or JSONL, as it arrives."""
    options = source.options
    is_piped = source.name == _PIPE
    opener: Any = gzip.open if not is_piped and source.start(2) == b"\x1f\x8b" else open
    with readable(source.path), nullcontext(sys.stdin.buffer) if is_piped else opener(source.path, "rb") as file:
        blocks = _lines(file, source.name, options, bool(skip))
        blocks = _paragraphs(blocks) if paragraphs else blocks
        if not (first := next(blocks, None)):
            return
        is_named = options.format is None and "jsonl" in suffix_formats(source.path)
        is_seen = options.format is None and _is_record(first[0][1], options.text_field or "text")
        is_json = is_named or is_seen or options.format in ("jsonl", "tokens")
        field = (options.text_field or "text") if is_json else None
        if field is None and options.format is None:
            _refuse_columns(first, options)
        for block in chain([first], blocks):
            yield from _parse_block(block, field, spaced, skip, whole_records)


def _whole_file(source: Source, spaced: bool | None, skip: Skip | None) -> Iterator[Document] | None:
    """The documents of a sheet, a page or a labelled corpus; or None for a file that is read line by line."""
    path = source.path
    kind = source.options.format
    if kind in ("text", "jsonl", "tokens"):
        return None
    if kind is None and texts.is_page(path):
        return texts.page_documents(source)
    is_sheet = texts.suffix_of(path) in SHEETS or bool(parquet_paths(path))
    if (is_sheet and kind is None) or kind in ("csv", "tsv", "parquet"):
        found = texts.sheet_documents(source, skip) if path.is_file() or is_sheet else None
        if found is not None:
            return found
    is_labelled = path.suffix.lower() != ".txt" and set(suffix_formats(path)) & set(READERS) - {"jsonl"}
    if not (kind or is_labelled or is_sheet or path.is_dir()):
        return None
    corpus = read_source(replace(source, options=replace(source.options, spaces=spaced, predicted=True)))
    log.info(f"{source.name}: read as {corpus.format}; its labels are ignored (--from text tags each line as it is)")
    corpus.diagnostics.warn()
    return iter(corpus.documents)


def _text_files(folder: Path, but: Path | None) -> list[Path]:
    files = [file for file in folder_files(folder) if but is None or file.resolve() != but.resolve()]
    if about := [file for file in files if ABOUT.fullmatch(file.name)]:
        log.info(f"{about[0].name} describes the folder, so it is not read")
    return [file for file in files if file not in about]


def _marked(blocks: Iterator[list[Document]], field: str, value: str | None) -> Iterator[list[Document]]:
    """Note on each document the file or the sheet that it is from, where there are several."""
    for block in blocks:
        if value is not None:
            for document in block:
                document.meta.setdefault(field, value)
        yield block


def read_blocks(
    name: str,
    options: Schema,
    spaced: bool | None,
    skip: Skip | None = None,
    *,
    paragraphs: bool = False,
    whole_records: bool = False,
    but: Path | None = None,
) -> Iterator[list[Document]]:
    """The documents of a file, a folder, an archive, or "-" for standard input, a block at a time.

    Text and JSONL have a document to a line, and stream; with `paragraphs`, text has one between blank lines. Any other
    format is known by its suffix or named in `options`. A line that cannot be read goes to `skip`, if that is given.
    With `whole_records`, a record of JSONL keeps every field. In a folder, the file `but` is not read.
    """

    def blocks_of(source: Source) -> Iterator[list[Document]]:
        documents = _whole_file(source, spaced, skip)
        if documents is None:
            yield from _line_blocks(source, spaced, skip, paragraphs, whole_records)
            return
        while block := list(islice(documents, _ROWS)):
            yield block

    def blocks_at(path: Path, shown_as: str) -> Iterator[list[Document]]:
        with archives.opened(path, shown_as) as (content, shown):
            source = Source(content, options, shown_as=shown)
            if not content.is_dir() or is_brat(content) or parquet_paths(content):
                for sheet in source.sheets():
                    yield from _marked(blocks_of(sheet), "sheet", sheet.sheet)
                return
            for file in _text_files(content, but):
                blocks = blocks_at(file, source.beside(file).name)
                yield from _marked(blocks, "file", file.relative_to(content).as_posix())

    if name == "-":
        return blocks_of(Source(Path("/dev/stdin"), options, shown_as=_PIPE))
    return blocks_at(Path(name).expanduser(), str(Path(name).expanduser()))

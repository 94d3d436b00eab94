"""Reading text to be tagged, a block at a time, so that a file or a pipe of any size takes flat memory."""

import gzip
import io
import json
import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal

from nerlab.corpus.files import archives
from nerlab.corpus.files.encodings import Decoder
from nerlab.corpus.files.folders import folder_files, is_brat
from nerlab.corpus.files.json_text import parse
from nerlab.corpus.files.parquet import parquet_paths
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import MAX_LINE, Source
from nerlab.corpus.formats import READERS, suffix_formats
from nerlab.corpus.formats.tags.spellings import looks_like_tags
from nerlab.corpus.formats.writers.target import set_aside
from nerlab.corpus.io import raw_text
from nerlab.corpus.io.raw_text import Skip
from nerlab.corpus.io.reading import read_source
from nerlab.corpus.text.document import Document, from_tokens, take, tokens_of
from nerlab.corpus.text.tokenising import are_spaced
from nerlab.errors import Diagnostics, Location, NerlabError, NotText, excerpt, log, readable

Unit = Literal["line", "paragraph", "file"]  # what a document of running text is
INPUTS = ("text", *READERS)
_DAMAGED = re.compile("[\udc80-\udcff]")
_BLOCK = 1 << 19  # bytes
_ROWS = 8192  # documents in a block of a file that is not read line by line
PIPE = "standard input"


def _decoded(file: Any, name: str, options: Schema, lenient: bool) -> Iterator[str]:
    """Yield the text as it arrives."""
    decoder = Decoder(name, options.encoding, options.spell("encoding", "NAME"), lenient=lenient)
    while data := file.read1(_BLOCK):
        yield decoder.decode(data + file.readline(_BLOCK) if data[-1] > 127 else data, final=False)
    yield decoder.decode(b"")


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
        raise NerlabError(f"expected one JSON object, but {excerpt(line[end:])} follows it. Fix the line.", place)
    if isinstance(record, dict) and field not in record and isinstance(words := record.get("tokens"), list):
        if not all(isinstance(word, str) and word for word in words):
            raise NerlabError('"tokens" should be a list of non-empty strings. Fix the record.', place)
        return from_tokens(words, (), are_spaced(words) if spaced is None else spaced, meta=record, place=place)
    if isinstance(record, dict) and field not in record:
        raise NerlabError(f'"{field}" is missing. Fix the record, or name the field with --text-field.', place)
    text = take(dict(record) if is_kept_whole else record, field, str, place, "")
    if field != "text":
        record = set_aside(record, "text")
    return Document(text, [], *tokens_of(record, text, place), record, place)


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


def refuse_columns(lines: list[tuple[Location, str]], options: Schema) -> None:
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
                documents.append(Document(line, place=Location(place.file, place.line, is_prose=True)))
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
    is_piped = source.name == PIPE
    opener: Any = gzip.open if not is_piped and source.start(2) == b"\x1f\x8b" else open
    raw_text.refuse_binary(source)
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
            refuse_columns(first, options)
        for block in chain([first], blocks):
            yield from _parse_block(block, field, spaced, skip, whole_records)


def _whole_file(source: Source, spaced: bool | None, skip: Skip | None) -> Iterator[Document] | None:
    """The documents of a sheet, a page or a labelled corpus; or None for a file that is read line by line."""
    path = source.path
    kind = source.options.format
    if kind in ("text", "jsonl", "tokens"):
        return None
    if kind is None and raw_text.is_prose(path):
        return raw_text.prose_documents(source)
    is_sheet = raw_text.is_sheet(source)
    if (is_sheet and kind is None) or kind in ("csv", "tsv", "parquet"):
        found = raw_text.sheet_documents(source, skip) if path.is_file() or is_sheet else None
        if found is not None:
            return found
    is_labelled = path.suffix.lower() != ".txt" and set(suffix_formats(path)) & set(READERS) - {"jsonl"}
    if not (kind or is_labelled or is_sheet or path.is_dir()):
        return None
    corpus = read_source(replace(source, options=replace(source.options, spaces=spaced, predicted=True)))
    log.info(f"{source.name}: read as {corpus.format}; its labels are ignored (--from text tags each line as it is)")
    corpus.diagnostics.warn()
    return iter(corpus.documents)


def _marked(blocks: Iterator[list[Document]], field: str, value: str | None) -> Iterator[list[Document]]:
    """Note on each document the file or the sheet that it is from, where there are several."""
    for block in blocks:
        if value is not None:
            for document in block:
                document.meta.setdefault(field, value)
        yield block


def _as_one(blocks: Iterator[list[Document]]) -> Iterator[list[Document]]:
    """Join the lines or the paragraphs of a file into one document. Records stay as they are."""
    prose = []
    for block in blocks:
        if block and block[0].place and block[0].place.is_prose:
            prose += block
        else:
            yield block
    if prose:
        yield [Document("\n".join(document.text for document in prose), place=prose[0].place)]


def sources_in(name: str, options: Schema, but: Path | None = None) -> Iterator[tuple[Source, str | None]]:
    """Yield each file or sheet at a path, or standard input for "-", with its name inside any folder or archive.

    A source can be read only until the next is asked for. In a folder, the file `but` is passed over.
    """

    def sources_at(path: Path, shown_as: str, inside: Path | None) -> Iterator[tuple[Source, str | None]]:
        with archives.opened(path, shown_as) as (content, shown):
            source = Source(content, options, shown_as=shown)
            if not content.is_dir() or is_brat(content) or parquet_paths(content):
                yield from ((sheet, inside.as_posix() if inside else None) for sheet in source.sheets())
                return
            for file in folder_files(content):
                if but is None or file.resolve() != but.resolve():
                    yield from sources_at(
                        file, source.beside(file).name, (inside or Path()) / file.relative_to(content)
                    )

    if name == "-":
        return iter([(Source(Path("/dev/stdin"), options, shown_as=PIPE), None)])
    return sources_at(Path(name).expanduser(), str(Path(name).expanduser()), None)


@contextmanager
def passing_over(file: str | None, diagnostics: Diagnostics) -> Iterator[None]:
    """Count a picture or the like among the files of a folder. One that the user has named is refused."""
    try:
        yield
    except NotText:
        if file is None:
            raise
        diagnostics.add("files that are not text, passed over", Location(file))


def blocks_of(
    source: Source, spaced: bool | None, skip: Skip | None = None, unit: Unit = "line", whole_records: bool = False
) -> Iterator[list[Document]]:
    """`read_blocks` for one source."""
    documents = _whole_file(source, spaced, skip)
    if documents is None:
        blocks = _line_blocks(source, spaced, skip, unit == "paragraph", whole_records)
    else:
        blocks = iter(lambda: list(islice(documents, _ROWS)), [])
    return _as_one(blocks) if unit == "file" else blocks


def read_blocks(
    name: str,
    options: Schema,
    spaced: bool | None,
    skip: Skip | None = None,
    *,
    unit: Unit = "line",
    whole_records: bool = False,
    but: Path | None = None,
) -> Iterator[list[Document]]:
    """Yield the documents of a file, a folder, an archive, or "-" for standard input, a block at a time.

    Text has a document to each `unit`, and JSONL one to a line. Both stream. Any other format is known by its suffix
    or named in `options`. A line that cannot be read goes to `skip`, if that is given. With `whole_records`, a record
    of JSONL keeps every field. In a folder, the file `but` is not read.
    """
    diagnostics = Diagnostics()
    for source, file in sources_in(name, options, but):
        with passing_over(file, diagnostics):
            blocks = blocks_of(source, spaced, skip, unit, whole_records)
            yield from _marked(_marked(blocks, "sheet", source.sheet), "file", file)
    diagnostics.warn()

"""Reading text to be tagged, a block at a time, so that a file or a pipe of any size takes flat memory."""

import codecs
import io
import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from nerlab.corpus.document import Document, from_tokens
from nerlab.corpus.encodings import codec_for, declared_encoding, decode, is_damaged_utf8
from nerlab.corpus.formats import READERS, jsonl, suffix_formats
from nerlab.corpus.formats.records import parse, take
from nerlab.corpus.reading import read_corpus
from nerlab.corpus.source import MAX_LINE, ReadOptions, excerpt, readable
from nerlab.corpus.tokenising import are_spaced
from nerlab.errors import NerlabError, Place, log

INPUTS = ("text", *READERS)
_DAMAGED = re.compile("[\udc80-\udcff]")
_BLOCK = 1 << 19  # bytes


def _decoded(file: Any, name: str, options: ReadOptions, lenient: bool) -> Iterator[str]:
    """The text as it arrives. The encoding is guessed at the first bytes that are not UTF-8.

    With `lenient`, damaged bytes become lone surrogates.
    """
    data, option, lines, all_ascii = file.read1(_BLOCK), options.spell("encoding", "NAME"), 1, True
    encoding = options.encoding or declared_encoding(data)
    decoder = codecs.getincrementaldecoder(codec_for(encoding or "utf-8", option))()
    while True:
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            if lenient and (encoding or not all_ascii or is_damaged_utf8(error.object)):
                decoder.errors = "surrogateescape"
                text = decoder.decode(data, final=not data)
            elif encoding or not all_ascii:
                place = Place(name, lines + error.object.count(b"\n", 0, error.start))
                cause = f"this is not valid {encoding or 'UTF-8, as the lines before it are'}"
                raise NerlabError(f"{cause}. Mend it, or name the encoding with {option}.", place) from None
            else:
                text, encoding = decode(error.object + file.readline(), name, None, option)
                log.info(f"{name}: not UTF-8; guessed {encoding} ({option} overrides)")
                decoder = codecs.getincrementaldecoder(codec_for(encoding or "utf-8", option))()
        yield text
        if not data:
            return
        data, lines, all_ascii = file.read1(_BLOCK), lines + text.count("\n"), all_ascii and text.isascii()


def _lines(file: Any, name: str, options: ReadOptions, lenient: bool) -> Iterator[list[tuple[Place, str]]]:
    newlines, number, size = io.IncrementalNewlineDecoder(None, translate=True), 1, 0
    unfinished: list[str] = []
    for index, text in enumerate(chain(_decoded(file, name, options, lenient), [None])):
        text = newlines.decode("", final=True) if text is None else newlines.decode(text)
        *lines, rest = (text if index else text.removeprefix("\ufeff")).split("\n")
        if lines:
            lines[0], unfinished, size = "".join([*unfinished, lines[0]]), [], 0
            yield [(Place(name, n), line) for n, line in enumerate(lines, number)]
        unfinished.append(rest)
        number, size = number + len(lines), size + len(rest)
        if size > MAX_LINE:
            raise NerlabError(f"a line may have up to {MAX_LINE:,} characters. Split it.", Place(name, number))
    if size:
        yield [(Place(name, number), "".join(unfinished))]


def _is_record(line: str, field: str) -> bool:
    try:
        return line.lstrip().startswith("{") and not {field, "tokens"}.isdisjoint(json.loads(line))
    except (ValueError, RecursionError):
        return False


def _record(line: str, place: Place, field: str, spaced: bool | None) -> Document:
    """Its old `entities` make way for the new ones, and every other field passes through."""
    record, end = parse(line, len(line) - len(line.lstrip()), place)
    if line[end:].strip():
        raise NerlabError(f"expected one JSON object, but {excerpt(line[end:])} follows it. Mend the line.", place)
    if isinstance(record, dict) and field not in record and isinstance(words := record.get("tokens"), list):
        if not all(isinstance(word, str) and word for word in words):
            raise NerlabError('"tokens" should be a list of non-empty strings. Mend the record.', place)
        return from_tokens(words, (), are_spaced(words) if spaced is None else spaced, meta=record, place=place)
    text = take(record, field, str, place)
    record.pop("entities", None)
    return Document(text, [], *jsonl.tokens_of(record, text, place), record, place)


def _paragraphs(blocks: Iterator[list[tuple[Place, str]]]) -> Iterator[list[tuple[Place, str]]]:
    """Each run of lines up to a blank one, joined. JSON records stay as they are."""
    lines: list[tuple[Place, str]] = []
    for block in chain(blocks, [[(Place(""), "")]]):
        finished = []
        for place, line in block:
            if line.strip():
                lines.append((place, line))
            if lines and (not line.strip() or lines[0][1].startswith('{"')):
                finished.append((lines[0][0], "\n".join(text for _, text in lines)))
                lines = []
        if finished:
            yield finished


def read_blocks(
    name: str,
    options: ReadOptions,
    spaced: bool | None,
    skip: Callable[[NerlabError], None] | None = None,
    *,
    paragraphs: bool = False,
) -> Iterator[list[Document]]:
    """`name` is a file, or "-" for standard input. Text has a document to a line; so has JSONL.

    A file in any other format, known by its suffix or named in `options`, is read whole. A line that cannot be read
    goes to `skip`, if that is given.
    """
    path, kind, field = Path(name).expanduser(), options.format, options.text_field or "text"
    if kind is None and path.suffix.lower() in jsonl.SUFFIXES:
        kind = "jsonl"
    labelled = path.suffix.lower() != ".txt" and set(suffix_formats(path)) & set(READERS)
    if kind not in ("text", "jsonl", "tokens") and (kind or labelled or path.is_dir()):
        corpus = read_corpus("/dev/stdin" if name == "-" else path, replace(options, spaces=spaced, predicted=True))
        log.info(f"{name}: read as {corpus.format}; its own labels are ignored (--from text tags each line as it is)")
        corpus.tally.warn()
        yield corpus.documents
        return
    with readable(path), nullcontext(sys.stdin.buffer) if name == "-" else path.open("rb") as file:
        blocks = _lines(file, "standard input" if name == "-" else name, options, bool(skip))
        for block in _paragraphs(blocks) if paragraphs else blocks:
            kind, documents = kind or ("jsonl" if _is_record(block[0][1], field) else "text"), []
            for place, line in block:
                try:
                    if skip and _DAMAGED.search(line):
                        raise NerlabError("this line has damaged bytes.", place)
                    if kind == "text" or line.strip():
                        documents.append(
                            Document(line, place=place) if kind == "text" else _record(line, place, field, spaced)
                        )
                except NerlabError as error:
                    if not skip:
                        yield documents  # so that the work up to this line is kept
                        raise
                    skip(error)
            yield documents

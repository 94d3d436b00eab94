"""A sentence to a line, with its tags on the same line of another file, on the next line, or after `|||`."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.formats.records.shapes import Values
from nerlab.corpus.formats.tags.spellings import positional
from nerlab.errors import NerlabError

_DIVIDER = re.compile(r"\|\|\||<=>|_!_|-seq-")
_NEIGHBOURS = 100  # in a larger folder, none is looked at
_START = 1 << 16  # bytes of a neighbour that are looked at
_COMPARED = 20  # lines

Row = tuple[int, str, str]  # a line, a text and its tags


def _are_tags(lines: list[str]) -> bool:
    counts = Counter(tag for line in lines for tag in line.split())
    known = sum(counts[name] for name in positional(counts))
    has_usual_tags = any(len(name) > 1 or name in "OBE" for name in counts)
    return counts.total() > len(lines) and 10 * known > 9 * counts.total() and has_usual_tags


def _match(texts: list[str], tags: list[str]) -> bool:
    pairs = list(zip(texts, tags, strict=False))
    agreeing = sum(len(tag_line.split()) in (len(text.split()), len(text.strip())) for text, tag_line in pairs)
    return 10 * agreeing > 8 * len(pairs) and not _are_tags(texts) and _are_tags(tags[: len(pairs)])


def _first_lines(source: Source) -> list[str]:
    """Without decoding the whole file, which may be of any kind and size."""
    start = source.start(_START)
    lines = start.decode(source.options.encoding or "utf-8-sig", "replace").splitlines()
    whole = lines if len(start) < _START else lines[:-1]
    return [line for line in whole if line.strip()][:_COMPARED]


def _neighbours(source: Source) -> list[tuple[Path, Path]]:
    """Each pair of a text and its tags to which this file belongs."""
    paths = []
    with suppress(OSError):
        paths = sorted(source.path.parent.iterdir()) if source.path.is_file() else []
    if len(paths) > _NEIGHBOURS:
        return []
    head_lines = source.head[:_COMPARED]
    found = []
    for path in paths:
        if path.name == source.path.name:
            continue
        lines = []
        with suppress(NerlabError, OSError):
            lines = _first_lines(source.beside(path))
        if len(lines) != len(head_lines):
            continue
        if _match(head_lines, lines):
            found.append((source.path, path))
        if _match(lines, head_lines):
            found.append((path, source.path))
    return found


def _layout(source: Source) -> str:
    head = source.head[:40]
    parts = [_DIVIDER.split(line) for line in head]
    if all(len(halves) > 1 for halves in parts) and _match(
        [halves[0] for halves in parts], [halves[1] for halves in parts]
    ):
        return "divided"
    return "alternating" if len(head) > 1 and _match(head[::2], head[1::2]) else "files"


def sniff(source: Source) -> bool:
    head = source.head[:40]
    is_column_file = all(len(line.split()) <= 4 for line in head) and any(" " in line or "\t" in line for line in head)
    return not is_column_file and (_layout(source) != "files" or bool(_neighbours(source)))


def infer(draft: Draft) -> None:
    draft.choose("layout", _LAYOUTS, _layout(draft.source))


def _filled_lines(source: Source) -> list[tuple[int, str]]:
    return [(number, line) for number, line in source.lines() if line.strip()]


def _divided(source: Source) -> Iterator[Row]:
    for number, line in _filled_lines(source):
        text, tags, *_ = *_DIVIDER.split(line), ""
        yield number, text, tags


def _alternating(source: Source) -> Iterator[Row]:
    lines = _filled_lines(source)
    for (number, text), (_, tags) in zip_longest(lines[::2], lines[1::2], fillvalue=(0, "")):
        yield number, text, tags


def _in_two_files(source: Source) -> Iterator[Row]:
    pairs = _neighbours(source)
    if len(pairs) != 1:
        names = " or ".join(tags.name for _, tags in pairs)
        cause = f"its tags could be in {names}" if pairs else "no file beside it has its tags"
        raise source.error(f"{cause}. Give the file of tags, with the text beside it.")
    [(text_file, tag_file)] = pairs
    texts = _filled_lines(source.beside(text_file))
    tags = _filled_lines(source.beside(tag_file))
    if len(texts) != len(tags):
        raise source.error(
            f"{text_file.name} has {len(texts):,} lines, but {tag_file.name} has {len(tags):,}. Fix one."
        )
    source.note(f"the text is in {text_file.name}, and its tags were read from {tag_file.name}.")
    for (number, text), (_, tag_line) in zip(texts, tags, strict=True):
        yield number, text, tag_line


_LAYOUTS = {"divided": _divided, "alternating": _alternating, "files": _in_two_files}


def read(source: Source, schema: Schema) -> Content:
    rows = _LAYOUTS[str(schema.layout)](source)
    return Values([({"text": text.strip(), "tags": tags.split()}, source.place(line)) for line, text, tags in rows])

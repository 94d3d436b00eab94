"""A sentence to a line, with a tag after each word: `word/POS` as in People's Daily, or `word|POS|B-PER`."""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from nerlab.corpus.document import Document, from_tokens
from nerlab.corpus.formats.tags.spellings import looks_like_tags
from nerlab.corpus.formats.tags.table import TokenRows, documents_of, read_table
from nerlab.corpus.schemes import UnitSpan
from nerlab.corpus.source import Source, excerpt

_FIELD = re.compile(r"[^ \t]+")
_TAGGED = {
    "/": re.compile(r"(.+?)/([^/\]]+)(?:\]/?(\w*))?"),  # [中央/n 电视台/n]nt brackets a compound
    "|": re.compile(r"(.+)\|([^|]+)()"),
    "_": re.compile(r"(.+?)_((?:[BIMES]_)?[^_]+)()"),
    "\u3000": re.compile(r"(.+)\u3000([^\u3000]+)()"),
    ":": re.compile(r"(.+):([BIMES]-[^:]+|O)()"),
    "\\": re.compile(r"(.+)\\([^\\]+)()"),
}
_MARKUP = re.compile(r"\w[>}]")  # what follows the slash in </PER> or {李明/nr}
_NAMES = ("nr", "ns", "nt")  # people, places and organisations


def _fields(line: str) -> list[str]:
    """After <=> comes the class of the whole sentence."""
    return _FIELD.findall(line.partition(" <=> ")[0])


def _separator(source: Source) -> str | None:
    fields = [field for line in source.head[:200] for field in _fields(line[:2000])]
    is_column = len(fields) == len(source.head[:200])
    for mark in _TAGGED if len(fields) > 2 * len(source.head[:200]) else "/|\u3000" if is_column else "/":
        tags = [match[2] for match in map(_TAGGED[mark].fullmatch, fields) if match and not _MARKUP.search(match[2])]
        if len(tags) > 0.9 * len(fields) and (mark == "/" or not is_column or looks_like_tags(Counter(tags))):
            return mark
    return None


def sniff(source: Source) -> bool:
    return _separator(source) is not None


def _sentences(source: Source, separator: str) -> Iterator[tuple[int, list[str], list[str], list[UnitSpan]]]:
    """Each line's number, words, tags and compounds. A bracket that opens no compound is part of its word."""
    for number, line in source.lines():
        words = list[str]()
        tags = []
        compounds = []
        opened = None
        for field in _fields(line):
            if not (match := _TAGGED[separator].fullmatch(field)):
                raise source.error(f"expected word{separator}TAG, but found {excerpt(field)}. Mend it.", number)
            opened = len(words) if field[0] == "[" and len(match[1]) > 1 else opened
            words.append(sys.intern(match[1]))
            tags.append(sys.intern(match[2]))
            if separator == "/" and match[3] is not None and opened is not None:
                compounds.append((opened, len(words), match[3]))
                words[opened] = words[opened][1:]
                opened = None
        if words:
            yield number, words, tags, compounds


def _names(words: list[str], tags: list[str], compounds: list[UnitSpan]) -> list[UnitSpan]:
    """A compound outranks its words. A surname that stands apart joins the given name."""
    spans = [span for span in compounds if span[2][:2] in _NAMES]
    inside = {n for start, end, _ in spans for n in range(start, end)}
    found = list[UnitSpan]()
    for n, tag in enumerate(tags):
        if n not in inside and tag[:2] in _NAMES:
            joins = tag[:2] == "nr" and found[-1:] == [(n - 1, n, "nr")] and len(words[n - 1]) == 1
            found.append((found.pop()[0] if joins else n, n + 1, tag[:2]))
    return sorted(found + [(start, end, label[:2]) for start, end, label in spans])


def _unjoined(chunks: Any, labels: Any) -> list[list[str]]:
    """Tokens and tags, from chunks such as New_York/LOC and is_big/o."""
    pairs = [
        (token or "_", "O" if label == "o" else f"{'I' if n else 'B'}-{label}")
        for chunk, label in zip(chunks, labels, strict=True)
        for n, token in enumerate(chunk.split("_"))
    ]
    return [list(column) for column in zip(*pairs, strict=True)]


def read(source: Source) -> list[Document]:
    separator = _separator(source) or "/"
    sentences = list(_sentences(source, separator))
    if source.options.format == "word_names":
        return [from_tokens(own[0], _names(*own), False, place=source.place(number)) for number, *own in sentences]  # type: ignore[arg-type]
    if all(len(words) == 1 for _, words, _, _ in sentences):  # a token to a line, and blank lines between sentences
        groups = (list(own) for _, own in groupby(enumerate(sentences), lambda row: row[1][0] - row[0]))
        sentences = [(own[0][1][0], [s[1][0] for _, s in own], [s[2][0] for _, s in own], []) for own in groups]
    names = f"{source.options.spell('format', 'word_names')} reads the names as entities"
    for number, *_, compounds in (sentence for sentence in sentences if sentence[3]):
        source.diagnostics.add(
            f"bracketed compounds, read as their separate words ({names})", source.place(number), len(compounds)
        )
    if sentences and all(separator in word[1:] for _, words, _, _ in sentences for word in words):  # a third column
        columns = (
            (n, zip(*(word.rsplit(separator, 1) for word in words), strict=True), tags)
            for n, words, tags, _ in sentences
        )
        return read_table(source, [TokenRows([n] * len(tags), [*parts, tags], {}) for n, parts, tags in columns], None)
    words = [word for sentence in sentences[:200] for word in sentence[1]]
    are_chunks = 2 * sum("_" in word[1:-1] for word in words) > len(words) and any("o" in own[2] for own in sentences)
    rows = ((number, _unjoined(*own) if are_chunks else own) for number, *own, _ in sentences)
    blocks = [TokenRows([number] * len(own[0]), own, {}) for number, own in rows]
    return documents_of(source, blocks, 0, 1, {}) if blocks else []

"""A sentence to a line, with a tag after each word: `word/POS` as in People's Daily, or `word|POS|B-PER`."""

import re
import sys
from collections.abc import Iterator

from nerlab.corpus.document import Document, from_tokens
from nerlab.corpus.formats.table import Block, documents_of, read_table
from nerlab.corpus.schemes import UnitSpan
from nerlab.corpus.source import Source, excerpt

_FIELD = re.compile(r"[^ \t]+")
_TAGGED = {
    "/": re.compile(r"(.+?)/([^/\]]+)(?:\]/?(\w*))?"),  # [中央/n 电视台/n]nt brackets a compound
    "|": re.compile(r"(.+)\|([^|]+)()"),
    "_": re.compile(r"(.+?)_((?:[BIMES]_)?[^_]+)()"),
    "\\": re.compile(r"(.+)\\([^\\]+)()"),
}
_NAMES = ("nr", "ns", "nt")  # people, places and organisations


def _separator(source: Source) -> str | None:
    fields = [field for line in source.head[:200] for field in _FIELD.findall(line[:2000])]
    for mark in _TAGGED if len(fields) > 2 * len(source.head[:200]) else "/":
        if sum(bool(_TAGGED[mark].fullmatch(field)) for field in fields) > 0.9 * len(fields):
            return mark
    return None


def sniff(source: Source) -> bool:
    return _separator(source) is not None


def _sentences(source: Source, separator: str) -> Iterator[tuple[int, list[str], list[str], list[UnitSpan]]]:
    """Each line's number, words, tags and compounds. A bracket that opens no compound is part of its word."""
    for number, line in source.lines():
        words, tags, compounds, opened = list[str](), [], [], None
        for field in _FIELD.findall(line):
            if not (match := _TAGGED[separator].fullmatch(field)):
                raise source.error(f"expected word{separator}TAG, but found {excerpt(field)}. Mend it.", number)
            opened = len(words) if field[0] == "[" and len(match[1]) > 1 else opened
            words.append(sys.intern(match[1]))
            tags.append(sys.intern(match[2]))
            if separator == "/" and match[3] is not None and opened is not None:
                compounds.append((opened, len(words), match[3]))
                words[opened], opened = words[opened][1:], None
        if words:
            yield number, words, tags, compounds


def _names(words: list[str], tags: list[str], compounds: list[UnitSpan]) -> list[UnitSpan]:
    """A compound outranks its words. A surname that stands apart joins the given name."""
    spans = [span for span in compounds if span[2][:2] in _NAMES]
    inside, found = {n for start, end, _ in spans for n in range(start, end)}, list[UnitSpan]()
    for n, tag in enumerate(tags):
        if n not in inside and tag[:2] in _NAMES:
            joins = tag[:2] == "nr" and found[-1:] == [(n - 1, n, "nr")] and len(words[n - 1]) == 1
            found.append((found.pop()[0] if joins else n, n + 1, tag[:2]))
    return sorted(found + [(start, end, label[:2]) for start, end, label in spans])


def read(source: Source) -> list[Document]:
    separator = _separator(source) or "/"
    sentences = list(_sentences(source, separator))
    if source.options.format == "word_names":
        return [from_tokens(own[0], _names(*own), False, place=source.place(number)) for number, *own in sentences]  # type: ignore[arg-type]
    names = f"{source.options.spell('format', 'word_names')} reads the names as entities"
    for number, *_, compounds in (sentence for sentence in sentences if sentence[3]):
        source.tally.add(
            f"bracketed compounds, read as their separate words ({names})", source.place(number), len(compounds)
        )
    if sentences and all(separator in word[1:] for _, words, _, _ in sentences for word in words):  # a third column
        columns = (
            (n, zip(*(word.rsplit(separator, 1) for word in words), strict=True), tags)
            for n, words, tags, _ in sentences
        )
        return read_table(source, [Block([n] * len(tags), [*parts, tags], {}) for n, parts, tags in columns], None)
    blocks = [Block([number] * len(words), [words, tags], {}) for number, words, tags, _ in sentences]
    return documents_of(source, blocks, 0, 1, {}) if blocks else []

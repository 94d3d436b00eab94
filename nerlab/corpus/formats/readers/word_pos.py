"""A sentence to a line, with a tag after each word: `word/POS` as in People's Daily, or `word|POS|B-PER`."""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.formats.tags.spellings import looks_like_tags
from nerlab.corpus.formats.tags.table import Table
from nerlab.corpus.formats.tags.tokens import TaggedTokens, TokenRows
from nerlab.corpus.text.document import Document, from_tokens
from nerlab.corpus.text.schemes import UnitSpan
from nerlab.errors import excerpt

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


class _Sentence(NamedTuple):
    line: int
    words: list[str]
    tags: list[str]
    compounds: list[UnitSpan]


def _separator(source: Source) -> str | None:
    head = source.head[:200]
    fields = [field for line in head for field in _fields(line[:2000])]
    is_column = len(fields) == len(head)
    marks = "/|\u3000" if is_column else "/"  # with few words to a line, the others are too often accidents
    for mark in _TAGGED if len(fields) > 2 * len(head) else marks:
        tags = [match[2] for match in map(_TAGGED[mark].fullmatch, fields) if match and not _MARKUP.search(match[2])]
        if len(tags) > 0.9 * len(fields) and (mark == "/" or not is_column or looks_like_tags(Counter(tags))):
            return mark
    return None


def sniff(source: Source) -> bool:
    return _separator(source) is not None


def infer(draft: Draft) -> None:
    draft.choose("separator", _TAGGED, _separator(draft.source) or "/")


def _sentences(source: Source, separator: str) -> Iterator[_Sentence]:
    """A bracket that opens no compound is part of its word."""
    for number, line in source.lines():
        words = list[str]()
        tags = []
        compounds = []
        opened = None
        for field in _fields(line):
            if not (match := _TAGGED[separator].fullmatch(field)):
                raise source.error(f"expected word{separator}TAG, but found {excerpt(field)}. Fix this line.", number)
            opened = len(words) if field[0] == "[" and len(match[1]) > 1 else opened
            words.append(sys.intern(match[1]))
            tags.append(sys.intern(match[2]))
            if separator == "/" and match[3] is not None and opened is not None:
                compounds.append((opened, len(words), match[3]))
                words[opened] = words[opened][1:]
                opened = None
        if words:
            yield _Sentence(number, words, tags, compounds)


def _names(sentence: _Sentence) -> list[UnitSpan]:
    """A compound outranks its words. A surname that stands apart joins the given name."""
    _, words, tags, compounds = sentence
    spans = [span for span in compounds if span[2][:2] in _NAMES]
    inside = {n for start, end, _ in spans for n in range(start, end)}
    found = list[UnitSpan]()
    for n, tag in enumerate(tags):
        if n not in inside and tag[:2] in _NAMES:
            joins = tag[:2] == "nr" and found[-1:] == [(n - 1, n, "nr")] and len(words[n - 1]) == 1
            found.append((found.pop()[0] if joins else n, n + 1, tag[:2]))
    return sorted(found + [(start, end, label[:2]) for start, end, label in spans])


def _gathered(lines: list[_Sentence]) -> Iterator[_Sentence]:
    """From a token to a line, with blank lines between sentences."""
    for _, run in groupby(enumerate(lines), lambda row: row[1].line - row[0]):
        run_lines = [line for _, line in run]
        yield _Sentence(
            run_lines[0].line, [line.words[0] for line in run_lines], [line.tags[0] for line in run_lines], []
        )


def _unjoined(sentence: _Sentence) -> list[list[str]]:
    """Tokens and tags, from chunks such as New_York/LOC and is_big/o."""
    tokens = []
    tags = []
    for chunk, label in zip(sentence.words, sentence.tags, strict=True):
        for index, token in enumerate(chunk.split("_")):
            position = "I" if index else "B"
            tokens.append(token or "_")
            tags.append("O" if label == "o" else f"{position}-{label}")
    return [tokens, tags]


def _rows(sentence: _Sentence, schema: Schema) -> TokenRows:
    columns = [sentence.words, sentence.tags]
    if schema.layout == "chunks":
        columns = _unjoined(sentence)
    elif schema.layout == "triples":
        parts = [word.rpartition(str(schema.separator)) for word in sentence.words]
        columns = [[word or second for word, _, second in parts], [second for _, _, second in parts], sentence.tags]
    return TokenRows([sentence.line] * len(columns[0]), columns, {})


@dataclass
class _Sentences:
    sentences: list[_Sentence]

    def _layout(self, separator: str) -> str:
        if all(separator in word[1:] for sentence in self.sentences for word in sentence.words):
            return "triples"
        words = [word for sentence in self.sentences[:200] for word in sentence.words]
        are_joined = 2 * sum("_" in word[1:-1] for word in words) > len(words)
        return "chunks" if are_joined and any("o" in sentence.tags for sentence in self.sentences) else "pairs"

    def infer(self, draft: Draft) -> None:
        draft.choose("layout", ("pairs", "triples", "chunks"), self._layout(str(draft.schema.separator)))

    def read(self, source: Source, schema: Schema) -> Content:
        remedy = f"{schema.spell('format', 'word_names')} reads the names as entities"
        for line, _, _, compounds in self.sentences:
            if compounds:
                what = f"bracketed compounds, read as their separate words ({remedy})"
                source.diagnostics.add(what, source.place(line), len(compounds))
        blocks = [_rows(sentence, schema) for sentence in self.sentences]
        return Table(blocks) if schema.layout == "triples" else TaggedTokens(blocks)


def read(source: Source, schema: Schema) -> Content | list[Document]:
    sentences = list(_sentences(source, str(schema.separator)))
    if schema.format == "word_names":
        return [
            from_tokens(tagged.words, _names(tagged), False, place=source.place(tagged.line)) for tagged in sentences
        ]
    has_a_token_to_a_line = all(len(sentence.words) == 1 for sentence in sentences)
    return _Sentences(list(_gathered(sentences)) if has_a_token_to_a_line else sentences)

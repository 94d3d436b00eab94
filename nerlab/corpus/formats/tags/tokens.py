"""The layer of tokens with a tag each, which every format with tags comes to."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from nerlab.corpus.files.encodings import with_halves_joined
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Draft
from nerlab.corpus.formats.tags.names_beside import names_beside
from nerlab.corpus.formats.tags.spans import STACKED, Tags, are_numbers, numbered, read_spans
from nerlab.corpus.formats.tags.spellings import SPELLINGS, USUAL, infer_spelling
from nerlab.corpus.text.document import Document, from_tokens
from nerlab.corpus.text.schemes import UnitSpan
from nerlab.corpus.text.tokenising import are_spaced, spread_sample
from nerlab.errors import Location

_NUMBERED = re.compile(r"(\d|\D+)\d+")  # Weibo writes each character's place in its word after it
_LANGUAGE = re.compile(r"[a-z]{2,3}(-[a-z-]+)?:(?=.)")  # WikiANN writes its language before each token
_HALVES = re.compile("[\ud800-\udbff][\udc00-\udfff]")


class TokenRows(NamedTuple):
    """A sentence of a table, by column."""

    lines: Sequence[int]
    columns: Sequence[Sequence[str]]
    meta: dict[str, Any]


@dataclass
class TaggedTokens:
    blocks: Sequence[TokenRows]
    token: int = 0  # the column of tokens
    tag: int | None = 1  # that of tags
    others: dict[int, str] = field(default_factory=dict)  # the other columns to keep, with their names

    def __post_init__(self) -> None:
        if self.tag is not None and _are_pieces(self.blocks[:50], self.token, self.tag):
            self.blocks = [_with_words_whole(block, self.token) for block in self.blocks]

    @cached_property
    def _words(self) -> set[str]:
        return set().union(*(block.columns[self.token] for block in self.blocks))

    def infer(self, draft: Draft) -> None:
        if not self.blocks:
            return
        if self.tag is not None:
            _infer_tags(Counter(chain.from_iterable(block.columns[self.tag] for block in self.blocks)), draft)
        draft.fill(token_prefix=_shared_prefix(self._words))
        draft.fill(token_numbers=(not draft.schema.token_prefix and _are_numbered(self._words)) or None)
        if draft.schema.token_prefix:
            draft.summary.append(f"without their prefix {draft.schema.token_prefix}")
        stems = _stems(self._words, draft.schema)
        sample = (word for block in spread_sample(self.blocks) for word in block.columns[self.token])
        draft.fill(spaces=are_spaced(stems.get(word, word) for word in sample))

    def _spans(self, source: Source, schema: Schema, blocks: Sequence[TokenRows]) -> list[list[UnitSpan]]:
        if self.tag is None:
            return [[] for _ in blocks]
        return read_spans(source, schema, [Tags(block.lines, block.columns[self.tag]) for block in blocks])

    def read(self, source: Source, schema: Schema) -> list[Document]:
        blocks = self.blocks
        if any("\ud800" <= word <= "\udbff" for word in self._words):
            blocks = [_with_emoji_whole(source, block, self.token) for block in blocks]
        stems = _stems(self._words, schema)
        documents = []
        for (lines, columns, meta), spans in zip(blocks, self._spans(source, schema, blocks), strict=True):
            words = [stems.get(word, word) for word in columns[self.token]] if stems else columns[self.token]
            others = {name: list(columns[index]) for index, name in self.others.items()}
            has_a_token_to_a_line = lines[-1] - lines[0] == len(lines) - 1
            place = Location(source.name, lines[0], has_a_token_to_a_line)
            documents.append(from_tokens(words, spans, bool(schema.spaces), columns=others, meta=meta, place=place))
        return documents


def _are_pieces(blocks: Sequence[TokenRows], token: int, tag: int) -> bool:
    """As a BERT is given them, with the tag X on each piece that goes on a word."""
    rows = (row for block in blocks for row in zip(block.columns[token], block.columns[tag], strict=True))
    return any(word.startswith("##") and word[2:].isalnum() and given == "X" for word, given in rows)


def _with_words_whole(block: TokenRows, token: int) -> TokenRows:
    """A word has the row of its first piece."""
    words = list(block.columns[token])
    kept: list[int] = []
    for index, word in enumerate(words):
        if kept and word.startswith("##") and len(word) > 2:
            words[kept[-1]] += word[2:]
        elif word not in ("[CLS]", "[SEP]", "[PAD]"):
            kept.append(index)
    return _only(block, kept or [0], token, words)


def _only(block: TokenRows, kept: list[int], token: int, words: list[str]) -> TokenRows:
    """Those rows, with these words in the column of tokens."""
    columns = [words if n == token else column for n, column in enumerate(block.columns)]
    return TokenRows([block.lines[n] for n in kept], [[column[n] for n in kept] for column in columns], block.meta)


def _infer_tags(values: Counter[str], draft: Draft) -> None:
    """The spelling is that of the tags' names, if they are numbers, and of each part, if they are stacked."""
    counts: Counter[str] = Counter()
    if are_numbers(values):
        draft.fill(tag_names=draft.schema.tag_names or names_beside(draft.source))
        names = numbered(draft.schema.tag_names)
        counts.update(draft.schema.tag_names)
        for value in values.keys() & names:
            counts[names[value]] += values[value]
    else:
        for value, count in values.items():
            for part in STACKED.split(value):
                counts[part] += count
    spelling = infer_spelling(counts)
    draft.choose("tag_spelling", SPELLINGS, None if spelling.name == USUAL else spelling.name)
    draft.fill(outside_tags=spelling.outside)


def _shared_prefix(words: set[str]) -> str | None:
    prefix = _LANGUAGE.match(min(words))
    return prefix[0] if prefix and len(words) > 1 and all(word.startswith(prefix[0]) for word in words) else None


def _without_numbers(words: set[str]) -> dict[str, str]:
    return {word: match[1] for word in words if (match := _NUMBERED.fullmatch(word))}


def _are_numbered(words: set[str]) -> bool:
    stems = _without_numbers(words)
    return len(stems) == len(words) and not are_spaced(stems.values()) and not all(map(str.isascii, stems))


def _stems(words: set[str], schema: Schema) -> dict[str, str]:
    """The tokens without what the corpus adds to every one of them, or nothing if it adds nothing."""
    if schema.token_prefix:
        return {word: word.removeprefix(schema.token_prefix) or " " for word in words}
    return _without_numbers(words) if schema.token_numbers else {}


def _with_emoji_whole(source: Source, block: TokenRows, token: int) -> TokenRows:
    """A tool that counts UTF-16 units gives each half of an emoji a row. The first row takes both."""
    words = list(block.columns[token])
    kept = []
    for index, word in enumerate(words):
        if index and _HALVES.fullmatch(words[index - 1] + word):
            words[index - 1] = with_halves_joined(words[index - 1] + word)
            source.diagnostics.add("emoji that were split over two rows, joined", source.place(block.lines[index]))
        else:
            kept.append(index)
    return _only(block, kept, token, words)

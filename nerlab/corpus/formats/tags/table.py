"""The layer of a table with a token to a row, in which the columns of tokens and of tags must be found."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.formats.tags.spellings import entity_share, looks_like_tags
from nerlab.corpus.formats.tags.tokens import TaggedTokens, TokenRows
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.tokenising import spread_sample

_TOKEN_NAMES = re.compile(r"(tokens?|words?|chars?|characters?|form|text|字|字符|词|词语|单词|文本)", re.IGNORECASE)
_TAG_NAMES = re.compile(
    r"(((ner?|bio|iob2?|entity|gold)[ _-]?)?(tag|label)s?|ner?|bio|iob2?|entity|ne-coarse-lit|标签|标注)", re.IGNORECASE
)
_INDEX = re.compile(r"\d+([-.:_]\d+)*(E\+\d+)?")


def named_columns(fields: Sequence[str]) -> tuple[int, int] | None:
    """The token column and the tag column, if this row is a header."""
    tokens = [index for index, name in enumerate(fields) if _TOKEN_NAMES.fullmatch(name.strip())]
    tags = [index for index, name in enumerate(fields) if _TAG_NAMES.fullmatch(name.strip())]
    return (tokens[0], tags[-1]) if tokens and tags else None


@dataclass
class Table:
    blocks: Sequence[TokenRows]
    header: Sequence[str] | None = None

    @property
    def width(self) -> int:
        return len(self.blocks[0].columns) if self.blocks else 0

    def _index(self, source: Source, schema: Schema, name: str) -> int | None:
        """The column that the schema names, counted from 0."""
        number = getattr(schema, name)
        if number is None:
            return None
        if not 0 < abs(number) <= self.width:
            raise source.error(f"{schema.spell(name, str(number))} is out of range: there are {self.width} columns.")
        return number - 1 if number > 0 else self.width + number

    def _guess_tag_column(self, sample: "_Sample", token: int, schema: Schema) -> int | None:
        named = named_columns(self.header or ())
        guess = named[1] if named else sample.tag_column(token)
        if guess is not None and sample.is_numbered(guess) and not schema.tag_names:
            return max((n for n in sample.with_tags if n != token), default=guess)  # the same tags, by name
        return guess

    def infer(self, draft: Draft) -> None:
        if not self.blocks:
            return
        sample = _Sample(list(spread_sample(self.blocks)))
        named = named_columns(self.header or ())
        draft.fill(token_column=1 + (named[0] if named else sample.token_column()))
        token = self._index(draft.source, draft.schema, "token_column") or 0
        guess = self._guess_tag_column(sample, token, draft.schema)
        draft.fill(tag_column=None if guess is None else 1 + guess)
        tag = self._index(draft.source, draft.schema, "tag_column")
        if draft.source.options.tag_column is None:
            for other in sample.with_tags:
                if other not in (token, tag) and set(sample.values[other]) != {"*"}:
                    draft.pass_over(f"column {other + 1}, which holds tags,", "tag_column", other + 1)
        for what, index in (("tokens", token), ("tags", tag)):
            if index is not None:
                draft.summary.append(f"{what} in column {repr(self.header[index]) if self.header else index + 1}")

    def _name(self, index: int, token: int) -> str:
        if self.header:
            return self.header[index].strip().lower()
        return "pos" if index == token + 1 else f"column{index + 1}"

    def read(self, source: Source, schema: Schema) -> Content | list[Document]:
        if not self.blocks:
            return []
        token = self._index(source, schema, "token_column") or 0
        tag = self._index(source, schema, "tag_column")
        others = {index: self._name(index, token) for index in range(token + 1, self.width) if index != tag}
        return TaggedTokens(self.blocks, token, tag, others)


class _Sample:
    """Some sentences of a table, with the count of each value in each column."""

    def __init__(self, blocks: list[TokenRows]) -> None:
        self.blocks = blocks
        self.columns = range(len(blocks[0].columns))
        self.values = [Counter(chain.from_iterable(block.columns[n] for block in blocks)) for n in self.columns]
        self.with_tags = [n for n in self.columns if looks_like_tags(self.values[n]) and set(self.values[n]) != {"0"}]

    def _is_index(self, column: int) -> bool:
        """Whether it holds numbers, or a name for the sentence or the document."""
        counts = self.values[column]
        is_constant = all(len(set(block.columns[column])) == 1 for block in self.blocks)
        if is_constant and any(len(block.lines) > 2 for block in self.blocks):
            return True
        numbers = sum(count for value, count in counts.items() if _INDEX.fullmatch(value))
        return numbers > 0.8 * counts.total()

    def is_numbered(self, column: int) -> bool:
        return all(map(str.isdecimal, self.values[column]))

    def token_column(self) -> int:
        return next((n for n in self.columns if n not in self.with_tags and not self._is_index(n)), 0)

    def tag_column(self, token: int) -> int | None:
        """Of the columns that hold entities, the last one, unless it is as sparse as a column of nested ones."""
        others = [n for n in self.columns if n != token]
        with_tags = [n for n in others if n in self.with_tags]
        shares = {n: entity_share(self.values[n]) for n in with_tags}
        with_entities = [n for n in with_tags if shares[n] and 2 * shares[n] >= max(shares.values())]
        with_spans = [n for n in with_tags if set(self.values[n]) != {"O"}]
        filled = [n for n in others if n > token and set(self.values[n]) - {"_", "-"}]
        return max(with_entities or with_spans or with_tags or filled or others, default=None)

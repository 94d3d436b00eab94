"""CoNLL-U. Entities are `NER=` tags in the MISC column; in a file with none, each word's UPOS is its span."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.formats.tags.spellings import entity_share, looks_like_tags
from nerlab.corpus.formats.tags.tokens import TaggedTokens, TokenRows
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Span
from nerlab.errors import excerpt

COLUMNS = ("lemma", "pos", "xpos", "feats", "head", "deprel", "deps", "misc")
_POS = 3
_MISC = 9
_TAG = 10  # taken out of MISC
_GAP = 11  # likewise
_NER = re.compile(r"(?i:NER?|name|entity|ne_?tag|label|tag)=(?!.*[()])(.+)|(?:\w+=)?([BIESLU]-\w+|O)")
_ID = re.compile(r"\d+([-.]\d+)?")


def sniff(source: Source) -> bool:
    rows = [line.rstrip(" \t").split("\t") for line in source.head if not line.startswith("#")]
    return 2 * sum(len(row) == 10 and bool(_ID.fullmatch(row[0])) for row in rows) > len(rows)


def _blocks(source: Source) -> Iterator[TokenRows]:
    """Each row gains two fields, taken out of MISC: its tag, and the space after it."""
    lines: list[int] = []
    rows: list[list[str]] = []
    comments: list[str] = []
    for number, line in [*source.lines(), (0, "")]:
        fields = line.rstrip(" \t").split("\t")
        if not line.strip(" \t"):
            if rows:
                yield TokenRows(lines, list(zip(*rows, strict=True)), {"comments": comments} if comments else {})
                lines = []
                rows = []
                comments = []
        elif line.startswith("#"):
            comments.append(line.rstrip(" \t"))
        elif len(fields) != 10 or not _ID.fullmatch(fields[0]) or not fields[1]:
            raise source.error(
                f"expected ten columns with tabs between, but found {excerpt(line)}. Fix this line.", number
            )
        elif "." in fields[0]:
            source.diagnostics.add("empty nodes, left out", source.place(number))
        else:
            items = re.split(r"\|| +(?=\w+=)", fields.pop())
            tag = next((match[1] or match[2] for item in items if (match := _NER.fullmatch(item))), "")
            rest = "|".join(item for item in items if not _NER.fullmatch(item) and item != "SpaceAfter=No")
            rows.append([*fields, rest or "_", tag, "" if "SpaceAfter=No" in items else " "])
            lines.append(number)


def _respace(document: Document, gaps: Iterable[str]) -> None:
    """Put between the tokens what the file says stood there."""
    pieces = [word + gap for word, gap in zip(document.words, gaps, strict=True)]
    text = "".join(pieces)
    origins = accumulate(map(len, pieces), initial=0)
    tokens = [(start, start + len(word)) for start, word in zip(origins, document.words, strict=False)]
    starts, ends = ({old[k]: new[k] for old, new in zip(document.tokens or (), tokens, strict=True)} for k in (0, 1))
    document.text = text[: tokens[-1][1]]
    document.tokens = tokens
    spans = [(starts[span.start], ends[span.end], span.label) for span in document.entities]
    document.entities = [Span(start, end, label, text[start:end]) for start, end, label in spans]


def _as_written(source: Source, block: TokenRows, has_entities: bool) -> TokenRows:
    """A multiword token, such as "del" for "de el", replaces its words where there are entities, or else goes."""
    rows = [list(row) for row in zip(*block.columns, strict=True)]
    kept = []
    covered = 0
    for index, row in enumerate(rows):
        first, _, last = row[0].partition("-")
        if last and not has_entities:
            source.diagnostics.add("multiword tokens, read as their words alone", source.place(block.lines[index]))
        elif last:
            words = rows[index + 1 : index + 2 + int(last) - int(first)]
            covered = int(last)
            row[2:_MISC] = (words or [row])[0][2:_MISC]
            row[_TAG] = next((word[_TAG] for word in words if word[_TAG] not in ("", "O")), row[_TAG])
            kept.append(index)
        elif int(first) > covered:
            kept.append(index)
    return TokenRows([block.lines[n] for n in kept], list(zip(*(rows[n] for n in kept), strict=True)), block.meta)


def _filled(blocks: list[TokenRows]) -> list[int]:
    """The columns after the word that hold anything."""
    return [n for n in range(2, _GAP) if any(set(block.columns[n]) - {"_", ""} for block in blocks)]


@dataclass
class _Treebank:
    blocks: list[TokenRows]

    def _tag_column(self, source: Source) -> int | None:
        """One that holds entity tags, counted from 1, or else UPOS."""
        filled = [n for n in _filled(self.blocks) if n != _TAG]
        counts = {n: Counter(value for block in self.blocks[:500] for value in block.columns[n]) for n in filled}
        for column, tally in counts.items():
            if looks_like_tags(tally) and entity_share(tally):
                return column + 1
        if _POS in filled and any("entity=" in value.lower() for value in counts.get(_MISC, ())):
            source.note("Entity= in MISC is not in tags such as B-PER, so it was not read.")
        return _POS + 1 if _POS in filled else None

    def infer(self, draft: Draft) -> None:
        has_tags = draft.schema.tag_column is None and any(any(block.columns[_TAG]) for block in self.blocks)
        draft.choose("layout", ("misc", "column"), "misc" if has_tags else "column")
        if draft.schema.layout == "misc":
            draft.summary.append("tags in MISC")
            return
        draft.settle(tag_column=draft.schema.tag_column or self._tag_column(draft.source))
        if draft.schema.tag_column:
            draft.summary.append(f"tags in column {(draft.schema.tag_column - 1) % _TAG + 1}")

    def read(self, source: Source, schema: Schema) -> Content:
        is_in_misc = schema.layout == "misc"
        blocks = [
            _as_written(source, block, is_in_misc) if "-" in "".join(block.columns[0]) else block
            for block in self.blocks
        ]
        tag = _TAG if is_in_misc else None
        if schema.tag_column and not is_in_misc:
            tag = (schema.tag_column - 1) % _TAG
        others = {n: COLUMNS[n - 2] for n in _filled(blocks) if n not in (tag, _TAG)}
        return _SpacedAsWritten(list(map(_with_outside_tags, blocks)), 1, tag, others)


def _with_outside_tags(block: TokenRows) -> TokenRows:
    columns = list(block.columns)
    columns[_TAG] = [tag or "O" for tag in columns[_TAG]]
    return block._replace(columns=columns)


class _SpacedAsWritten(TaggedTokens):
    """The file says where its spaces are, unless it never says so and the schema wants none."""

    def infer(self, draft: Draft) -> None:
        given = draft.schema.spaces
        super().infer(draft)
        draft.settle(spaces=given)

    def read(self, source: Source, schema: Schema) -> list[Document]:
        documents = super().read(source, schema)
        if schema.spaces is not False or any("" in block.columns[_GAP] for block in self.blocks):
            for document, block in zip(documents, self.blocks, strict=True):
                _respace(document, block.columns[_GAP])
        return documents


def read(source: Source, schema: Schema) -> Content:
    return _Treebank(list(_blocks(source)))

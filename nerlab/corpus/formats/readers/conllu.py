"""CoNLL-U. Entities are `NER=` tags in the MISC column; in a file with none, each word's UPOS is its span."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate

from nerlab.corpus.document import Document, Span
from nerlab.corpus.formats.tags.spellings import entity_share, looks_like_tags
from nerlab.corpus.formats.tags.table import TokenRows, documents_of
from nerlab.corpus.source import Source, excerpt

COLUMNS = ("lemma", "pos", "xpos", "feats", "head", "deprel", "deps", "misc")
_POS, _MISC = 3, 9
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
            raise source.error(f"expected ten columns with tabs between, but found {excerpt(line)}. Mend it.", number)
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
            row[2:9], row[10] = (
                (words or [row])[0][2:9],
                next((w[10] for w in words if w[10] not in ("", "O")), row[10]),
            )
            kept.append(index)
        elif int(first) > covered:
            kept.append(index)
    return TokenRows([block.lines[n] for n in kept], list(zip(*(rows[n] for n in kept), strict=True)), block.meta)


def read(source: Source) -> list[Document]:
    blocks = list(_blocks(source))
    if not blocks:
        return []
    has_entities = source.options.tag_column is None and any(any(block.columns[10]) for block in blocks)
    blocks = [_as_written(source, b, has_entities) if "-" in "".join(b.columns[0]) else b for b in blocks]
    filled = [n for n in range(2, 11) if any(set(block.columns[n]) - {"_", ""} for block in blocks)]
    blocks = [TokenRows(lines, [*c[:10], [t or "O" for t in c[10]], c[11]], meta) for lines, c, meta in blocks]
    tag: int | None = 10 if 10 in filled else _POS if _POS in filled else None
    columns = {n: Counter(value for block in blocks[:500] for value in block.columns[n]) for n in filled if n < 10}
    tag = next((n for n, own in columns.items() if tag != 10 and looks_like_tags(own) and entity_share(own)), tag)
    tag = tag if source.option("tag_column") is None else (source.option("tag_column") - 1) % 10
    source.used += [] if tag is None else ["tags in MISC" if tag == 10 else f"tags in column {tag + 1}"]
    if tag == _POS and any("entity=" in value.lower() for value in columns.get(_MISC, ())):
        source.diagnostics.note("Entity= in MISC is not in tags such as B-PER, so it was not read.", source.place())
    documents = documents_of(source, blocks, 1, tag, {n: COLUMNS[n - 2] for n in filled if n not in (tag, 10)})
    if source.options.spaces is not False or any("" in block.columns[11] for block in blocks):
        for document, block in zip(documents, blocks, strict=True):
            _respace(document, block.columns[11])
    return documents

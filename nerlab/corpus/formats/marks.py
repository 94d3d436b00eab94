"""Entities marked in place, a document to a line. A dialect is one regular expression for its two kinds of mark."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from nerlab.corpus.document import Document, Span
from nerlab.corpus.formats import rows, standoff, word_pos
from nerlab.corpus.schemes import parse_tag
from nerlab.corpus.source import Source

_LABEL = r"[^\W\d][\w.-]{0,40}"
_UPPER = r"[A-Z][A-Z_.-]{1,30}"
_ATTRIBUTE = re.compile(
    r"""\b(?:type|category|categ|class|label|sem|tag|ne)\s*=\s*["']?([^"'<>]+?)["']?(?=[\s>]|$)""", re.IGNORECASE
)
_STRUCTURE = re.compile(
    r"(?i)doc(ument|no|id|type)?s?|text|body|root|corpus|sent(ence)?s?|seg|head(line|er)?|title|abstract|article|set|"
    r"html|div|span|br|li|ul|em|strong|h\d|tok(en)?|word|[abipswu]"
)


class Dialect(NamedTuple):
    """Its pattern has the groups `open` and `close`, and the label in `before` or `after`."""

    example: str
    pattern: re.Pattern[str]
    is_strict: bool = True  # whether a closing mark that closes nothing is a fault, rather than text


def _dialect(example: str, opening: str, closing: str, *, is_strict: bool = True) -> Dialect:
    return Dialect(example, re.compile(f"(?P<close>{closing})|(?P<open>{opening})"), is_strict)


YEDDA = _dialect("[@text#Label*]", r"\[[@$]", r"#(?P<after>[^#\[\]*]+)\*\]")
_XML = _dialect("<LABEL>text</LABEL>", rf"<(?P<before>{_LABEL})(?:\s[^<>]*)?(?<!/)>", rf"</(?P<after>{_LABEL})\s*>")
DIALECTS = [
    YEDDA,
    _dialect("{{label:text}}", rf"\{{\{{(?P<before>{_LABEL}):", r"\}\}(?!\})|\}\}(?=\}\})", is_strict=False),
    _dialect("<START:label> text <END>", rf"<START:(?P<before>{_LABEL})> ?", " ?<END>"),
    _XML,
    _dialect("<text:LABEL>", "<", rf":(?P<after>{_UPPER})>", is_strict=False),
    _dialect(
        "[text](label)",
        r"\[",
        rf"""\](?:\(|\{{ ?"entity": ?")(?P<after>{_LABEL})(?:(?::[^/()][^()]*)?\)|"[^{{}}]*\}})""",
        is_strict=False,
    ),
    _dialect("{text/label}", r"\{", rf"[/|](?P<after>{_LABEL})\}}", is_strict=False),
    _dialect("[label : text]", rf"\[(?P<before>{_LABEL}) : ", r"\]", is_strict=False),
    _dialect("[LABEL text]", rf"\[(?P<before>{_UPPER}) +", r" ?\]", is_strict=False),
    _dialect("[text]LABEL", r"\[", rf"\][/_]?(?P<after>{_UPPER}|n[rstz])(?![A-Za-z])", is_strict=False),
]


class Parsed(NamedTuple):
    text: str
    spans: list[Span]
    strays: int  # closing marks that close nothing
    suggested: int  # marks that are YEDDA's suggestions


def _label(opening: re.Match[str], closing: re.Match[str], dialect: Dialect) -> str | None:
    """None for an element that is only structure."""
    name = (opening.groupdict().get("before") or closing["after"]).strip()
    if dialect is not _XML:
        return name
    attribute = _ATTRIBUTE.search(opening[0])
    return None if _STRUCTURE.fullmatch(name) else attribute[1] if attribute else name


def parse(line: str, dialect: Dialect) -> Parsed:
    opened, paired, hidden, strays = list[re.Match[str]](), [], list[re.Match[str]](), 0
    for mark in dialect.pattern.finditer(line):
        if dialect is _XML and _STRUCTURE.fullmatch(mark["before"] or mark["after"]):
            hidden.append(mark)
        elif mark["open"]:
            opened.append(mark)
        elif opened and (dialect is not _XML or opened[-1]["before"].lower() == mark["after"].lower()):
            paired.append((opened.pop(), mark))
        else:
            strays += dialect.is_strict
    plain = html.unescape if dialect is _XML else str
    text, offsets, done = "", {}, 0
    for mark in sorted([*hidden, *(mark for pair in paired for mark in pair)], key=re.Match.start):
        text += plain(line[done : mark.start()])
        offsets[mark.start()], done = len(text), mark.end()
    spans = [
        Span(offsets[a.start()], offsets[b.start()], label)
        for a, b in paired
        if (label := _label(a, b, dialect)) is not None
    ]
    return Parsed(
        text + plain(line[done:]),
        sorted(spans, key=lambda span: span.key),
        strays,
        sum(a[0] == "[$" for a, _ in paired),
    )


def _dialect_of(source: Source) -> Dialect | None:
    """The one that finds most. Any but YEDDA's must be in one line of twenty, and no rare accident."""
    head = source.head[:400]
    lines = [line[:5000] for line in head if not {"[", "{", "<"}.isdisjoint(line[:5000])]
    counts = [sum(len(parse(line, dialect).spans) for line in lines) for dialect in DIALECTS]
    if counts[0] or any("*]" in line and parse(line, YEDDA).spans for line in source.head[400:]):
        return YEDDA
    return DIALECTS[counts.index(max(counts))] if 20 * max(counts) >= len(head) else None


def sniff(source: Source) -> bool:
    """Brackets and elements may also be the tokens of a table, or stand in a text that has its labels elsewhere."""
    if (dialect := _dialect_of(source)) in (None, YEDDA):
        return dialect is YEDDA
    return not any(other.sniff(source) for other in (word_pos, rows, standoff)) and not _is_table(source)


def _is_table(source: Source) -> bool:
    return 2 * sum(any(cell == "_" or parse_tag(cell) for cell in line.split()[1:12]) for line in source.head) > len(
        source.head
    )


def _lines(source: Source, dialect: Dialect) -> Iterator[tuple[int, str]]:
    for number, line in source.lines():
        yield number, re.sub(r"<[?!][^<>]*>|<[^<>]*/>", "", line).strip() if dialect is _XML else line


def read(source: Source) -> list[Document]:
    documents, dialect = [], YEDDA if source.options.format == "yedda" else _dialect_of(source) or YEDDA
    source.format = "yedda" if dialect is YEDDA else "marks"
    source.used.append(f"marked as {dialect.example}")
    for number, line in _lines(source, dialect):
        text, spans, strays, suggested = parse(line, dialect)
        kept = [span for span in spans if span.start < span.end and span.label]
        if faults := strays + len(spans) - len(kept):
            if source.options.strict or dialect is YEDDA:
                raise source.error(f"a mark is empty or was never opened. Write it as {dialect.example}.", number)
            source.tally.add(
                "marks that are empty or were not opened on their line, left out", source.place(number), faults
            )
        if suggested:
            source.tally.add("suggested marks [$…*], read as entities", source.place(number), suggested)
        if text.strip():
            documents.append(Document(text, kept, place=source.place(number)))
    return documents

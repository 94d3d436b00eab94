"""Ways of marking entities in place. A dialect is one regular expression for its two kinds of mark."""

import html
import re
from collections.abc import Sequence
from typing import NamedTuple

from nerlab.corpus.text.spans import Span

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
XML = _dialect("<LABEL>text</LABEL>", rf"<(?P<before>{_LABEL})(?:\s[^<>]*)?(?<!/)>", rf"</(?P<after>{_LABEL})\s*>")
DIALECTS = [
    YEDDA,
    _dialect("{{label:text}}", rf"\{{\{{(?P<before>{_LABEL}):", r"\}\}(?!\})|\}\}(?=\}\})", is_strict=False),
    _dialect("<START:label> text <END>", rf"<START:(?P<before>{_LABEL})> ?", " ?<END>"),
    XML,
    _dialect("[LABEL]text[/LABEL]", rf"\[(?P<before>{_LABEL})\]", rf"\[/{_LABEL}\]", is_strict=False),
    _dialect('<b_enamex TYPE="LABEL">text<e_enamex>', rf'<b_\w+ (?i:type)="(?P<before>{_LABEL})"[^<>]*>', r"<e_\w+>"),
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
BY_EXAMPLE = {dialect.example: dialect for dialect in DIALECTS}


class Parsed(NamedTuple):
    text: str
    spans: list[Span]
    strays: int  # closing marks that close nothing
    suggested: int  # marks that are YEDDA's suggestions


def _label(opening: re.Match[str], closing: re.Match[str], dialect: Dialect) -> str | None:
    """None for an element that is only structure."""
    name = (opening.groupdict().get("before") or closing["after"]).strip()
    if dialect is not XML:
        return name
    attribute = _ATTRIBUTE.search(opening[0])
    return None if _STRUCTURE.fullmatch(name) else attribute[1] if attribute else name


def parse(line: str, dialect: Dialect) -> Parsed:
    opened = list[re.Match[str]]()
    paired = []
    hidden = list[re.Match[str]]()
    strays = 0
    for mark in dialect.pattern.finditer(line):
        if dialect is XML and _STRUCTURE.fullmatch(mark["before"] or mark["after"]):
            hidden.append(mark)
        elif mark["open"]:
            opened.append(mark)
        elif opened and (dialect is not XML or opened[-1]["before"].lower() == mark["after"].lower()):
            paired.append((opened.pop(), mark))
        else:
            strays += dialect.is_strict
    plain = html.unescape if dialect is XML else str
    text = ""
    offsets = {}
    done = 0
    for mark in sorted([*hidden, *(mark for pair in paired for mark in pair)], key=re.Match.start):
        text += plain(line[done : mark.start()])
        offsets[mark.start()] = len(text)
        done = mark.end()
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


def dialect_of(texts: Sequence[str]) -> Dialect | None:
    """The one that finds most. Any but YEDDA's must be in one text of twenty, and no rare accident."""
    marked = [text[:5000] for text in texts if not {"[", "{", "<"}.isdisjoint(text[:5000])]
    counts = [sum(len(parse(text, dialect).spans) for text in marked) for dialect in DIALECTS]
    if counts[0]:
        return YEDDA
    return DIALECTS[counts.index(max(counts))] if 20 * max(counts) >= len(texts) > 0 else None

"""The ways in which a column spells its tags: B-PER, PER-B, a bare label, a number, or (PER* … *) brackets."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from nerlab.corpus.text.schemes import OUTSIDE, UNKNOWN, UNTYPED, WORD, Tag, UnitSpan, parse_tag

_MOST_TAGS = 1000
_NOTHING = {
    "o",
    "0",
    "other",
    "others",
    "out",
    "outside",
    "none",
    "null",
    "na",
    "n/a",
    "n",
    "_",
    "-",
    "*",
    "o-o",
    "其他",
}
USUAL = "B-PER"
_POSITIONAL = {  # by an example of each
    USUAL: re.compile(r"(?P<role>[BIMELSWUbimelswu])[-_](?P<label>.+)"),
    "PER-B": re.compile(r"(?P<label>.+)[-_](?P<role>[BIMELSWUbimes])"),
    "B.PER": re.compile(r"(?P<role>[BIMELSWU])[.:/ ](?P<label>.+)"),
    "PER.B": re.compile(r"(?P<label>.+)[.:/](?P<role>[BIMELSWU])"),
    "PER-begin": re.compile(
        r"(?P<label>.+)[-_](?P<role>(?i:begin|start|inside|middle|end|single)|开始|中间|结束|结尾)"
    ),
    "B+PER": re.compile(r"(?P<role>[BIMELSWUbimes])(?:[^\w\s]{1,2}|＿)(?P<label>\w.*)"),  # any other mark
    "PER+B": re.compile(r"(?P<label>.*\w)(?:[^\w\s]{1,2}|＿)(?P<role>[BIMELSWUbimes])[)\]）]?"),
    "BPER": re.compile(r"(?P<role>[BIMES])(?P<label>[A-Z]{3,}|[一-鿿]+)"),
    "PERB": re.compile(r"(?P<label>[A-Z]{3,}|[一-鿿]+)(?P<role>[BIMES])"),
}
_BARE = {"runs": "I", "labels": "S"}  # a run of one label is a span, or else each token is
SEGMENTS = "BMES"  # positions in words, with no label and no O
BRACKETS = "(PER*)"
SPELLINGS = (*_POSITIONAL, *_BARE, SEGMENTS, BRACKETS)
_ROLE_WORDS = {"START": "B", "开始": "B", "中间": "I", "结束": "E", "结尾": "E"}
_BRACKETS = re.compile(r"((?:\([^\s()*]+)*)\*?(\)*)")
_SYNTAX = re.compile(r"TOP|S|SBAR|[NVP]P|AD[JV]P|PRT|CONJP|INTJ|LST|UCP|V|([RC]-)?ARG.*")  # chunks, parses and roles
_NAMES = re.compile(r"(?i)per(s|son)?|loc(ation)?|org(ani[sz]ation)?|misc|gpe")
_WHOLE_NAMES = {"nr", "ns", "nt", "nz"}  # as MSRA has them, where each word is one entity


class Spelling(NamedTuple):
    name: str = USUAL
    outside: tuple[str, ...] = ()  # the values that mean O

    def meaning(self, value: str) -> Tag | None:
        """None for a value that is no tag in this spelling."""
        if value in self.outside:
            return OUTSIDE
        if self.name in _BARE:
            return Tag(_BARE[self.name], value) if value else None
        usual = parse_tag(value)
        if usual == OUTSIDE:
            return OUTSIDE
        if self.name == SEGMENTS:
            return Tag(usual.role, WORD) if usual and usual.label == UNTYPED else None
        return _typed(value, self.name) or usual

    def meanings(self, values: Iterable[str]) -> dict[str, Tag]:
        """Of those values that are tags."""
        return {value: tag for value in values if (tag := self.meaning(value))}


def _typed(value: str, spelling: str) -> Tag | None:
    match = _POSITIONAL[spelling].fullmatch(value)
    if not match:
        return None
    role = _ROLE_WORDS.get(match["role"].upper(), match["role"][0])
    return parse_tag(f"{role}-{match['label']}")


def _is_no_accident(spelling: str, tags: Collection[Tag]) -> bool:
    """A label that merely ends in a letter must not pass: beyond the usual spelling, a type needs two positions."""
    has_two_positions = len({tag.label for tag in tags}) < len(tags)
    only_begins = {tag.role for tag in tags} == {"B"}
    return spelling == USUAL or has_two_positions or (spelling == "PER-B" and only_begins)


def _commonest_spelling(counts: Counter[str]) -> tuple[str, int]:
    """That which suits the most tags, and the number of distinct values that it suits."""
    best = USUAL, 0
    most = 0
    for spelling in _POSITIONAL:
        found = {value: tag for value in counts if (tag := _typed(value, spelling))}
        covered = sum(counts[value] for value in found)
        if covered > most and _is_no_accident(spelling, found.values()):
            best = spelling, len(found)
            most = covered
    return best


def _infer_positional(counts: Counter[str]) -> Spelling:
    name, typed = _commonest_spelling(counts)
    found = Spelling(name).meanings(counts)
    others = [value for value in counts if value not in found and value != UNKNOWN]
    outside = []
    if OUTSIDE not in found.values():  # or else O is a type, as in B-O for an organisation
        outside = [value for value, tag in found.items() if tag.label == "O"]
    if outside or OUTSIDE in found.values():
        outside += [value for value in others if value == "0"]
    elif typed > 1 and len(others) == 1 and 3 * counts[others[0]] > counts.total():
        outside = others
    elif typed:
        outside = [value for value in others if value.lower() in _NOTHING]
    return Spelling(name, tuple(outside))


def _infer_bare(counts: Counter[str]) -> Spelling:
    """Labels with no position. Beside an O, as in O O PER PER, a run is one entity; otherwise each token is a span."""
    outside = tuple(value for value in counts if value.lower() in ("o", "0", "other", "none"))
    share = sum(counts[value] for value in outside) / counts.total()
    labels = set(counts) - set(outside)
    if share > 0.2 or (share and all(map(_NAMES.fullmatch, labels))):
        return Spelling("labels" if labels <= _WHOLE_NAMES else "runs", outside)
    return Spelling("labels")


def infer_spelling(counts: Counter[str]) -> Spelling:
    """Of a column of tags, from how often it has each value."""
    if is_bracketed(counts):
        return Spelling(BRACKETS)
    spelling = _infer_positional(counts)
    found = spelling.meanings(counts)
    typed = sum(counts[value] for value, tag in found.items() if tag.label not in ("", UNTYPED))
    others = sum(count for value, count in counts.items() if value not in found and value != UNKNOWN)
    if "" not in counts and typed < others:
        return _infer_bare(counts)
    if found and not others and all(tag.label == UNTYPED for tag in found.values()):
        return Spelling(SEGMENTS)
    return spelling


def positional(counts: Counter[str]) -> dict[str, Tag]:
    """What the values mean, if they are tags with a position. Those that are no such tags are left out."""
    return _infer_positional(counts).meanings(counts)


def is_bracketed(counts: Counter[str]) -> bool:
    if set(counts) == {"*"}:
        return True
    opens_a_span = any("(" in value and len(value) > 2 for value in counts)
    return opens_a_span and all(value and _BRACKETS.fullmatch(value) for value in counts)


def bracketed_spans(cells: Sequence[str]) -> list[UnitSpan] | None:
    """None if the brackets do not pair up."""
    opened = list[tuple[int, str]]()
    spans = []
    for index, cell in enumerate(cells):
        match = _BRACKETS.fullmatch(cell)
        if not match:
            return None
        opening, closing = match.groups()
        opened += [(index, label) for label in opening.split("(")[1:]]
        if len(closing) > len(opened):
            return None
        spans += [(start, index + 1, label) for start, label in (opened.pop() for _ in closing)]
    return None if opened else sorted(spans)


def looks_like_tags(counts: Counter[str]) -> bool:
    if not 0 < len(counts) <= _MOST_TAGS:
        return False
    if is_bracketed(counts) or 2 * sum(counts[value] for value in positional(counts)) > counts.total():
        return True
    values_repeat = len(counts) <= 100 and 2 * len(counts) <= counts.total() + 2
    return values_repeat and bool(_infer_bare(counts).outside)


def _labels(counts: Counter[str]) -> dict[str, list[str]]:
    """The labels in each value, if these tags leave some tokens outside."""
    if is_bracketed(counts):
        return {value: re.findall(r"\(([^()*]+)", value) for value in counts}
    meanings = _infer_bare(counts).meanings(counts) | positional(counts)
    if OUTSIDE not in meanings.values():
        return {}
    return {value: [tag.label] for value, tag in meanings.items() if tag.label not in ("", UNTYPED, WORD)}


def entity_share(counts: Counter[str]) -> float:
    """The share of a column's tags that mark entities, rather than syntax, words or nothing."""
    if not counts:
        return 0
    labelled = {value: labels for value, labels in _labels(counts).items() if labels}
    marked = sum(counts[value] for value in labelled)
    named = sum(counts[value] for value, labels in labelled.items() if not any(map(_SYNTAX.fullmatch, labels)))
    return named / counts.total() if 2 * named > marked else 0

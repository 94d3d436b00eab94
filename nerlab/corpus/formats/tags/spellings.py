"""The ways in which a column spells its tags: B-PER, PER-B, a bare label, a number, or (PER* … *) brackets."""

import re
from collections import Counter
from collections.abc import Sequence

from nerlab.corpus.schemes import OUTSIDE, UNKNOWN, UNTYPED, WORD, Tag, UnitSpan, parse_tag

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
_SPELLINGS = [  # tried in turn, on a whole column
    re.compile(r"(?P<role>[BIMELSWUbimelswu])[-_](?P<label>.+)"),
    re.compile(r"(?P<label>.+)[-_](?P<role>[BIMELSWUbimes])"),
    re.compile(r"(?P<role>[BIMELSWU])[.:/ ](?P<label>.+)"),
    re.compile(r"(?P<label>.+)[.:/](?P<role>[BIMELSWU])"),
    re.compile(r"(?P<label>.+)[-_](?P<role>(?i:begin|start|inside|middle|end|single))"),
    re.compile(r"(?P<role>[BIMES])(?P<label>[A-Z]{3,})"),
]
_ROLE_WORDS = {"START": "B"}
_BRACKETS = re.compile(r"((?:\([^\s()*]+)*)\*?(\)*)")
_SYNTAX = re.compile(r"TOP|S|SBAR|[NVP]P|AD[JV]P|PRT|CONJP|INTJ|LST|UCP|V|([RC]-)?ARG.*")  # chunks, parses and roles
_NAMES = re.compile(r"(?i)per(s|son)?|loc(ation)?|org(ani[sz]ation)?|misc|gpe")
_WHOLE_NAMES = {"nr", "ns", "nt", "nz"}  # as MSRA has them, where each word is one entity


def _respelt(counts: Counter[str]) -> dict[str, Tag]:
    """The values that are tags with a position, in the one spelling that suits most of them."""
    best: dict[str, Tag] = {}
    for number, spelling in enumerate(_SPELLINGS):
        matches = {name: match for name in counts if (match := spelling.fullmatch(name))}
        roles = {name: _ROLE_WORDS.get(match["role"].upper(), match["role"][0]) for name, match in matches.items()}
        found = {name: tag for name in matches if (tag := parse_tag(f"{roles[name]}-{matches[name]['label']}"))}
        # Beyond the usual spelling, a label that merely ends in a letter must not pass: one type needs two positions.
        is_sure = (
            not number
            or len({tag.label for tag in found.values()}) < len(found)
            or (number == 1 and {tag.role for tag in found.values()} == {"B"})
        )
        if is_sure and sum(map(counts.__getitem__, found)) > sum(map(counts.__getitem__, best)):
            best = found
    return best


def positional(counts: Counter[str]) -> dict[str, Tag]:
    """What the values mean, if they are tags with a position. Those that are no such tags are left out."""
    found = {name: tag for name in counts if (tag := parse_tag(name))}
    typed = _respelt(counts)
    found |= {name: tag for name, tag in typed.items() if found.get(name) != OUTSIDE}
    if OUTSIDE not in found.values():  # or else O is a type, as in B-O for an organisation
        found |= {name: OUTSIDE for name, tag in found.items() if tag.label == "O"}
    others = [name for name in counts if name not in found and name != UNKNOWN]
    has_outside = OUTSIDE in found.values()
    if typed or has_outside:
        found |= {
            name: OUTSIDE for name in others if name == "0" or (name.lower() in _NOTHING and typed and not has_outside)
        }
    if len(typed) > 1 and len(others) == 1 and not has_outside and 3 * counts[others[0]] > counts.total():
        found[others[0]] = OUTSIDE
    return found


def bare(counts: Counter[str]) -> dict[str, Tag]:
    """Labels with no position. Beside an O, as in O O PER PER, a run is one entity; otherwise each token is a span."""
    outside = {name for name in counts if name.lower() in ("o", "0", "other", "none")}
    share = sum(counts[name] for name in outside) / counts.total()
    labels = set(counts) - outside
    if not (share > 0.2 or (share and all(map(_NAMES.fullmatch, labels)))):
        return {name: Tag("S", name) for name in counts}
    role = "S" if labels <= _WHOLE_NAMES else "I"
    return {name: OUTSIDE if name in outside else Tag(role, name) for name in counts}


def is_bracketed(counts: Counter[str]) -> bool:
    return (
        any("(" in name and len(name) > 2 for name in counts)
        and all(name and _BRACKETS.fullmatch(name) for name in counts)
    ) or set(counts) == {"*"}


def bracketed_spans(cells: Sequence[str]) -> list[UnitSpan] | None:
    """None if the brackets do not pair up."""
    opened = list[tuple[int, str]]()
    spans = []
    for index, cell in enumerate(cells):
        opening, closing = _BRACKETS.fullmatch(cell).groups()  # type: ignore[union-attr]
        opened += [(index, label) for label in opening.split("(")[1:]]
        if len(closing) > len(opened):
            return None
        spans += [(start, index + 1, label) for start, label in (opened.pop() for _ in closing)]
    return None if opened else sorted(spans)


def looks_like_tags(counts: Counter[str]) -> bool:
    if len(counts) > _MOST_TAGS:
        return False
    meanings = positional(counts)
    if is_bracketed(counts) or 2 * sum(counts[name] for name in meanings) > counts.total():
        return True
    return (
        OUTSIDE in bare(counts).values() and len(counts) <= 100 and 2 * len(counts) <= counts.total() + 2
        if counts
        else False
    )


def entity_share(counts: Counter[str]) -> float:
    """The share of a column's tags that mark entities, rather than syntax, words or nothing."""
    if is_bracketed(counts):
        labels = {name: re.findall(r"\(([^()*]+)", name) for name in counts}
    else:
        meanings = bare(counts) | positional(counts) if counts else {}
        labels = {name: [tag.label] for name, tag in meanings.items() if tag.label not in ("", UNTYPED, WORD)}
        labels = labels if OUTSIDE in meanings.values() else {}
    named = sum(counts[name] for name, own in labels.items() if own and not any(map(_SYNTAX.fullmatch, own)))
    return named / counts.total() if 2 * named > sum(counts[name] for name, own in labels.items() if own) else 0

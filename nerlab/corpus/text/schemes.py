"""Tag schemes: spans to tags, tags to spans, and which tag may follow which."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from nerlab.errors import NerlabError, suggest

UnitSpan = tuple[int, int, str]  # start, end (exclusive) and label, counted in tagged units
UNKNOWN = "?"  # in a file, the tag of a token that was not labelled
UNTYPED = "ENTITY"  # the label of tags that are a bare prefix
WORD = "WORD"  # the label of a segmenter's spans

# The prefixes of an entity's first, middle and last unit, and of an entity of one unit.
_PREFIXES = {"io": "IIII", "bio": "BIIB", "bioes": "BIES", "bmewo": "BMEW", "bmewo_plus": "BMEW"}
_DIALECTS = {"iob1": "IIII", "bmes": "BMES", "bilou": "BILU", "plain": "SSSS"}  # plain: a label for each unit
SCHEMES = tuple(_PREFIXES)
FILE_SCHEMES = (*_PREFIXES, *_DIALECTS)

_ROLES = dict(zip("BIMELSWU", "BIIEESSS", strict=True))
_ENTITY = re.compile(r"([BIMELSWU])(?:[-_](.+))?", re.IGNORECASE)
_OUTSIDE = re.compile(r"O|(?:BB|MM|EE|WW)[-_]O(?:[-_].+)?", re.IGNORECASE)


class Tag(NamedTuple):
    """What a tag means, in whichever scheme or dialect it is spelt. The role is B, I, E, S, or O for outside."""

    role: str
    label: str = ""


OUTSIDE = Tag("O")


@lru_cache(maxsize=4096)
def parse_tag(name: str) -> Tag | None:
    if _OUTSIDE.fullmatch(name):
        return OUTSIDE
    match = _ENTITY.fullmatch(name)
    return Tag(_ROLES[match[1].upper()], match[2] or UNTYPED) if match else None


def joins(before: Tag, after: Tag) -> bool:
    """Whether two neighbouring tags belong to one entity. This is conlleval's rule, so any sequence has a reading."""
    return before.role in "BI" and after.role in "IE" and before.label == after.label


def spans_of(tags: Sequence[Tag]) -> list[UnitSpan]:
    spans = []
    start = 0
    before = OUTSIDE
    for index, tag in enumerate([*tags, OUTSIDE]):
        if before.role == "O":
            start = index
        elif tag.role not in "IE" or not joins(before, tag):
            spans.append((start, index, before.label))
            start = index
        before = tag
    return spans


def ill_formed(before: Tag, after: Tag, *, marks_starts: bool, marks_ends: bool) -> bool:
    """Whether an entity starts or ends between two tags without the mark that the scheme gives to that."""
    unmarked = (marks_starts and after.role in "IE") or (marks_ends and before.role in "BI")
    return unmarked and not joins(before, after)


class Scheme:
    """One of `FILE_SCHEMES`, over a list of labels. Without `outside`, every unit belongs to a span."""

    def __init__(self, name: str, labels: Iterable[str] = (), outside: bool = True) -> None:
        if name not in FILE_SCHEMES:
            raise NerlabError(f"there is no tag scheme {name!r}. {suggest(str(name), FILE_SCHEMES)}")
        self.name = name
        self.labels = tuple(labels)
        self.outside = outside
        if isinstance(labels, str) or len(set(self.labels)) < len(self.labels) or not all(self.labels):
            raise NerlabError(f"expected a list of distinct, non-empty labels, got {labels!r}")
        self._prefixes = (_PREFIXES | _DIALECTS)[name]
        self._plus = name == "bmewo_plus"
        if self._plus and "OOS" in self.labels:
            raise NerlabError("BMEWO+ uses OOS for the edge of a sentence. Rename that label, or use another scheme.")

    @property
    def tags(self) -> list[str]:
        outside = ["O"]
        if self._plus:
            outside = ["MM_O", "BB_O_OOS", "WW_O_OOS"]
            outside += [f"{prefix}_O_{label}" for label in self.labels for prefix in ("BB", "EE", "WW")]
        prefixes = dict.fromkeys(self._prefixes + "B" * (self.name == "iob1"))
        return outside * self.outside + [self._spell(prefix, label) for label in self.labels for prefix in prefixes]

    def _spell(self, prefix: str, label: str) -> str:
        return f"{prefix}{'_' if self._plus else '-'}{label}"

    def tag(self, label: str, first: bool, last: bool) -> str:
        """The tag of a unit inside an entity."""
        begin, inside, end, single = tuple(self._prefixes)
        if first:
            return self._spell(single if last else begin, label)
        return self._spell(end if last else inside, label)

    def encode(self, spans: Iterable[UnitSpan], length: int) -> list[str]:
        """The tags of a sentence, from spans that do not overlap."""
        tags: list[str] = []
        previous = "OOS"
        for start, end, label in sorted(spans):
            touches = bool(tags) and start == len(tags) and label == previous
            tags += self._outside(start - len(tags), previous, label)
            tags += [self.tag(label, unit == start, unit == end - 1) for unit in range(start, end)]
            if touches and self.name == "iob1":
                tags[start] = self._spell("B", label)
            previous = label
        return tags + self._outside(length - len(tags), previous, None)

    def _outside(self, count: int, previous: str, following: str | None) -> list[str]:
        if not self._plus or count == 0:
            return ["O"] * count
        last = "WW_O_OOS" if following is None else f"{'WW' if count == 1 else 'EE'}_O_{following}"
        return [last] if count == 1 else [f"BB_O_{previous}", *["MM_O"] * (count - 2), last]

    def decode(self, tags: Iterable[str]) -> list[UnitSpan]:
        return spans_of([parse_tag(tag) or OUTSIDE for tag in tags])

    def allows(self, before: str | None, after: str | None) -> bool:
        """Whether `after` may follow `before`. None is the sentence's start, or its end."""
        left, right = (parse_tag(tag or "O") or OUTSIDE for tag in (before, after))
        if self.name == "iob1":
            return right.role != "B" or right.label == left.label
        if ill_formed(left, right, marks_starts=self._prefixes[0] == "B", marks_ends=self._prefixes[2] != "I"):
            return False
        return not self._plus or self._allows_outside(before, after)

    @staticmethod
    def _allows_outside(before: str | None, after: str | None) -> bool:
        """The further rules of a scheme whose outside tags name the entities beside them."""
        left, right = (parse_tag(tag or "O") or OUTSIDE for tag in (before, after))
        if before is None or left.role != "O":  # a run of outside tags may open here
            opening = f"BB_O_{left.label or 'OOS'}"
            return after is None or right.role != "O" or after == opening or after.startswith("WW")
        if before == "WW_O_OOS" or after is None:
            return before == "WW_O_OOS" and after is None
        if before.startswith(("BB", "MM")):
            return after.startswith(("MM_O", "EE_O")) or after == "WW_O_OOS"
        return right.label == before[len("EE_O_") :]

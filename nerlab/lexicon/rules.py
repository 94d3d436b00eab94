"""Typed lists and regular expressions, which find entities by themselves or overrule a model."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Span, free_of
from nerlab.lexicon import patterns as regular
from nerlab.lexicon.folding import fold
from nerlab.lexicon.matching import match
from nerlab.lexicon.wordlist import Lexicon

NOTHING = "O"  # the label of a rule that says "no entity here"
REACHES = ("anywhere", "exact", "gaps")  # where a rule applies: over any entity, to one with its edges, or between them
_IN_A_WORD = re.compile(r"[A-Za-z0-9À-ɏ]{2}")
_DIVIDER = "\x1f"


def normal(text: str) -> str:
    """Width is folded, but case and digits tell names apart."""
    return fold(text, keep_case=True, keep_digits=True).replace("\n", " ")


class Action(NamedTuple):
    """What a rule does with its match. As text, one that only labels is its label."""

    label: str
    canonical: str = ""
    check: str = ""

    def __str__(self) -> str:
        return _DIVIDER.join(self).rstrip(_DIVIDER)

    @classmethod
    def of(cls, text: str) -> "Action":
        return cls(*text.split(_DIVIDER))


def leftmost_longest(matches: Iterable[Span]) -> list[Span]:
    chosen: list[Span] = []
    for span in sorted(matches, key=lambda span: (span.start, -span.end)):
        if not chosen or chosen[-1].end <= span.start:
            chosen.append(span)
    return chosen


@dataclass
class Rules:
    names: Lexicon  # each name's class is its `Action`
    patterns: list[list[str]]  # pairs of a regular expression and its `Action`
    simplify: Callable[[str], str] = str  # what is done to a text before names are looked for in it
    reach: str = REACHES[0]

    def __add__(self, other: "Rules") -> "Rules":
        return Rules(self.names + other.names, other.patterns + self.patterns)

    def simplified(self, simplify: Callable[[str], str]) -> "Rules":
        return replace(self, names=self.names.simplified(simplify), simplify=simplify)

    @property
    def actions(self) -> set[Action]:
        return set(map(Action.of, {*self.names.classes, *(action for _, action in self.patterns)}))

    @property
    def labels(self) -> set[str]:
        return {action.label for action in self.actions} - {NOTHING}

    def candidates(self, texts: Sequence[str]) -> Iterator[tuple[int, int, int, str]]:
        """(text, start, end, action) for every match. A name never starts or ends inside a Latin word or a number."""
        for row, text in enumerate(texts if self.patterns else ()):
            narrow = regular.narrowed(text)
            for pattern, action in self.patterns:
                yield from ((row, *edges, action) for edges in regular.matches(pattern, text, narrow))
        if not self.names.words:
            return
        for row, start, end, word in match(self.names, [normal(self.simplify(text)) for text in texts], False).tolist():
            if not any(_IN_A_WORD.match(texts[row], edge - 1) for edge in (start, end) if edge):
                yield row, start, end, self.names.classes[word]

    def matches(self, texts: Sequence[str]) -> dict[int, list[Span]]:
        """Return every match, overlapping or not, by the number of its text."""
        found: dict[int, list[Span]] = {}
        for row, origin, stop, packed in self.candidates(texts):
            label, canonical, check = Action.of(packed)
            text = texts[row][origin:stop]
            for start, end in regular.passing(check, text):
                span = Span(origin + start, origin + end, label, text[start:end], 1.0, canonical=canonical or None)
                found.setdefault(row, []).append(span)
        return found

    def _changed(self, entities: list[Span], matches: list[Span]) -> list[Span]:
        if self.reach == "exact":
            by_edges = {(span.start, span.end): span for span in reversed(matches)}
            changed = (by_edges.get((span.start, span.end), span) for span in entities)
            return list({span.key: span for span in changed}.values())
        if self.reach == "gaps":
            return entities + leftmost_longest(list(filter(free_of(entities), matches)))
        chosen = leftmost_longest(matches)
        return [*filter(free_of(chosen), entities), *chosen]

    def apply(self, documents: Sequence[Document]) -> None:
        """From the left, the longest match wins. Within its reach, it replaces any entity that it overlaps."""
        found = self.matches([document.text for document in documents]) if documents else {}
        for row, matches in found.items():
            changed = self._changed(documents[row].entities, matches)
            documents[row].entities = sorted(
                (span for span in changed if span.label != NOTHING), key=lambda span: span.key
            )

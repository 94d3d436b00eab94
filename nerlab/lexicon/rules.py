"""Typed lists and regular expressions, which find entities by themselves or overrule a model."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from nerlab.corpus.document import Document, Span
from nerlab.corpus.source import Source, excerpt
from nerlab.lexicon.folding import fold
from nerlab.lexicon.matching import match
from nerlab.lexicon.wordlist import Lexicon

NOTHING = "O"  # the label of a rule that says "no entity here"
_RULE = re.compile(r"(\S.*?)[ \t]+(\S+)")
_IN_A_WORD = re.compile(r"[A-Za-z0-9À-ɏ]{2}")


def normal(text: str) -> str:
    """Width is folded, but case and digits tell names apart."""
    return fold(text, keep_case=True, keep_digits=True).replace("\n", " ")


@dataclass
class Rules:
    names: Lexicon  # each name's class is its label
    patterns: list[list[str]]  # pairs of a regular expression and its label
    simplify: Callable[[str], str] = str  # what is done to a text before names are looked for in it

    @classmethod
    def read(cls, path: str | Path) -> "Rules":
        """A line holds a name or a /regular expression/, then white space and a label. `# ` starts a comment."""
        source = Source(Path(path).expanduser())
        names = {}
        patterns = []
        for number, line in source.lines():
            if not line.strip() or line.startswith("# "):
                continue
            if not (rule := _RULE.fullmatch(line.strip())):
                raise source.error(
                    f"expected a name or a /pattern/, then its label, but found {excerpt(line)}.", number
                )
            if not re.fullmatch("/.+/", rule[1]):
                names[normal(rule[1])] = rule[2]
                continue
            try:
                patterns.append([re.compile(rule[1][1:-1]).pattern, rule[2]])
            except (re.error, OverflowError, RecursionError) as error:
                raise source.error(f"this is not a regular expression ({error}). Mend it.", number) from None
        if not names and not patterns:
            raise source.error("there are no rules in this file. Write a name and its label on each line.")
        return cls(Lexicon(list(names), [1] * len(names), list(names.values())), patterns)

    def __add__(self, other: "Rules") -> "Rules":
        return Rules(self.names + other.names, other.patterns + self.patterns)

    def simplified(self, simplify: Callable[[str], str]) -> "Rules":
        return Rules(self.names.simplified(simplify), self.patterns, simplify)

    @property
    def labels(self) -> set[str]:
        return {*self.names.classes, *(label for _, label in self.patterns)} - {NOTHING}

    def candidates(self, texts: Sequence[str]) -> Iterator[tuple[int, int, int, str]]:
        """(text, start, end, label) for every match. A name never starts or ends inside a Latin word or a number."""
        for pattern, label in self.patterns:
            for row, text in enumerate(texts):
                yield from ((row, *found.span(), label) for found in re.finditer(pattern, text) if found[0])
        for row, start, end, word in match(self.names, [normal(self.simplify(text)) for text in texts], False).tolist():
            if not any(_IN_A_WORD.match(texts[row], edge - 1) for edge in (start, end) if edge):
                yield row, start, end, self.names.classes[word]

    def apply(self, documents: Sequence[Document]) -> None:
        """From the left, the longest match wins, and takes the place of any entity that it overlaps."""
        chosen: list[list[Span]] = [[] for _ in documents]
        found = self.candidates([document.text for document in documents]) if documents else ()
        for row, start, end, label in sorted(found, key=lambda match: (match[0], match[1], -match[2])):
            if not chosen[row] or chosen[row][-1].end <= start:
                chosen[row].append(Span(start, end, label, documents[row].text[start:end], 1.0))
        for document, spans in zip(documents, chosen, strict=True):
            starts = [span.start for span in spans]
            ends = [0, *(span.end for span in spans)]
            kept = [span for span in document.entities if ends[bisect_left(starts, span.end)] <= span.start]
            document.entities = sorted(kept + [s for s in spans if s.label != NOTHING], key=lambda span: span.key)

"""A second pass over a document, which tags each name alike wherever it stands."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.latin_words import cuts_a_word
from nerlab.corpus.text.spans import Span, free_of
from nerlab.lexicon.occurrences import Names
from nerlab.lexicon.rules import leftmost_longest

LEAST_SUPPORT = 0.6  # a name with less is too unsure to be marked elsewhere
LEAST_SHARE = 0.2  # of its occurrences. A string that is rarely tagged is mostly an ordinary word
OUTWEIGHS = 3  # a name displaces a near miss that has under a third of its support
SURE = 0.9  # a span with this confidence is never displaced
_FEW = 32  # names, which are quicker to count one by one than to search for together


class _Name(NamedTuple):
    best: Span  # its most confident span with the winning label
    support: float  # the summed confidence of its spans
    uses: int


def _weight(span: Span) -> float:
    return 1.0 if span.confidence is None else span.confidence


def _uses(spans: list[Span]) -> dict[str, list[Span]]:
    """Return the spans of each name of two characters or more."""
    uses = defaultdict(list)
    for span in spans:
        if len(span.text) > 1:
            uses[span.text].append(span)
    return uses


def _names(uses: dict[str, list[Span]]) -> dict[str, _Name]:
    """Each name gets the label with the highest summed confidence."""
    names = {}
    for text, found in uses.items():
        votes: dict[str, float] = defaultdict(float)
        for span in found:
            votes[span.label] += _weight(span)
        best = max(found, key=lambda span: (votes[span.label], _weight(span)))
        names[text] = _Name(best, sum(votes.values()), len(found))
    return names


def _is_consistent(text: str, found: list[Span]) -> bool:
    """Whether one name's spans tag it everywhere, with one label."""
    return text.count(found[0].text) == sum(span.label == found[0].label for span in found)


def _candidates(text: str, names: dict[str, _Name]) -> list[Span]:
    """Return a span for each occurrence of each name that is sure enough to be marked everywhere."""
    finder = Names(name for name, found in names.items() if found.support >= LEAST_SUPPORT)
    places = [edges for edges in finder.occurrences(text) if not cuts_a_word(text, *edges)]
    return [replace(names[text[start:end]].best, start=start, end=end) for start, end in places]


def _without_near_misses(spans: list[Span], candidates: list[Span], names: dict[str, _Name]) -> list[Span]:
    """Drop each unsure span that is one character longer or shorter than a far better supported name."""
    support_at = {(span.start, span.end): names[span.text].support for span in candidates}
    for span in spans:  # where a nested model found both, both are meant
        support_at.pop((span.start, span.end), None)

    def is_near_miss(span: Span) -> bool:
        start, end = span.start, span.end
        nearby = (start - 1, end), (start + 1, end), (start, end - 1), (start, end + 1)
        support = names[span.text].support if span.text in names else _weight(span)
        return _weight(span) < SURE and any(support_at.get(edges, 0) > OUTWEIGHS * support for edges in nearby)

    return [span for span in spans if not is_near_miss(span)]


def _relabelled(spans: list[Span], names: dict[str, _Name]) -> list[Span]:
    """Two labels on one extent, as a nested model may give, are both meant."""
    extents = Counter((span.start, span.end) for span in spans)

    def label(span: Span) -> str:
        is_voted = span.text in names and extents[span.start, span.end] == 1
        return names[span.text].best.label if is_voted else span.label

    return [span if label(span) == span.label else replace(span, label=label(span)) for span in spans]


def make_consistent(document: Document) -> None:
    """Give each name one label, and mark it where it stands untagged. A new span has the name's best confidence."""
    spans = document.entities
    uses = _uses(spans)
    if len(uses) <= _FEW and all(_is_consistent(document.text, found) for found in uses.values()):
        return
    names = _names(uses)
    candidates = _candidates(document.text, names)
    kept = _relabelled(_without_near_misses(spans, candidates, names), names)
    untagged = list(filter(free_of(kept), candidates))
    misses = Counter(span.text for span in untagged)
    likely = (span for span in untagged if names[span.text].uses >= LEAST_SHARE * misses[span.text])
    added = leftmost_longest(likely)
    if len(kept) < len(spans):  # a near miss stays, unless the name has taken its place
        is_free = free_of(kept + added)
        kept += [span for span in spans if is_free(span)]
    document.entities = sorted(kept + added, key=lambda span: (span.start, -span.end))

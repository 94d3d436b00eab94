"""Keeping the entities of a character model from starting or ending inside a Latin word."""

import re
from collections.abc import Sequence

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Span

LETTERS = "A-Za-zÀ-ÖØ-öø-ɏＡ-Ｚａ-ｚ"
LATIN_WORD = re.compile(f"[{LETTERS}]{{2,}}")
_INSIDE = re.compile(f"(?<=[{LETTERS}])[{LETTERS}]")
_TOLERATED = 0.05  # of the entities with a Latin word in them; so few are slips of labelling


def cuts_a_word(text: str, start: int, end: int) -> bool:
    return bool(_INSIDE.match(text, start) or _INSIDE.match(text, end))


def are_kept_whole(documents: Sequence[Document]) -> bool:
    """Whether the entities of these documents all but never cut a Latin word."""
    cutting = 0
    latin = 0
    for document in documents:
        for span in document.entities:
            cuts = cuts_a_word(document.text, span.start, span.end)
            cutting += cuts
            latin += cuts or bool(LATIN_WORD.search(span.text))
    return cutting <= _TOLERATED * latin


def _nearest_boundary(text: str, offset: int) -> int:
    start = end = offset
    while _INSIDE.match(text, start):
        start -= 1
    while _INSIDE.match(text, end):
        end += 1
    return start if offset - start <= end - offset else end


def snapped(text: str, spans: Sequence[Span]) -> list[Span]:
    """Each edge moved to the nearer end of its word, which keeps the spans' order and nesting."""
    kept: dict[tuple[int, int, str], Span] = {}
    for span in spans:
        start = _nearest_boundary(text, span.start)
        end = _nearest_boundary(text, span.end)
        if start < end:
            kept.setdefault((start, end, span.label), Span(start, end, span.label, text[start:end], span.confidence))
    return list(kept.values())


def occurrences(name: str, text: str) -> list[tuple[int, int]]:
    """Where a name stands in a text. Places inside a longer Latin word count only if there is no other."""
    found = [match.span() for match in re.finditer(re.escape(name), text)]
    return [edges for edges in found if not cuts_a_word(text, *edges)] or found

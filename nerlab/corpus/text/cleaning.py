"""Removing from raw text what a model should not see: invisible characters, emoji, padding and hard line wraps.

The model tags the cleaned text, and its offsets are mapped back, so the user's text is never changed.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Reading, Span
from nerlab.corpus.text.tokenising import CJK

# Zero-width spaces, direction marks, the soft hyphen and the byte-order mark; and the joiners where they join nothing.
IGNORED = re.compile(
    f"[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff]|(?<=[{CJK}])[\u200c\u200d]"
)
INVISIBLE = "\u00ad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff"  # a character class that holds all of those
# A character class: pictographs, flags and symbols, with the joiner, the selector and the keycap that go with them.
EMOJIS = "\u200d\u20e3\u2600-\u27bf\u2b50-\u2b55\ufe0f\U0001f1e6-\U0001f1ff\U0001f300-\U0001faff"
EMOJI = re.compile(f"[{EMOJIS}]")
_SUSPECT = re.compile(f"[ {INVISIBLE}{EMOJIS}]")
IDEOGRAPHIC = re.compile(f"[{CJK}\u3001-\u303f\uff01-\uff60]")
_WRAP = re.compile(r"(?<=\S)[ \t]*(?:\r\n|\r|\n)[ \t]*(?=\S)")
_LINE = re.compile(r"[^\r\n]+")
_CHUNK = re.compile(r"[^ ]+")
LEAST_CHUNKS = 4
LONGEST_MEAN = 3  # characters in a Chinese word, on average
SINGLE_SHARE = 0.15  # running text has words of one character, which a list of names lacks

Edit = tuple[int, int, str]  # a stretch of the text, and the space or the nothing that takes its place


class Cleaned(NamedTuple):
    text: str
    origins: Sequence[int]  # for each character, its offset in the original text

    def original(self, start: int, end: int) -> tuple[int, int]:
        return self.origins[start], self.origins[end - 1] + 1


def is_padded(line: str) -> bool:
    """Whether a line is Chinese with a space after each word or character, as segmenters and OCR write it."""
    chunks = [chunk for chunk in line.split(" ") if IDEOGRAPHIC.search(chunk)]
    if len(chunks) < LEAST_CHUNKS or sum(map(len, chunks)) > LONGEST_MEAN * len(chunks):
        return False
    return sum(len(chunk) == 1 for chunk in chunks) >= SINGLE_SHARE * len(chunks)


def _padding(text: str) -> Iterator[Edit]:
    """The single spaces in padded lines, but for those between two Latin words."""
    for line in _LINE.finditer(text):
        if not is_padded(line[0]):
            continue
        chunks = list(_CHUNK.finditer(text, *line.span()))
        for left, right in pairwise(chunks):
            edges = left[0][-1] + right[0][0]
            between_words = edges.isascii() and edges.isalnum() and len(left[0] + right[0]) > 2
            if right.start() - left.end() == 1 and not between_words:
                yield left.end(), right.start(), ""


def _wraps(text: str) -> Iterator[Edit]:
    """A lone line break becomes a space, or nothing beside a Chinese character. A blank line stays."""
    for wrap in _WRAP.finditer(text):
        is_chinese = IDEOGRAPHIC.search(text[wrap.start() - 1] + text[wrap.end()])
        yield wrap.start(), wrap.end(), "" if is_chinese else " "


def clean(text: str, *, invisible: bool, padding: bool, wraps: bool, emoji: bool = False) -> Cleaned | None:
    """Return the text without each of the four that is asked for, or None if it has none of them."""
    if not wraps and not _SUSPECT.search(text):
        return None
    edits: list[Edit] = []
    if invisible:
        edits += [(*match.span(), "") for match in IGNORED.finditer(text)]
    if emoji:
        edits += [(*match.span(), "") for match in EMOJI.finditer(text)]
    if padding:
        edits += _padding(text)
    if wraps:
        edits += _wraps(text)
    if not edits:
        return None
    parts: list[str] = []
    origins: list[int] = []
    done = 0
    for start, end, replacement in [*sorted(set(edits)), (len(text), len(text), "")]:
        parts.append(text[done:start] + replacement)
        origins += range(done, start + len(replacement))
        done = end
    return Cleaned("".join(parts), origins)


def restore(document: Document, tagged: Document, cleaned: Cleaned) -> None:
    """Give a document what was found in its cleaned copy, at its own offsets."""

    def moved(spans: list[Span]) -> list[Span]:
        edges = [cleaned.original(span.start, span.end) for span in spans]
        return [
            replace(span, start=start, end=end, text=document.text[start:end])
            for span, (start, end) in zip(spans, edges, strict=True)
        ]

    document.entities = moved(tagged.entities)
    if tagged.readings is not None:
        document.readings = [Reading(reading.probability, moved(reading.entities)) for reading in tagged.readings]
    for field in ("fused_words", "ambiguities"):
        if (notes := getattr(tagged, field)) is not None:
            setattr(document, field, [type(note)(*cleaned.original(note.start, note.end), *note[2:]) for note in notes])

"""The guarantee that redaction hides all that any source found."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from nerlab.corpus.text.cleaning import INVISIBLE, clean
from nerlab.corpus.text.latin_words import cuts_a_word
from nerlab.corpus.text.spans import Span
from nerlab.errors import NerlabError
from nerlab.inference.store.saved import PathLike
from nerlab.inference.tagging.redaction.finding import Finder
from nerlab.inference.tagging.redaction.key import Edit, Key, edited
from nerlab.inference.tagging.tagger import Tagger
from nerlab.inference.tagging.thresholds import Threshold
from nerlab.lexicon.occurrences import Names
from nerlab.lexicon.rules import leftmost_longest, normal

_BLANK = re.compile(f"[\\s{INVISIBLE}]+")
_SOLID = re.compile(f"[^\\s{INVISIBLE}]+")
_STAND_IN = re.compile(r"\[[A-Z][A-Z_]+\d+\]")
_BREAK = re.compile(r"\r\n|\r|\n")


def _cover(text: str, spans: list[Span]) -> list[Span]:
    """Return spans that do not overlap, and that cover all that any of these covers."""
    chosen = leftmost_longest(spans)
    if len(chosen) == len(spans):
        return chosen
    hidden = bytearray(len(text))
    for span in chosen:
        hidden[span.start : span.end] = b"\1" * (span.end - span.start)
    rests = []
    for span in sorted(spans, key=lambda span: (span.start, -span.end)):
        for gap in re.finditer(b"\0+", hidden[span.start : span.end]):
            start, end = (span.start + edge for edge in gap.span())
            if rest := text[start:end].strip():
                start = text.index(rest, start)
                rests.append(Span(start, start + len(rest), span.label))
        hidden[span.start : span.end] = b"\1" * (span.end - span.start)
    return sorted(chosen + rests, key=lambda span: span.start)


def _unwrapped(name: str) -> str:
    cleaned = clean(name, invisible=False, padding=False, wraps=True)
    return cleaned.text if cleaned else name


class Redactor:
    """Hides the names and personal details in texts, and puts them back. It remembers its stand-ins from call to call.

    Args:
        tagger: what finds the names. Patterns find phone, ID, card and passport numbers, number plates and e-mail.
        mask: a character that hides each of theirs, in place of stand-ins such as [PER1]. That cannot be undone.
        threshold: leave less confident names in sight. Thresholds that the model carries do not apply.
        key: a file from `save`, whose stand-ins are kept.

    Example:
        redactor = nerlab.Redactor(nerlab.load("zh"))
        safe = redactor.redact("李明的电话是13812345678")
        print(safe, redactor.restore(safe))
    """

    def __init__(
        self, tagger: Tagger, *, mask: str | None = None, threshold: Threshold = 0, key: PathLike | None = None
    ) -> None:
        if mask is not None and len(mask) != 1:
            raise NerlabError(f"a mask is one character, not {mask!r}. On a command line, put --mask after FILE.")
        self._finder = Finder(tagger, threshold)
        self._simplify = tagger.recogniser.normalise
        self._mask = mask
        self._key = Key.read(Path(key).expanduser()) if key else Key()
        self._labels: dict[str, str] = {}  # of each name that has been found, by its bare form
        self._names = Names()
        for name, label in self._key.names().items():
            self.hide(name, label)

    def _bare(self, text: str) -> str:
        """A name is the same in any width or script, and with any white space inside it."""
        return normal(self._simplify(_BLANK.sub("", text)))

    def hide(self, name: str, label: str) -> None:
        """From now on, hide a name of two characters or more wherever it stands."""
        bare = self._bare(name)
        self._labels.setdefault(bare, label)
        self._names.add(bare)

    def _occurrences(self, text: str) -> Iterator[Span]:
        bare = self._bare(text)
        offsets: Sequence[int] = range(len(text))
        if len(bare) < len(text):
            offsets = [offset for run in _SOLID.finditer(text) for offset in range(*run.span())]
        for first, stop in self._names.occurrences(bare):
            start, end = offsets[first], offsets[stop - 1] + 1
            if not cuts_a_word(text, start, end):
                yield Span(start, end, self._labels[bare[first:stop]])

    def _edit(self, text: str, span: Span) -> Edit:
        """Line breaks are kept, so that the text has as many lines as before."""
        name = text[span.start : span.end]
        if self._mask:
            return span.start, span.end, re.sub(r"[^\r\n]", lambda _: str(self._mask), name)
        breaks = "".join(_BREAK.findall(name))
        return span.start, span.end, self._key.stand_in(_unwrapped(name) if breaks else name, span.label) + breaks

    def _redacted(self, text: str, found: list[Span]) -> str:
        spans = {(span.start, span.end): span for span in reversed([*found, *self._occurrences(text)])}
        edits = [self._edit(text, span) for span in _cover(text, list(spans.values()))]
        return edited(text, edits) if self._mask else self._key.note(text, edits)

    def redact_all(self, texts: Sequence[str]) -> list[str]:
        """Redact several texts together. A name that is found in any of them is hidden in all."""
        found = self._finder.spans(texts)
        for text, spans in zip(texts, found, strict=True):
            self._key.avoid(text)
            if spans and "[" in text:  # a stand-in from an earlier redaction is no name
                inside = {offset for match in _STAND_IN.finditer(text) for offset in range(*match.span())}
                spans[:] = [span for span in spans if not inside.issuperset(range(span.start, span.end))]
            for span in spans:
                self.hide(span.text, span.label)
        return list(map(self._redacted, texts, found))

    def redact(self, text: str) -> str:
        """Return a text with a stand-in, or the mask, in place of all that was found."""
        return self.redact_all([text])[0]

    def restore(self, text: str) -> str:
        """Put the names back into a redacted text, or into any other that uses its stand-ins, such as an answer."""
        return self._key.restore(text)

    def save(self, key: PathLike) -> None:
        """Write the stand-ins and their names to a file that only its owner can read."""
        self._key.save(Path(key).expanduser())

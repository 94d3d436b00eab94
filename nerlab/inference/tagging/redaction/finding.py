"""All that any source finds in some texts: the models, every rule, and the patterns of personal details."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, pairwise

from nerlab.corpus.text.cleaning import clean, restore
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Span, free_of
from nerlab.errors import NerlabError, log
from nerlab.inference.tagging.recogniser import Request
from nerlab.inference.tagging.steps import joined_lines
from nerlab.inference.tagging.tagger import Tagger
from nerlab.inference.tagging.thresholds import Threshold, by_label, read_threshold
from nerlab.lexicon.rule_files import personal_rules
from nerlab.lexicon.rules import NOTHING, Rules

UNTAGGED = "TEXT"  # the label of a whole line on which the tagger failed
_LINE = re.compile(r"\S[^\r\n]*")
_ENDED = re.compile(r"[。！？；：!?][”’」』）]*\s*$")
_FOR_A_NAME = 12  # characters on each side of a line break that the model reads
_FOR_A_RULE = 80  # and that the rules read
_CHUNK = 8192  # pieces that are tagged together

Piece = tuple[int, int, int]  # the number of a text, and a start and an end in it


def _lines(texts: Sequence[str]) -> list[Piece]:
    return [(row, *line.span()) for row, text in enumerate(texts) for line in _LINE.finditer(text)]


def _wraps(texts: Sequence[str], lines: list[Piece], reach: int) -> Iterator[Piece]:
    """Yield the text around each lone line break that does not follow the end of a sentence."""
    for (row, first, end), (next_row, start, last) in pairwise(lines):
        text = texts[row]
        if row == next_row and text.count("\n", end, start) < 2 and not _ENDED.search(text, max(first, end - 8), end):
            yield row, max(first, end - reach), min(last, start + reach)


def _is_wrapped(span: Span) -> bool:
    return "\n" in span.text or "\r" in span.text


class Finder:
    """A threshold that a model carries was chosen for precision, so only one that is given here applies."""

    def __init__(self, tagger: Tagger, threshold: Threshold) -> None:
        self.tagger = tagger
        self.personal = personal_rules()
        self.thresholds = by_label(read_threshold(threshold), {}, tagger.labels)
        if self.thresholds and not tagger.recogniser.gives_confidence:
            raise NerlabError(f"{tagger.recogniser.name} gives no confidence. Leave out the threshold.")

    def _is_wanted(self, span: Span) -> bool:
        return self.tagger.wanted is None or span.label in self.tagger.wanted

    def _is_personal(self, span: Span) -> bool:
        if self.tagger.wanted is None and span.label in self.tagger.not_personal:
            return False
        is_sure = span.confidence is None or span.confidence >= self.thresholds.get(span.label, 0)
        return is_sure and self._is_wanted(span)

    def _by_models(self, documents: list[Document]) -> None:
        """A larger model adds to what the small one has found, and takes nothing away."""
        recogniser, referral = self.tagger.recogniser, self.tagger.referral
        first: list[list[Span]] = [[] for _ in documents]
        if referral:
            tables = recogniser.tag_with_marginals(documents, Request())
            first = [document.entities for document in documents]
            referral.revise(documents, tables)
        else:
            recogniser.tag(documents, Request())
        for document, spans in zip(documents, first, strict=True):
            document.entities = list(filter(self._is_personal, spans + document.entities))

    def _by_rules(self, documents: list[Document]) -> None:
        """Every match counts. A rule that says "no entity" uncovers nothing."""
        cleaned = [clean(document.text, invisible=True, padding=False, wraps=False) for document in documents]
        copies = [
            Document(each.text if each else document.text) for document, each in zip(documents, cleaned, strict=True)
        ]
        texts = [copy.text for copy in copies]
        sets: list[tuple[Rules, bool]] = [(rules, True) for rules in self.personal]
        for rules, is_always_wanted in sets + [(rules, False) for rules in self.tagger.rules]:
            for row, spans in rules.matches(texts).items():
                wanted = (span for span in spans if is_always_wanted or self._is_wanted(span))
                copies[row].entities += [span for span in wanted if span.label != NOTHING]
        for document, copy, each in zip(documents, copies, cleaned, strict=True):
            if each:
                restore(document, copy, each)
            else:
                document.entities = copy.entities

    def _tagged(self, texts: Sequence[str], pieces: Sequence[Piece], by_rules: bool) -> Iterator[tuple[int, Span]]:
        """Yield the number of a text with each span in its pieces. A piece that gets no answer is one span."""
        for first in range(0, len(pieces), _CHUNK):
            chunk = pieces[first : first + _CHUNK]
            documents = [Document(texts[row][start:end]) for row, start, end in chunk]
            with joined_lines(documents) as joined:
                (self._by_rules if by_rules else self._by_models)(joined)
            for (row, start, end), document in zip(chunk, documents, strict=True):
                if document.failure:
                    yield row, Span(start, end, UNTAGGED, document.text, meta={"failure": document.failure})
                for span in document.entities:
                    yield row, replace(span, start=start + span.start, end=start + span.end)

    def spans(self, texts: Sequence[str]) -> list[list[Span]]:
        """Return each text's spans, which may overlap, and may run over a line break."""
        lines = _lines(texts)
        found: list[list[Span]] = [[] for _ in texts]
        for by_rules in (True, False):
            for row, span in self._tagged(texts, lines, by_rules):
                found[row].append(span)
        _report_failures([span for spans in found for span in spans if span.meta], len(lines))
        self._add_wrapped(texts, lines, found)
        return found

    def _add_wrapped(self, texts: Sequence[str], lines: list[Piece], found: list[list[Span]]) -> None:
        """Add the spans that run over a line break, unless one only joins what was found on two lines."""
        by_rules = self._tagged(texts, list(_wraps(texts, lines, _FOR_A_RULE)), by_rules=True)
        by_models = self._tagged(texts, list(_wraps(texts, lines, _FOR_A_NAME)), by_rules=False)
        is_free = cache(lambda row: free_of(found[row]))
        wrapped = [
            (row, span)
            for row, span in chain(by_rules, by_models)
            if _is_wrapped(span) and any(map(is_free(row), _characters(span)))
        ]
        for row, span in wrapped:
            found[row].append(span)


def _characters(span: Span) -> Iterator[Span]:
    offsets = (offset for offset, character in enumerate(span.text, span.start) if not character.isspace())
    return (Span(offset, offset + 1, "") for offset in offsets)


def _report_failures(failed: list[Span], lines: int) -> None:
    if not failed:
        return
    reason = (failed[0].meta or {})["failure"]
    if len(failed) == lines:
        raise NerlabError(f"no text got an answer ({reason}).")
    log.warning(f"lines on which the tagger failed ({reason}), hidden whole: {len(failed):,}")

"""Spans that a file gives by their offsets: working out how it counts, and checking each span against the text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, islice, pairwise, product
from operator import attrgetter, lt
from typing import Any, NamedTuple

from nerlab.corpus.document import Document, Offsets, Span
from nerlab.corpus.source import Source, excerpt
from nerlab.errors import Location, NerlabError, suggest

_UNITS = {
    "characters": "characters",
    "utf16": "UTF-16 units",
    "crlf": "CRLF as one character",
    "bytes": "UTF-8 bytes",
    "tokens": "tokens",
}
_ENDS = {(0, 0): "", (0, 1): "inclusive", (-1, 0): "from-1,inclusive", (-1, -1): "from-1", (0, -1): "overshoot"}
_SYNONYMS = {"chars": "characters", "codepoints": "characters", "exclusive": "", "token": "tokens", "from1": "from-1"}
_ODD = re.compile("[\r\U00010000-\U0010ffff]")  # where the units differ
_IN_A_WORD = re.compile(r"[A-Za-zÀ-ɏͰ-ӿ]{2}|\d\d")
_PAUSES = "，。、；：！？,;:"
_SAMPLE = 300  # documents
_MISMATCH = 3  # a span that cannot be, against one with an unlikely edge


class RawSpan(NamedTuple):
    """A span as a file gives it, before its offsets are checked."""

    start: Any
    end: Any
    label: Any
    surface: str | None = None
    confidence: Any = None
    place: Location | None = None  # if it has one of its own
    id: Any = None


class OffsetConvention(NamedTuple):
    """Add `shifts` to a file's offsets, and they count `unit` from 0, with the end exclusive."""

    unit: str = "characters"
    shifts: tuple[int, int] = (0, 0)
    absolute: bool = False  # from the start of a longer document, of which the text is a part

    @property
    def option(self) -> str:
        return ",".join(filter(None, (self.unit, _ENDS[self.shifts], "absolute" if self.absolute else "")))

    def __str__(self) -> str:
        return self.option.replace(self.unit, _UNITS[self.unit]).replace(",", ", ")

    @classmethod
    def parse(cls, option: str) -> "OffsetConvention":
        plain = (re.sub("[-_ ]", "", word) for word in re.split("[,+]", option.lower()))
        words = {_SYNONYMS.get(word, word) for word in plain} - {""}
        known = [*_UNITS, "exclusive", "inclusive", "from-1", "overshoot", "absolute"]
        if wrong := words - set(known):
            raise NerlabError(f"offsets cannot count {min(wrong)!r}. {suggest(min(wrong), known)}")
        first = -("from-1" in words)
        shifts = first, first + ("inclusive" in words) - ("overshoot" in words and not first)
        return cls(next((unit for unit in _UNITS if unit in words), "characters"), shifts, "absolute" in words)


PLAIN = OffsetConvention()


@dataclass
class RawDocument:
    """A document before its offsets are checked. `words` are the tokens that a file might be counting."""

    text: str
    raw_spans: list[RawSpan]
    place: Location | None
    words: list[Offsets] | None = None
    origin: int = 0  # where it starts in a longer document
    rest: dict[str, Any] = field(default_factory=dict)  # the other arguments of its `Document`

    @cached_property
    def _edges(self) -> set[int]:
        return {edge for word in self.words or () for edge in word}

    def _positions(self, unit: str) -> tuple[dict[int, int], dict[int, int]]:
        """The character at which a span starts, and that at which it ends, for each offset."""
        text = self.text
        if unit == "tokens":
            words = self.words or [match.span() for match in re.finditer(r"\S+", text)]
            return {n: a for n, (a, _) in enumerate(words)}, {n: b for n, (_, b) in enumerate(words, 1)}
        if unit == "crlf":
            sizes = [int(not text.startswith("\r\n", n)) for n in range(len(text))]
        else:
            sizes = [1 + (c > "\uffff") if unit == "utf16" else len(c.encode(errors="replace")) for c in text]
        positions = {offset: n for n, offset in reversed(list(enumerate(accumulate(sizes, initial=0))))}
        return positions, positions

    def offsets(self, convention: OffsetConvention) -> list[Offsets]:
        left, right = (shift - self.origin * convention.absolute for shift in convention.shifts)
        pairs = [(raw_span.start + left, raw_span.end + right) for raw_span in self.raw_spans]
        if convention.unit == "characters" or (convention.unit in ("utf16", "crlf") and not _ODD.search(self.text)):
            return pairs
        starts, ends = self._positions(convention.unit)
        return [(starts.get(start, -1), ends.get(end, -1)) for start, end in pairs]

    def fits(self, raw_span: RawSpan, start: int, end: int) -> bool:
        if not 0 <= start < end <= len(self.text):
            return False
        return (
            raw_span.surface is None
            or (found := self.text[start:end]) == raw_span.surface
            or _loose(found) == _loose(raw_span.surface)
        )

    def verdicts(self, convention: OffsetConvention) -> Iterator[tuple[Offsets, int, bool]]:
        """For each span: where it would lie, what that costs, and whether it would end just before a pause."""
        text = self.text
        offsets = self.offsets(convention)
        crossing = {b for a, b in pairwise(sorted(offsets)) if a[0] < b[0] == a[1] - 1 < b[1] - 1}
        for raw_span, (start, end) in zip(self.raw_spans, offsets, strict=True):
            if not self.fits(raw_span, start, end):
                yield (start, end), _MISMATCH, False
            elif raw_span.surface is not None:
                yield (start, end), int(text[start:end] != raw_span.surface), False
            else:
                cost = sum(
                    bool(edge and _IN_A_WORD.match(text, edge - 1)) or bool(self.words and edge not in self._edges)
                    for edge in (start, end)
                )
                cost += sum(text[n].isspace() or (text[n] in _PAUSES and end - start > 1) for n in (start, end - 1))
                yield (
                    (start, end),
                    min(cost + ((start, end) in crossing), _MISMATCH - 1),
                    text[end : end + 1] in _PAUSES,
                )


def _loose(text: str) -> str:
    """Tools collapse white space, escape line breaks and change case in the text that they record."""
    return "".join(re.sub(r"\\[nrt]", "", text).casefold().split())


def _conventions(raws: Sequence[RawDocument], usual: OffsetConvention) -> list[OffsetConvention]:
    """Likeliest first. Those that are rare are tried only where the spans' own text can confirm them."""
    found = [
        usual,
        *(OffsetConvention(unit, shifts) for shifts, unit in product([(0, 0), (0, 1)], _UNITS) if unit != "bytes"),
    ]
    found += [
        OffsetConvention(unit, shifts) for unit in ("characters", "utf16", "tokens") for shifts in ((-1, 0), (-1, -1))
    ]
    if any(raw_span.surface is not None for raw in raws for raw_span in raw.raw_spans):
        found += [OffsetConvention("bytes"), OffsetConvention(shifts=(0, -1))]
    if any(raw.origin for raw in raws):
        found += [convention._replace(absolute=True) for convention in found]
    return list(dict.fromkeys(found))


class Fit(NamedTuple):
    convention: OffsetConvention
    cost: int
    mismatches: int
    runner_up: OffsetConvention | None  # one that reads some spans otherwise, and is no less likely


def infer_offsets(raws: Sequence[RawDocument], usual: OffsetConvention = PLAIN) -> Fit:
    """The usual way of counting holds unless another is far better on the spans where the two differ."""

    def judged(convention: OffsetConvention) -> list[tuple[Offsets, int, bool]]:
        return [verdict for raw in raws for verdict in raw.verdicts(convention)]

    base = judged(usual)
    runner_up = None
    winners = []
    if not any(cost for _, cost, _ in base) and all(c.surface is not None for d in raws for c in d.raw_spans):
        return Fit(usual, 0, 0, None)
    for convention in _conventions(raws, usual)[1:]:
        verdicts = judged(convention)
        if not (pairs := [(a, b) for a, b in zip(base, verdicts, strict=True) if a[0] != b[0]]):
            continue
        before, after = (sum(pair[side][1] for pair in pairs) for side in (0, 1))
        paused, pauses = (sum(pair[side][2] for pair in pairs) for side in (0, 1))
        is_inclusive = convention == usual._replace(shifts=(0, 1))  # in Chinese, only what follows a span can show this
        if (before >= 2 and 4 * after <= before) or (is_inclusive and not after and pauses >= 6 * (1 + paused)):
            winners.append((convention, verdicts))
        elif after <= before and (
            convention.unit in ("utf16", "crlf") or (is_inclusive and (after < before or pauses > 1 + 2 * paused))
        ):
            runner_up = runner_up or convention
    ranked = sorted(winners, key=lambda entry: sum(cost for _, cost, _ in entry[1]))
    convention, verdicts = ranked[0] if ranked else (usual, base)
    total = sum(cost for _, cost, _ in verdicts)
    if ranked:
        places = [place for place, _, _ in verdicts]
        tied = (c for c, own in ranked if sum(v[1] for v in own) == total and [v[0] for v in own] != places)
        runner_up = next(tied, None)
    return Fit(convention, total, sum(cost == _MISMATCH for _, cost, _ in verdicts), runner_up)


def _infer_convention(
    source: Source, raws: Sequence[RawDocument], usual: OffsetConvention, declared: str | None
) -> OffsetConvention:
    if option := source.option("offsets") or declared:
        return OffsetConvention.parse(option)
    labelled = [raw for raw in raws if raw.raw_spans]
    odd = (raw for raw in labelled if raw.raw_spans[0].surface is None and _ODD.search(raw.text))
    sample = [*labelled[:: len(labelled) // _SAMPLE + 1], *islice(odd, _SAMPLE if len(labelled) >= _SAMPLE else 0)]
    convention, cost, mismatches, runner_up = infer_offsets(sample, usual)
    bare = sum(raw_span.surface is None for raw in sample for raw_span in raw.raw_spans)
    if cost - _MISMATCH * mismatches >= 0.8 * bare >= 4:
        remedy = f"Mend them, or say how they count with {source.options.spell('offsets', 'NAME')}."
        raise source.error(f"however their offsets are counted, most spans start or end inside a word. {remedy}")
    if runner_up and not (source.format == "jsonl" and convention == PLAIN and runner_up.unit in ("utf16", "crlf")):
        remedy = f"If they count {runner_up}, add {source.options.spell('offsets', runner_up.option)}."
        source.diagnostics.note(
            f"offsets were read as counting {convention}, but that is not certain. {remedy}", source.place()
        )
    elif convention != usual and bare:
        remedy = f"{source.options.spell('offsets', convention.option)} confirms it, and another value overrides it."
        source.diagnostics.note(f"offsets fit the text only if they count {convention}. {remedy}", source.place())
    return convention


def _fault(raw: RawDocument, raw_span: RawSpan, start: int, end: int) -> str:
    named = f"the span {raw_span.start}–{raw_span.end}"
    if not 0 <= start < end <= len(raw.text):
        return f"{named} is empty or lies outside the text of {len(raw.text)} characters"
    return f"{named} holds {excerpt(raw.text[start:end])}, not {excerpt(raw_span.surface)}"


def _recounted(source: Source, raw: RawDocument, usual: OffsetConvention) -> list[Offsets]:
    """Files get joined, so one document may count in its own way, if its spans' text proves it."""
    offsets = raw.offsets(usual)
    if (
        source.options.offsets
        or any(raw_span.surface is None for raw_span in raw.raw_spans)
        or all(map(raw.fits, raw.raw_spans, *zip(*offsets, strict=True)))
    ):
        return offsets
    for convention in _conventions([raw], PLAIN):
        if all(map(raw.fits, raw.raw_spans, *zip(*(other := raw.offsets(convention)), strict=True))):
            source.diagnostics.add(f"documents whose offsets were recognised as counting {convention}", raw.place)
            return other
    return offsets


def documents_of(
    source: Source, raws: Sequence[RawDocument], usual: OffsetConvention = PLAIN, declared: str | None = None
) -> list[Document]:
    """A span that does not fit is left out, and many are refused. `declared` is how the file says that it counts."""
    convention = _infer_convention(source, raws, usual, declared)
    documents = []
    faults = []
    source.inferred["offsets"] = convention.option
    if convention != PLAIN:
        source.used.append(f"offsets in {convention}")
    for raw in raws:
        text = raw.text
        spans = []
        for start, end, label, surface, confidence, _, identity in raw.raw_spans if convention == PLAIN else ():
            if 0 <= start < end <= len(text) and (surface is None or surface == text[start:end]):
                spans.append(Span(start, end, label, "", confidence, identity))
        if len(spans) < len(raw.raw_spans):
            spans = []
            for raw_span, (start, end) in zip(raw.raw_spans, _recounted(source, raw, convention), strict=True):
                if raw.fits(raw_span, start, end):
                    spans.append(Span(start, end, raw_span.label, "", raw_span.confidence, raw_span.id))
                else:
                    faults.append((_fault(raw, raw_span, start, end), raw_span.place or raw.place))
        if len(spans) > 1 and not all(map(lt, keys := list(map(_KEY, spans)), keys[1:])):
            distinct = dict(zip(keys, spans, strict=True))
            if len(distinct) < len(spans):
                source.diagnostics.add("spans that are given twice, read once", raw.place, len(spans) - len(distinct))
            spans = [distinct[key] for key in sorted(distinct)]
        rest = {"tokens": raw.words} | raw.rest if convention.unit == "tokens" else raw.rest
        documents.append(Document(text, spans, place=raw.place, **rest))
    if faults:
        total = sum(len(raw.raw_spans) for raw in raws)
        cause, place = faults[0]
        if source.options.strict or 2 * len(faults) > total or len(faults) > max(2, total / 10):
            others = f", and {len(faults) - 1:,} more of the {total:,} do not fit" if faults[1:] else ""
            remedy = f"Mend its offsets, or say how they count with {source.options.spell('offsets', 'NAME')}."
            raise NerlabError(f"{cause}{others}. {remedy}", place)
        source.diagnostics.add(f"spans whose offsets do not fit the text, left out ({cause})", place, len(faults))
    return documents


_KEY = attrgetter("start", "end", "label")

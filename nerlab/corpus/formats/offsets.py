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
from nerlab.errors import NerlabError, Place, suggest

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
_MISFIT = 3  # a span that cannot be, against one with an unlikely edge


class Claim(NamedTuple):
    """A span as a file gives it, before its offsets are checked."""

    start: Any
    end: Any
    label: Any
    surface: str | None = None
    confidence: Any = None
    place: Place | None = None  # if it has one of its own
    id: Any = None


class Counting(NamedTuple):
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
    def parse(cls, option: str) -> "Counting":
        plain = (re.sub("[-_ ]", "", word) for word in re.split("[,+]", option.lower()))
        words = {_SYNONYMS.get(word, word) for word in plain} - {""}
        known = [*_UNITS, "exclusive", "inclusive", "from-1", "overshoot", "absolute"]
        if wrong := words - set(known):
            raise NerlabError(f"offsets cannot count {min(wrong)!r}. {suggest(min(wrong), known)}")
        first = -("from-1" in words)
        shifts = first, first + ("inclusive" in words) - ("overshoot" in words and not first)
        return cls(next((unit for unit in _UNITS if unit in words), "characters"), shifts, "absolute" in words)


PLAIN = Counting()


@dataclass
class Draft:
    """A document before its offsets are checked. `words` are the tokens that a file might be counting."""

    text: str
    claims: list[Claim]
    place: Place | None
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

    def offsets(self, counting: Counting) -> list[Offsets]:
        left, right = (shift - self.origin * counting.absolute for shift in counting.shifts)
        pairs = [(claim.start + left, claim.end + right) for claim in self.claims]
        if counting.unit == "characters" or (counting.unit in ("utf16", "crlf") and not _ODD.search(self.text)):
            return pairs
        starts, ends = self._positions(counting.unit)
        return [(starts.get(start, -1), ends.get(end, -1)) for start, end in pairs]

    def fits(self, claim: Claim, start: int, end: int) -> bool:
        if not 0 <= start < end <= len(self.text):
            return False
        return (
            claim.surface is None
            or (found := self.text[start:end]) == claim.surface
            or _loose(found) == _loose(claim.surface)
        )

    def verdicts(self, counting: Counting) -> Iterator[tuple[Offsets, int, bool]]:
        """For each span: where it would lie, what that costs, and whether it would end just before a pause."""
        text, offsets = self.text, self.offsets(counting)
        crossing = {b for a, b in pairwise(sorted(offsets)) if a[0] < b[0] == a[1] - 1 < b[1] - 1}
        for claim, (start, end) in zip(self.claims, offsets, strict=True):
            if not self.fits(claim, start, end):
                yield (start, end), _MISFIT, False
            elif claim.surface is not None:
                yield (start, end), int(text[start:end] != claim.surface), False
            else:
                cost = sum(
                    bool(edge and _IN_A_WORD.match(text, edge - 1)) or bool(self.words and edge not in self._edges)
                    for edge in (start, end)
                )
                cost += sum(text[n].isspace() or (text[n] in _PAUSES and end - start > 1) for n in (start, end - 1))
                yield (start, end), min(cost + ((start, end) in crossing), _MISFIT - 1), text[end : end + 1] in _PAUSES


def _loose(text: str) -> str:
    """Tools collapse white space, escape line breaks and change case in the text that they record."""
    return "".join(re.sub(r"\\[nrt]", "", text).casefold().split())


def _countings(drafts: Sequence[Draft], usual: Counting) -> list[Counting]:
    """Likeliest first. Those that are rare are tried only where the spans' own text can confirm them."""
    found = [usual, *(Counting(unit, shifts) for shifts, unit in product([(0, 0), (0, 1)], _UNITS) if unit != "bytes")]
    found += [Counting(unit, shifts) for unit in ("characters", "utf16", "tokens") for shifts in ((-1, 0), (-1, -1))]
    if any(claim.surface is not None for draft in drafts for claim in draft.claims):
        found += [Counting("bytes"), Counting(shifts=(0, -1))]
    if any(draft.origin for draft in drafts):
        found += [counting._replace(absolute=True) for counting in found]
    return list(dict.fromkeys(found))


class Fit(NamedTuple):
    counting: Counting
    cost: int
    misfits: int
    rival: Counting | None  # one that reads some spans otherwise, and is no less likely


def best_fit(drafts: Sequence[Draft], usual: Counting = PLAIN) -> Fit:
    """The usual way of counting holds unless another is far better on the spans where the two differ."""

    def judged(counting: Counting) -> list[tuple[Offsets, int, bool]]:
        return [verdict for draft in drafts for verdict in draft.verdicts(counting)]

    base, rival, winners = judged(usual), None, []
    if not any(cost for _, cost, _ in base) and all(c.surface is not None for d in drafts for c in d.claims):
        return Fit(usual, 0, 0, None)
    for counting in _countings(drafts, usual)[1:]:
        verdicts = judged(counting)
        if not (pairs := [(a, b) for a, b in zip(base, verdicts, strict=True) if a[0] != b[0]]):
            continue
        before, after = (sum(pair[side][1] for pair in pairs) for side in (0, 1))
        paused, pauses = (sum(pair[side][2] for pair in pairs) for side in (0, 1))
        is_inclusive = counting == usual._replace(shifts=(0, 1))  # in Chinese, only what follows a span can show this
        if (before >= 2 and 4 * after <= before) or (is_inclusive and not after and pauses >= 6 * (1 + paused)):
            winners.append((counting, verdicts))
        elif after <= before and (
            counting.unit in ("utf16", "crlf") or (is_inclusive and (after < before or pauses > 1 + 2 * paused))
        ):
            rival = rival or counting
    ranked = sorted(winners, key=lambda entry: sum(cost for _, cost, _ in entry[1]))
    counting, verdicts = ranked[0] if ranked else (usual, base)
    total = sum(cost for _, cost, _ in verdicts)
    if ranked:
        places = [place for place, _, _ in verdicts]
        tied = (c for c, own in ranked if sum(v[1] for v in own) == total and [v[0] for v in own] != places)
        rival = next(tied, None)
    return Fit(counting, total, sum(cost == _MISFIT for _, cost, _ in verdicts), rival)


def _counting(source: Source, drafts: Sequence[Draft], usual: Counting, declared: str | None) -> Counting:
    if option := source.option("offsets") or declared:
        return Counting.parse(option)
    labelled = [draft for draft in drafts if draft.claims]
    odd = (draft for draft in labelled if draft.claims[0].surface is None and _ODD.search(draft.text))
    sample = [*labelled[:: len(labelled) // _SAMPLE + 1], *islice(odd, _SAMPLE if len(labelled) >= _SAMPLE else 0)]
    counting, cost, misfits, rival = best_fit(sample, usual)
    bare = sum(claim.surface is None for draft in sample for claim in draft.claims)
    if cost - _MISFIT * misfits >= 0.8 * bare >= 4:
        remedy = f"Mend them, or say how they count with {source.options.spell('offsets', 'NAME')}."
        raise source.error(f"however their offsets are counted, most spans start or end inside a word. {remedy}")
    if rival and not (source.format == "jsonl" and counting == PLAIN and rival.unit in ("utf16", "crlf")):
        remedy = f"If they count {rival}, add {source.options.spell('offsets', rival.option)}."
        source.tally.note(
            f"offsets were read as counting {counting}, but that is not certain. {remedy}", source.place()
        )
    elif counting != usual and bare:
        remedy = f"{source.options.spell('offsets', counting.option)} confirms it, and another value overrides it."
        source.tally.note(f"offsets fit the text only if they count {counting}. {remedy}", source.place())
    return counting


def _fault(draft: Draft, claim: Claim, start: int, end: int) -> str:
    if not 0 <= start < end <= len(draft.text):
        return f"the span {claim.start}–{claim.end} is empty or lies outside the text of {len(draft.text)} characters"
    return f"the span {claim.start}–{claim.end} holds {excerpt(draft.text[start:end])}, not {excerpt(claim.surface)}"


def _recounted(source: Source, draft: Draft, usual: Counting) -> list[Offsets]:
    """Files get joined, so one document may count in its own way, if its spans' text proves it."""
    offsets = draft.offsets(usual)
    if (
        source.options.offsets
        or any(claim.surface is None for claim in draft.claims)
        or all(map(draft.fits, draft.claims, *zip(*offsets, strict=True)))
    ):
        return offsets
    for counting in _countings([draft], PLAIN):
        if all(map(draft.fits, draft.claims, *zip(*(other := draft.offsets(counting)), strict=True))):
            source.tally.add(f"documents whose offsets were recognised as counting {counting}", draft.place)
            return other
    return offsets


def documents_of(
    source: Source, drafts: Sequence[Draft], usual: Counting = PLAIN, declared: str | None = None
) -> list[Document]:
    """A span that does not fit is left out, and many are refused. `declared` is how the file says that it counts."""
    counting, documents, faults = _counting(source, drafts, usual, declared), [], []
    source.inferred["offsets"] = counting.option
    if counting != PLAIN:
        source.used.append(f"offsets in {counting}")
    for draft in drafts:
        text, spans = draft.text, []
        for start, end, label, surface, confidence, _, identity in draft.claims if counting == PLAIN else ():
            if 0 <= start < end <= len(text) and (surface is None or surface == text[start:end]):
                spans.append(Span(start, end, label, "", confidence, identity))
        if len(spans) < len(draft.claims):
            spans = []
            for claim, (start, end) in zip(draft.claims, _recounted(source, draft, counting), strict=True):
                if draft.fits(claim, start, end):
                    spans.append(Span(start, end, claim.label, "", claim.confidence, claim.id))
                else:
                    faults.append((_fault(draft, claim, start, end), claim.place or draft.place))
        if len(spans) > 1 and not all(map(lt, keys := list(map(_KEY, spans)), keys[1:])):
            distinct = dict(zip(keys, spans, strict=True))
            if len(distinct) < len(spans):
                source.tally.add("spans that are given twice, read once", draft.place, len(spans) - len(distinct))
            spans = [distinct[key] for key in sorted(distinct)]
        rest = {"tokens": draft.words} | draft.rest if counting.unit == "tokens" else draft.rest
        documents.append(Document(text, spans, place=draft.place, **rest))
    if faults:
        total, (cause, place) = sum(len(draft.claims) for draft in drafts), faults[0]
        if source.options.strict or 2 * len(faults) > total or len(faults) > max(2, total / 10):
            others = f", and {len(faults) - 1:,} more of the {total:,} do not fit" if faults[1:] else ""
            remedy = f"Mend its offsets, or say how they count with {source.options.spell('offsets', 'NAME')}."
            raise NerlabError(f"{cause}{others}. {remedy}", place)
        source.tally.add(f"spans whose offsets do not fit the text, left out ({cause})", place, len(faults))
    return documents


_KEY = attrgetter("start", "end", "label")

"""Inferring how offsets count, from where the spans would then lie."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from nerlab.corpus.formats.content import Draft
from nerlab.corpus.formats.offsets.conventions import PLAIN, UNEVEN, OffsetConvention, RawDocument
from nerlab.corpus.text.spans import Offsets

_IN_A_WORD = re.compile(r"[A-Za-zÀ-ɏͰ-ӿ]{2}|\d\d")
_PAUSES = "，。、；：！？,;:"
_SAMPLE = 300  # documents
_MISMATCH = 3  # the cost of a span that cannot be; one with an unlikely edge costs less
_INCLUSIVE = (0, 1)


class Verdict(NamedTuple):
    """On one span, under one convention."""

    offsets: Offsets
    cost: int
    is_before_pause: bool = False


class Fit(NamedTuple):
    convention: OffsetConvention
    cost: int
    mismatches: int
    runner_up: OffsetConvention | None  # one that reads some spans otherwise, and is no less likely


def _odd_edges(raw: RawDocument, start: int, end: int) -> int:
    """How many signs there are that a span does not start or end here."""
    text = raw.text
    count = 0
    for edge in (start, end):
        is_in_a_word = edge > 0 and _IN_A_WORD.match(text, edge - 1)
        is_in_a_token = raw.words and edge not in raw.word_edges
        count += bool(is_in_a_word or is_in_a_token)
    for character in (text[start], text[end - 1]):
        count += character.isspace() or (character in _PAUSES and end - start > 1)
    return count


def verdicts(raw: RawDocument, convention: OffsetConvention) -> Iterator[Verdict]:
    offsets = raw.offsets(convention)
    overlapping_by_one = {b for a, b in pairwise(sorted(offsets)) if a[0] < b[0] == a[1] - 1 < b[1] - 1}
    for raw_span, place in zip(raw.raw_spans, offsets, strict=True):
        start, end = place
        if not raw.fits(raw_span, start, end):
            yield Verdict(place, _MISMATCH)
        elif raw_span.surface is not None:
            yield Verdict(place, int(raw.text[start:end] != raw_span.surface))
        else:
            cost = _odd_edges(raw, start, end) + (place in overlapping_by_one)
            yield Verdict(place, min(cost, _MISMATCH - 1), raw.text[end : end + 1] in _PAUSES)


def surfaces_given(raws: Sequence[RawDocument]) -> list[bool]:
    """For each span, whether the file gives its text."""
    return [raw_span.surface is not None for raw in raws for raw_span in raw.raw_spans]


def candidates(raws: Sequence[RawDocument], usual: OffsetConvention) -> list[OffsetConvention]:
    """Likeliest first. Those that are rare are tried only where the spans' own text can confirm them."""
    found = [usual]
    for shifts in ((0, 0), _INCLUSIVE):
        found += [OffsetConvention(unit, shifts) for unit in ("characters", "utf16", "crlf", "tokens")]
    for unit in ("characters", "utf16", "tokens"):
        found += [OffsetConvention(unit, shifts) for shifts in ((-1, 0), (-1, -1))]
    if any(surfaces_given(raws)):
        found += [OffsetConvention("bytes"), OffsetConvention(shifts=(0, -1))]
    if any(raw.origin for raw in raws):
        found += [convention._replace(absolute=True) for convention in found]
    return list(dict.fromkeys(found))


def _cost(judged: Sequence[Verdict]) -> int:
    return sum(verdict.cost for verdict in judged)


def _places(judged: Sequence[Verdict]) -> list[Offsets]:
    return [verdict.offsets for verdict in judged]


def _compare(base: list[Verdict], other: list[Verdict], is_inclusive: bool, is_subtle: bool) -> str:
    """Whether another convention is "better", "as good" or "worse", on the spans where the two differ.

    In Chinese, only what follows a span can show that ends are inclusive. A subtle convention differs in few texts.
    """
    pairs = [(a, b) for a, b in zip(base, other, strict=True) if a.offsets != b.offsets]
    if not pairs:
        return "worse"
    before = sum(a.cost for a, _ in pairs)
    after = sum(b.cost for _, b in pairs)
    pauses_before = sum(a.is_before_pause for a, _ in pairs)
    pauses_after = sum(b.is_before_pause for _, b in pairs)
    if before >= 2 and 4 * after <= before:
        return "better"
    if is_inclusive and not after and pauses_after >= 6 * (1 + pauses_before):
        return "better"
    may_be_inclusive = is_inclusive and (after < before or pauses_after > 1 + 2 * pauses_before)
    return "as good" if after <= before and (is_subtle or may_be_inclusive) else "worse"


def _fit(convention: OffsetConvention, judged: list[Verdict], runner_up: OffsetConvention | None) -> Fit:
    mismatches = sum(verdict.cost == _MISMATCH for verdict in judged)
    return Fit(convention, _cost(judged), mismatches, runner_up)


def _distinct(raws: Sequence[RawDocument]) -> list[RawDocument]:
    """A repeat is no new evidence."""
    return list({raw.text: raw for raw in raws}.values())


def best_fit(raws: Sequence[RawDocument], usual: OffsetConvention = PLAIN) -> Fit:
    """The usual way of counting holds unless another is far better."""

    raws = _distinct(raws)

    def judge(convention: OffsetConvention) -> list[Verdict]:
        return [verdict for raw in raws for verdict in verdicts(raw, convention)]

    base = judge(usual)
    if not _cost(base) and all(surfaces_given(raws)):
        return Fit(usual, 0, 0, None)
    runner_up = None
    better = {}
    for convention in candidates(raws, usual)[1:]:
        judged = judge(convention)
        is_inclusive = convention == usual._replace(shifts=_INCLUSIVE)
        outcome = _compare(base, judged, is_inclusive, convention.unit in ("utf16", "crlf"))
        if outcome == "better":
            better[convention] = judged
        elif outcome == "as good":
            runner_up = runner_up or convention
    if not better:
        return _fit(usual, base, runner_up)
    winner = min(better, key=lambda convention: _cost(better[convention]))
    best = better[winner]
    tied = (
        other
        for other, reading in better.items()
        if _cost(reading) == _cost(best) and _places(reading) != _places(best)
    )
    return _fit(winner, best, next(tied, None))


def _sample(raws: Sequence[RawDocument]) -> list[RawDocument]:
    """Spread through the file, with more of the texts in which the units differ."""
    labelled = _distinct([raw for raw in raws if raw.raw_spans])
    if len(labelled) < _SAMPLE:
        return labelled
    uneven = (raw for raw in labelled if raw.raw_spans[0].surface is None and UNEVEN.search(raw.text))
    return [*labelled[:: len(labelled) // _SAMPLE + 1], *islice(uneven, _SAMPLE)]


def better_convention(raws: Sequence[RawDocument]) -> OffsetConvention | None:
    """Return a way of counting that suits these spans far better than the plain one, or None."""
    convention = best_fit(_sample(raws)).convention
    return None if convention == PLAIN else convention


def infer_convention(raws: Sequence[RawDocument], draft: Draft) -> OffsetConvention:
    """With a warning where it is unusual or in doubt, and a refusal where none fits."""
    source = draft.source
    spell = draft.schema.spell
    usual = OffsetConvention.parse(draft.likely_offsets)
    sample = _sample(raws)
    convention, cost, mismatches, runner_up = best_fit(sample, usual)
    bare = surfaces_given(sample).count(False)
    if cost - _MISMATCH * mismatches >= 0.8 * bare >= 4:
        remedy = f"Fix them, or say how they count with {spell('offsets', 'NAME')}."
        raise source.error(f"however their offsets are counted, most spans start or end inside a word. {remedy}")
    is_ours = draft.name == "jsonl" and convention == PLAIN
    if runner_up and not (is_ours and runner_up.unit in ("utf16", "crlf")):
        remedy = f"If they count {runner_up}, add {spell('offsets', runner_up.option)}."
        source.note(f"offsets were read as counting {convention}, but that is not certain. {remedy}")
    elif convention != usual and bare:
        remedy = f"{spell('offsets', convention.option)} confirms it, and another value overrides it."
        source.note(f"offsets fit the text only if they count {convention}. {remedy}")
    return convention

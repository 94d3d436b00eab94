"""The layer of raw documents, whose spans are checked against their text."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter, lt

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Draft
from nerlab.corpus.formats.offsets.conventions import PLAIN, OffsetConvention, RawDocument, RawSpan
from nerlab.corpus.formats.offsets.inferring import candidates, infer_convention, surfaces_given
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Offsets, Span
from nerlab.errors import Location, NerlabError, excerpt

Fault = tuple[str, Location | None]
_KEY = attrgetter("start", "end", "label")


@dataclass
class RawDocuments:
    raws: Sequence[RawDocument]

    def infer(self, draft: Draft) -> None:
        given = draft.schema.offsets
        convention = OffsetConvention.parse(given) if given else infer_convention(self.raws, draft)
        has_proof = any(surfaces_given(self.raws))
        draft.fill(offsets=convention.option, recount=True if has_proof and not given else None)
        if convention != PLAIN:
            draft.summary.append(f"offsets in {convention}")

    def read(self, source: Source, schema: Schema) -> list[Document]:
        """A span that does not fit is left out, and many are refused."""
        convention = OffsetConvention.parse(str(schema.offsets))
        is_plain = convention == PLAIN
        faults: list[Fault] = []
        documents = []
        for raw in self.raws:
            spans = _exact_spans(raw) if is_plain else []
            if len(spans) < len(raw.raw_spans):
                offsets = _recounted(source, raw, convention) if schema.recount else raw.offsets(convention)
                spans = _checked_spans(raw, offsets, faults)
            rest = {"tokens": raw.words} | raw.rest if convention.unit == "tokens" else raw.rest
            documents.append(Document(raw.text, in_order(source, raw.place, spans), place=raw.place, **rest))
        if faults:
            _report(source, faults, sum(len(raw.raw_spans) for raw in self.raws))
        return documents


def _exact_spans(raw: RawDocument) -> list[Span]:
    """The quick way: those that fit just as they stand."""
    text = raw.text
    return [
        Span(start, end, label, "", confidence, identity, meta=meta)
        for start, end, label, surface, confidence, _, identity, meta in raw.raw_spans
        if 0 <= start < end <= len(text) and (surface is None or surface == text[start:end])
    ]


def _checked_spans(raw: RawDocument, offsets: list[Offsets], faults: list[Fault]) -> list[Span]:
    """Those that fit. The others are added to `faults`."""
    spans = []
    for raw_span, (start, end) in zip(raw.raw_spans, offsets, strict=True):
        if raw.fits(raw_span, start, end):
            spans.append(Span(start, end, raw_span.label, "", raw_span.confidence, raw_span.id, meta=raw_span.meta))
        else:
            faults.append((_fault(raw, raw_span, start, end), raw_span.place or raw.place))
    return spans


def _all_fit(raw: RawDocument, offsets: list[Offsets]) -> bool:
    return all(raw.fits(raw_span, *place) for raw_span, place in zip(raw.raw_spans, offsets, strict=True))


def _recounted(source: Source, raw: RawDocument, convention: OffsetConvention) -> list[Offsets]:
    """Files get joined, so one document may count in its own way, if its spans' text proves it."""
    offsets = raw.offsets(convention)
    has_proof = all(surfaces_given([raw]))
    if not has_proof or _all_fit(raw, offsets):
        return offsets
    for other in candidates([raw], PLAIN):
        if _all_fit(raw, raw.offsets(other)):
            source.diagnostics.add(f"documents whose offsets were recognised as counting {other}", raw.place)
            return raw.offsets(other)
    return offsets


def _fault(raw: RawDocument, raw_span: RawSpan, start: int, end: int) -> str:
    named = f"the span {raw_span.start}–{raw_span.end}"
    if not 0 <= start < end <= len(raw.text):
        return f"{named} is empty or lies outside the text of {len(raw.text)} characters"
    return f"{named} holds {excerpt(raw.text[start:end])}, not {excerpt(raw_span.surface)}"


def in_order(source: Source, place: Location | None, spans: list[Span]) -> list[Span]:
    """Sorted, and each once."""
    if len(spans) < 2:
        return spans
    keys = list(map(_KEY, spans))
    if all(map(lt, keys, keys[1:])):
        return spans
    distinct = dict(zip(keys, spans, strict=True))
    if len(distinct) < len(spans):
        source.diagnostics.add("spans that are given twice, read once", place, len(spans) - len(distinct))
    return [distinct[key] for key in sorted(distinct)]


def _report(source: Source, faults: list[Fault], total: int) -> None:
    cause, place = faults[0]
    if source.options.strict or 2 * len(faults) > total or len(faults) > max(2, total / 10):
        others = f", and {len(faults) - 1:,} more of the {total:,} do not fit" if faults[1:] else ""
        remedy = f"Fix its offsets, or say how they count with {source.options.spell('offsets', 'NAME')}."
        raise NerlabError(f"{cause}{others}. {remedy}", place)
    source.diagnostics.lose(f"spans whose offsets do not fit the text ({cause})", place, len(faults))
